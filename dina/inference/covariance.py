"""From solved splits to an estimate with its covariance."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dina.errors import DinaError, Notes
from dina.estimation.nuisances import Split
from dina.estimation.plan import Plan
from dina.inference.bootstrap import Refit, Units, controlled, multiplier, resample
from dina.inference.reference import Reference
from dina.inference.sandwich import Sandwich, Solved, corrected, plain
from dina.inference.usual import usual
from dina.numerics.arrays import Floats
from dina.numerics.groups import sum_by
from dina.numerics.parallel import Runner


@dataclass(frozen=True, eq=False)
class Estimate:
    """Coefficients of the standardised modifiers, arm by arm.

    Attributes
    ----------
    covariance
        NaN where intervals are withheld.
    by_split
        ``(splits, coefficients)``; `beta` is their mean.
    failed
        The number of replicates left out.
    """

    beta: Floats
    covariance: Floats
    by_split: Floats
    replicates: Floats | None = None
    failed: int = 0
    reference: Reference = field(default_factory=Reference)


def estimates(
    methods: Sequence[Solved],
    splits: Sequence[Split],
    plan: Plan,
    runner: Runner,
    notes: Notes,
) -> list[Estimate]:
    """Average each method's splits, and find its covariance as the plan says."""
    if plan.inference == "none":
        return [_point(solved) for solved in methods]
    own = [solved[0][0].method.conventional for solved in methods]
    others = [solved for solved, apart in zip(methods, own, strict=True) if not apart]
    rest = iter(_together(others, splits, plan, runner, notes) if others else [])
    return [
        estimate_of(solved, usual(solved, plan)) if apart else next(rest)
        for solved, apart in zip(methods, own, strict=True)
    ]


def estimate_of(solved: Solved, sandwich: Sandwich) -> Estimate:
    """Average the splits, with a covariance that is known already."""
    return _with_split_noise(
        replace(
            _point(solved), covariance=sandwich.covariance, reference=sandwich.reference
        )
    )


def _together(
    methods: Sequence[Solved],
    splits: Sequence[Split],
    plan: Plan,
    runner: Runner,
    notes: Notes,
) -> list[Estimate]:
    """Give the estimates of the methods that share their nuisances and their replicates."""
    points = [_point(solved) for solved in methods]
    units = Units.of(methods[0][0][0].sample.outcome)
    sandwiches = [_sandwich(solved, splits[0], plan, units) for solved in methods]
    found = [
        replace(point, covariance=one.covariance, reference=one.reference)
        for point, one in zip(points, sandwiches, strict=True)
    ]
    if plan.inference == "bootstrap":
        linear = [sum_by(np.asarray(one.linear), units.codes) for one in sandwiches]
        refit = Refit(units, splits, methods, linear)
        drawn = resample(refit, units, plan.n_boot, plan.seed, runner, quick=plan.quick)
        found = [_refitted(*each, notes) for each in zip(found, drawn, strict=True)]
    elif plan.inference == "multiplier":
        found = [
            replace(
                one,
                replicates=multiplier(one.beta, one.covariance, plan.n_boot, plan.seed),
            )
            for one in found
        ]
    return [_with_split_noise(estimate) for estimate in found]


def _sandwich(solved: Solved, split: Split, plan: Plan, units: Units) -> Sandwich:
    step, linear = solved[0][0], plan.inference == "bootstrap"
    if not plan.corrected:
        return plain(solved, linear=linear)
    if step.method.orthogonal(step.parts[0].likelihood):
        return corrected(solved, split.smoother(), linear=linear)
    # For a comparator the sandwich is no more than the bootstrap's control variate.
    reference = Reference(most=max(len(units) - 2, 1))
    return replace(plain(solved, linear=linear), reference=reference)


def _point(solved: Solved) -> Estimate:
    by_split = np.array([effect.beta for _, effect in solved])
    return Estimate(
        by_split.mean(axis=0), np.full([by_split.shape[1]] * 2, np.nan), by_split
    )


def _refitted(point: Estimate, drawn: Floats, notes: Notes) -> Estimate:
    good = np.isfinite(drawn).all(axis=(1, 2))
    failed = int((~good).sum())
    if good.sum() < max(2, len(drawn) / 2):
        raise DinaError(
            f"{failed} of {len(drawn)} bootstrap replicates failed to converge, so the "
            "estimate is unstable. Use fewer modifiers, or merge rare levels."
        )
    if failed > 0.02 * len(drawn):
        notes.warn(
            f"{failed} of {len(drawn)} bootstrap replicates failed to converge, so the "
            "intervals may be too narrow. Use fewer modifiers, or merge rare levels."
        )
    replicates = controlled(drawn[good, 0], drawn[good, 1], point.covariance)
    covariance = np.atleast_2d(np.cov(replicates.T))
    return replace(point, covariance=covariance, replicates=replicates, failed=failed)


def _with_split_noise(estimate: Estimate) -> Estimate:
    """Add the variance that averaging a few splits leaves."""
    splits = len(estimate.by_split)
    if splits == 1:
        return estimate
    covariance = estimate.covariance + np.cov(estimate.by_split.T) / splits
    if estimate.replicates is None:
        return replace(estimate, covariance=covariance)
    centre = estimate.replicates.mean(axis=0)
    before = np.maximum(estimate.covariance.diagonal(), 1e-300)
    spread = (estimate.replicates - centre) * np.sqrt(covariance.diagonal() / before)
    return replace(estimate, covariance=covariance, replicates=centre + spread)
