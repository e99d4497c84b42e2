"""From solved splits to an estimate with its covariance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dina.arrays import Floats
from dina.errors import DinaError, Notes
from dina.estimation.nuisances import Split
from dina.inference.bootstrap import Refit, controlled, multiplier, resample
from dina.inference.sandwich import Solved, influence, sandwich
from dina.parallel import Runner
from dina.settings import Plan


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


def estimates(
    methods: Sequence[Solved],
    splits: Sequence[Split],
    plan: Plan,
    runner: Runner,
    notes: Notes,
) -> list[Estimate]:
    """Average each method's splits, and find its covariance as the plan says."""
    sample = methods[0][0][0].sample
    points = [_point(solved) for solved in methods]
    if plan.inference == "none":
        return points
    sandwiches = [sandwich(solved) for solved in methods]
    if plan.inference == "bootstrap":
        refit = Refit(sample, splits, methods, list(map(influence, methods)))
        drawn = resample(
            refit, sample, plan.n_boot, plan.seed, runner, quick=plan.quick
        )
        found = [
            _refitted(*each, notes)
            for each in zip(points, drawn, sandwiches, strict=True)
        ]
    else:
        found = []
        for point, matrix in zip(points, sandwiches, strict=True):
            draws = None
            if plan.inference == "multiplier":
                draws = multiplier(point.beta, matrix, plan.n_boot, plan.seed)
            found.append(replace(point, covariance=matrix, replicates=draws))
    return [_with_split_noise(estimate) for estimate in found]


def _point(solved: Solved) -> Estimate:
    by_split = np.array([effect.beta for _, effect in solved])
    return Estimate(
        by_split.mean(axis=0), np.full([by_split.shape[1]] * 2, np.nan), by_split
    )


def _refitted(point: Estimate, drawn: Floats, matrix: Floats, notes: Notes) -> Estimate:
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
    replicates = controlled(drawn[good, 0], drawn[good, 1], matrix)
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
