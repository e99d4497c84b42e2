"""Stratified splits of the rows, with clusters kept whole."""

import numpy as np

from dina.arrays import Bools, Ints
from dina.sample import Sample


def draw_folds(
    sample: Sample, events: Bools | None, folds: int, rng: np.random.Generator
) -> Ints:
    """Deal each stratum of arm and event evenly over the folds."""
    stratum = sample.arm * 2 + (0 if events is None else events)
    if sample.cluster is None:
        return _deal(stratum, folds, rng)
    # A cluster counts for the rarest stratum that it has a row in.
    rarity = np.argsort(np.argsort(np.bincount(stratum), kind="stable"))
    of_cluster = np.full(sample.cluster.max() + 1, len(rarity))
    np.minimum.at(of_cluster, sample.cluster, rarity[stratum])
    return _deal(of_cluster, folds, rng)[sample.cluster]


def _deal(stratum: Ints, folds: int, rng: np.random.Generator) -> Ints:
    kind = np.int8 if folds < 128 else np.int32
    cards = np.tile(np.arange(folds, dtype=kind), len(stratum) // folds + 1)
    fold: Ints = np.empty(len(stratum), dtype=kind)
    dealt = 0
    for code in range(int(stratum.max()) + 1):
        rows = np.flatnonzero(stratum == code)
        fold[rows] = rng.permutation(cards[dealt : dealt + len(rows)])
        dealt += len(rows)
    return fold


def fold_rows(fold: Ints) -> list[Ints]:
    """List the rows of each fold."""
    return [np.flatnonzero(fold == k) for k in range(int(fold.max()) + 1)]
