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
    cards = np.arange(len(stratum)) % folds
    for hand in np.split(cards, np.cumsum(np.bincount(stratum))[:-1]):
        rng.shuffle(hand)
    fold = np.empty(len(stratum), dtype=np.int8 if folds < 128 else np.int32)
    fold[np.argsort(stratum, kind="stable")] = cards
    return fold


def fold_rows(fold: Ints) -> list[Ints]:
    """List the rows of each fold."""
    return [np.flatnonzero(fold == k) for k in range(int(fold.max()) + 1)]
