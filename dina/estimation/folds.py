"""Which rows are held out together, and stratified splits that keep them so."""

import numpy as np

from dina.constants import OWNED_SHARE, SMALL_SET
from dina.numerics.arrays import Bools, Ints
from dina.numerics.groups import cross, renumber, total_by
from dina.numerics.sample import Factor, Outcome, Sample


def held_out_units(sample: Sample) -> Ints | None:
    """Give the units that are held out: clusters, or rows where a cluster holds most of a level.

    A factor level's fixed effect can be estimated only from other rows of that level.
    """
    cluster, factors = sample.cluster, sample.covariates.all_factors
    if cluster is None or not factors:
        return cluster
    owned = np.any([owned_rows(factor, cluster) for factor in factors], axis=0)
    split = total_by(1.0 * owned, cluster) > total_by(1.0 * ~owned, cluster)
    if split.all():
        return sample.outcome.person
    return renumber(np.where(split, -1 - sample.outcome.first_rows(), cluster))


def owned_rows(factor: Factor, groups: Ints) -> Bools:
    """Mark the rows whose group holds most of their level, and more than that row."""
    ones = np.ones(len(groups))
    together = total_by(ones, cross(groups, factor.codes))
    return (together > OWNED_SHARE * total_by(ones, factor.codes)) & (together > 1)


def with_small_sets(units: Ints | None, outcome: Outcome) -> Ints | None:
    """Join the units, or single rows, that share a small stratum."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    strata = outcome.strata if outcome.sets_are_units else None
    if strata is None or not (small := np.bincount(strata)[strata] <= SMALL_SET).any():
        return units
    units = np.arange(len(strata)) if units is None else units
    first, nodes = int(units.max()) + 1, int(units.max() + strata.max()) + 2
    edges = (units[small], first + strata[small])
    graph = coo_array((np.ones(small.sum()), edges), shape=(nodes, nodes))
    return renumber(connected_components(graph, directed=False)[1][units])


def resampled_units(outcome: Outcome) -> Ints | None:
    """Give the groups of rows that vary as one: clusters, or else small strata."""
    return (
        with_small_sets(None, outcome) if outcome.cluster is None else outcome.cluster
    )


def draw_folds(
    sample: Sample, events: Bools | None, folds: int, rng: np.random.Generator
) -> Ints:
    """Deal each stratum of arm and event evenly over the folds."""
    stratum = sample.arm * 2 + (0 if events is None else events)
    units = with_small_sets(sample.outcome.unit, sample.outcome)
    if units is not None and units.max() + 1 < folds:
        # The sets link the clusters, and a set that is cut would have nothing to compare.
        sets = with_small_sets(None, sample.outcome)
        units = units if sets is None else sets
    if units is None:
        return _deal(_within_small_levels(sample, stratum, folds), folds, rng)
    # A unit counts for the rarest stratum that it has a row in.
    rarity = np.argsort(np.argsort(np.bincount(stratum), kind="stable"))
    of_unit = np.full(units.max() + 1, len(rarity))
    np.minimum.at(of_unit, units, rarity[stratum])
    return _deal(of_unit, folds, rng)[units]


def _within_small_levels(sample: Sample, stratum: Ints, folds: int) -> Ints:
    """Stratify the folds by the factor levels that chance might leave mostly in one fold."""
    factor = max(sample.covariates.all_factors, key=lambda f: f.levels, default=None)
    if factor is None:
        return stratum
    small = np.bincount(factor.codes)[factor.codes] < 5 * folds
    return (
        cross(np.where(small, factor.codes + 1, 0), stratum) if small.any() else stratum
    )


def _deal(stratum: Ints, folds: int, rng: np.random.Generator) -> Ints:
    kind = np.int8 if folds < 128 else np.int32
    # NumPy shuffles whole words faster than bytes.
    cards = np.tile(np.arange(folds), len(stratum) // folds + 1)[: len(stratum)]
    for hand in np.split(cards, np.cumsum(np.bincount(stratum))[:-1]):
        rng.shuffle(hand)
    fold: Ints = np.empty(len(stratum), dtype=kind)
    # A stable sort of small integers takes linear time.
    keys = stratum.astype(np.min_scalar_type(int(stratum.max())))
    fold[np.argsort(keys, kind="stable")] = cards
    return fold


def fold_rows(fold: Ints) -> list[Ints]:
    """List the rows of each fold."""
    return [np.flatnonzero(fold == k) for k in range(int(fold.max()) + 1)]
