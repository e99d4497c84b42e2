"""The refitting bootstrap and the multiplier bootstrap.

A replicate is the estimate plus a part that is linear in its weights plus a remainder.
The covariance of the linear part is known exactly: it is the sandwich. Both bootstraps
use that as a control variate, which removes most of the Monte Carlo noise of a few
hundred replicates from standard errors and joint tests. A comparator's nuisances leave
more in the remainder, so it gains less.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dina.errors import DinaError, Notes
from dina.estimation.algorithm import Solved
from dina.estimation.folds import resampled_units
from dina.estimation.study import Study
from dina.inference.influence import Influence
from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.columns import root
from dina.numerics.groups import sum_by

_CELLS_IN_A_BLOCK = 2**17
_LARGEST_BLOCK = 50


def refitted(
    influences: Sequence[Influence], methods: Sequence[Sequence[Solved]], study: Study
) -> list[Influence]:
    """Give each method its replicates, under exponential weights on the units (B1).

    The blocks and their seeds depend on the data's size alone, never on the workers.
    """
    plan, outcome = study.plan, study.design.sample.outcome
    units = resampled_units(outcome)
    linear = [
        sum_by(np.asarray(frame_influence.derivative), units)
        for frame_influence in influences
    ]
    frequency = outcome.frequency if units is None else None
    most = np.clip(
        _CELLS_IN_A_BLOCK // len(outcome.y),
        1,
        _LARGEST_BLOCK if plan.penalised_linear else 1,
    )
    sizes = map(
        len, np.array_split(np.arange(plan.n_boot), -(-plan.n_boot // int(most)))
    )
    refit = _Replicates(outcome.weights, units, frequency, methods, linear, plan.seed)
    done = study.runner.map(
        _Replicates.block,
        refit,
        list(enumerate(sizes)),
        "bootstrap",
        threads=plan.penalised_linear,
    )
    return [
        _with_replicates(frame_influence, np.concatenate(drawn), study.notes)
        for frame_influence, drawn in zip(
            influences, zip(*done, strict=True), strict=True
        )
    ]


@dataclass(frozen=True, eq=False)
class _Replicates:
    """All that a block of replicates needs, sent to each worker once."""

    weights: Floats
    units: Ints | None
    frequency: Floats | None
    methods: Sequence[Sequence[Solved]]
    linear: Sequence[Floats]
    seed: int

    def block(self, block: tuple[int, int]) -> list[Floats]:
        """Give each method's ``(replicates, coefficients)``, beside their linear part."""
        rng = np.random.default_rng([self.seed, 1, block[0]])
        shape = block[1], self.linear[0].shape[1]
        if self.frequency is None:
            multipliers = rng.standard_exponential(shape)
        else:
            # The mean of so many exponential weights.
            multipliers = rng.standard_gamma(self.frequency, shape) / self.frequency
        by_row = multipliers if self.units is None else take(multipliers, self.units)
        weights, totals = (
            (by_row * self.weights)[:, None],
            [np.zeros(1)] * len(self.methods),
        )
        with np.errstate(all="ignore"):
            for solved in zip(*self.methods, strict=True):
                # The methods of one split share its nuisances.
                nuisances = solved[0].split.refit(weights)
                for m, solution in enumerate(solved):
                    totals[m] = totals[m] + solution.step.replicate(
                        solution.effect, nuisances, weights
                    )
        return [
            np.stack([total / len(self.methods[0]), multipliers @ linear.T], axis=1)
            for total, linear in zip(totals, self.linear, strict=True)
        ]


def _with_replicates(influence: Influence, drawn: Floats, notes: Notes) -> Influence:
    good = np.isfinite(drawn).all(axis=(1, 2))
    failed = int((~good).sum())
    said = f"{failed} of {len(drawn)} bootstrap replicates failed to converge, so the"
    remedy = "Use fewer modifiers, or merge rare levels."
    if good.sum() < max(2, len(drawn) / 2):
        raise DinaError(f"{said} estimate is unstable. {remedy}")
    if failed > 0.02 * len(drawn):
        notes.warn(f"{said} intervals may be too narrow. {remedy}")
    replicates = controlled(drawn[good, 0], drawn[good, 1], influence.covariance)
    return replace(influence, replicates=replicates, failed=failed)


def controlled(replicates: Floats, linear: Floats, sandwich: Floats) -> Floats:
    """Swap the linear part of the replicates for one with its exact covariance (B2)."""
    scale = np.sqrt(sandwich.diagonal())
    if not scale.all():
        return replicates
    axes, lengths = root(sandwich / np.outer(scale, scale))
    if len(replicates) < 2 * len(lengths) + 2:
        return replicates
    white = (linear - linear.mean(axis=0)) / scale @ axes / lengths
    left, _, right = np.linalg.svd(white, full_matrices=False)
    exact = np.sqrt(len(white) - 1) * left @ right
    return replicates - linear + (exact * lengths) @ axes.T * scale


def multiplier(beta: Floats, sandwich: Floats, replicates: int, seed: int) -> Floats:
    """Reweight the scores by normal multipliers, with the nuisances fixed.

    Such a sum is exactly normal with the sandwich as its covariance, so it is drawn in
    the space of the coefficients, at no cost for each row.
    """
    rng = np.random.default_rng([seed, 2])
    values, vectors = np.linalg.eigh(sandwich)
    draws = rng.standard_normal((max(replicates, 2 * len(beta) + 2), len(beta)))
    linear = draws @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return controlled(beta + linear, linear, sandwich)
