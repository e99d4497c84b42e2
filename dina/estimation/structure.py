"""Whether clusters, strata, factors and given folds can go together."""

import numpy as np

from dina.constants import CONFOUNDING_LEVEL, FEW_CLUSTERS, ROWS_FOR_A_LEVEL
from dina.design.design import Design
from dina.errors import DinaError, Notes, count, listing
from dina.estimation.folds import owned_rows
from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.groups import cross, indicators, mean_by, total_by
from dina.numerics.sample import Factor, Sample


def check(design: Design, notes: Notes, *, corrected: bool) -> None:
    """Refuse strata that leave nothing to compare, and warn of what will mislead."""
    sample = design.sample
    if sample.outcome.strata is not None:
        _check_within_strata(design, sample.outcome.strata)
    for factor in sample.covariates.all_factors:
        _check_factor(design, factor, notes)
    if corrected or sample.cluster is None:
        return
    if (clusters := sample.cluster.max() + 1) < FEW_CLUSTERS:
        notes.warn(
            f"With only {clusters} clusters, the intervals of the paper's algorithm are "
            'likely too narrow. Leave inference at "auto", which corrects them.'
        )


def _check_within_strata(design: Design, strata: Ints) -> None:
    sample, arms = design.sample, design.arms
    treated = indicators(sample.arm, sample.arms)[1:]
    x: Floats = (treated[:, None] * sample.modifiers).reshape(-1, len(sample))
    size = np.einsum("jn,jn->j", x, x)
    x -= take(mean_by(x, sample.weights, strata), strata)
    if not (np.einsum("jn,jn->j", x, x) > 1e-12 * size).any():
        raise DinaError(
            f"strata() compares the arms of {arms.name!r} within each set, but no set has "
            f"the rows that would estimate {listing(design.coefficients)}. If whole sets got "
            "one arm, remove strata() and name them in cluster=."
        )


def _check_factor(design: Design, factor: Factor, notes: Notes) -> None:
    sample, name = design.sample, factor.name
    counts = sample.outcome.counts
    rows = np.bincount(factor.codes, counts, factor.levels)
    cells = np.bincount(
        factor.codes * sample.arms + sample.arm, counts, rows.size * sample.arms
    )
    pure = (cells.reshape(len(rows), -1).max(axis=1) == rows) & (rows > 1)
    if rows[pure].sum() > 0.9 * rows[rows > 1].sum():
        notes.warn(
            f"The treatment {design.arms.name!r} is constant within {pure.sum():,} of the "
            f"{len(rows):,} levels of {name}, so adjusting for that factor leaves little to "
            "compare, and the estimate and its interval mislead. If whole groups got one "
            "arm, remove the factor from the formula and name it in cluster=."
        )
    elif not design.family.collapsible and sample.propensity is None:
        few = rows[rows < ROWS_FOR_A_LEVEL].sum()
        if few > rows.sum() / 2:
            notes.warn(
                f"{few:,.0f} of {rows.sum():,.0f} rows are in levels of {name} with under "
                f"{ROWS_FOR_A_LEVEL} rows. A fixed effect for each of many small levels biases "
                f"the {design.estimand.ratio} (the incidental-parameter problem). Write the "
                "factor in strata(), which conditions those effects out."
            )


def check_given_folds(design: Design, notes: Notes) -> None:
    """Refuse folds that cannot be cross-fitted."""
    sample = design.sample
    if sample.fold is None:
        return
    folds = int(sample.fold.max()) + 1
    if not 2 <= folds <= len(sample) / 2:
        raise DinaError(
            f"The given folds have {count(folds, 'distinct label')} in {len(sample):,} rows. "
            "Cross-fitting needs two folds or more, of several rows each."
        )
    for code, label in enumerate(design.arms.labels):
        if not np.ptp(sample.fold[sample.arm == code]):
            raise DinaError(
                f"All {count((sample.arm == code).sum(), 'row')} of arm {design.arms.name} "
                f"= {label} are in one fold, so the others cannot predict it. Give folds "
                "that mix the arms."
            )
    _check_folds_against_groups(design, sample.fold, notes)


def _check_unlearnable(sample: Sample, factor: Factor, notes: Notes) -> None:
    """Allow folds that leave a factor unadjusted for only if it does not confound."""
    from scipy.stats import chi2_contingency

    cause = (
        f"The given folds hold whole levels of {factor.name}, so no other fold can estimate a "
        "level's effect, and the factor is not adjusted for."
    )
    remedy = (
        "Give folds that split each level, or leave folds out; in a trial, give the "
        "known propensity."
    )
    if sample.propensity is not None:
        notes.add(f"{cause} With a known propensity it does not confound.")
        return
    counts = np.zeros((factor.levels, sample.arms))
    np.add.at(counts, (factor.codes, sample.arm), 1)
    if chi2_contingency(counts[counts.any(axis=1)]).pvalue < CONFOUNDING_LEVEL:
        raise DinaError(
            f"{cause} Yet the arms' shares differ by level, so it may confound the effect. "
            f"{remedy}"
        )
    notes.warn(f"{cause} {remedy}")


def _check_folds_against_groups(design: Design, fold: Ints, notes: Notes) -> None:
    sample = design.sample
    for factor in sample.covariates.all_factors:
        if owned_rows(factor, fold).mean() > 0.5:
            _check_unlearnable(sample, factor, notes)
    unit, strata = sample.outcome.unit, sample.outcome.strata
    if unit is not None and (cut := _cut(unit, fold)):
        raise DinaError(
            f"The given folds split {count(cut, 'cluster')} of {design.cluster_name}. "
            "Give each cluster one fold, or leave folds out."
        )
    if strata is not None:
        ones = np.ones(len(fold))
        alone = total_by(ones, cross(strata, fold)) < np.minimum(
            total_by(ones, strata), 2
        )
        if alone.mean() > 0.25:
            raise DinaError(
                f"The given folds part {alone.sum():,} rows from all the others of their "
                "strata(), which leaves those rows nothing to be compared with. Give each set "
                "one fold, or leave folds out."
            )


def _cut(groups: Ints, fold: Ints) -> int:
    fold_of_group = np.empty(groups.max() + 1, dtype=fold.dtype)
    fold_of_group[groups] = fold
    return len(np.unique(groups[fold_of_group[groups] != fold]))
