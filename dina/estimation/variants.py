"""Step two again, for an effect along other columns, from the nuisances of a fit.

Learning the nuisances anew for each variable would cost a whole fit. To first order,
adding a column to a fitted model moves it along the part of that column which the
covariates do not predict. So each nuisance keeps its held-out prediction as an offset,
and learns only the new columns and that part of them.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from dina.estimation.effect import Effect, StepTwo, make_parts
from dina.estimation.methods import Method
from dina.estimation.nuisances import Nuisances
from dina.estimation.plan import Plan
from dina.estimation.shrinkage import Shrinkage
from dina.families import Family
from dina.families.binomial import Assignment
from dina.numerics.arrays import ALL, Bools, Floats, Ints, Rows, take
from dina.numerics.groups import indicators
from dina.numerics.hat import Hat, Smoother, Working
from dina.numerics.likelihoods import Likelihood, class_probabilities
from dina.numerics.newton import maximise
from dina.numerics.penalties import Penalty
from dina.numerics.problem import Problem
from dina.numerics.sample import SMALL_SET, Sample

# A ridge worth this share of a row holds what the likelihood leaves undetermined.
_TRACE = 0.02


@dataclass(frozen=True, eq=False)
class Variant:
    """Other columns for the effect. A row that lacks the variable is zero in all.

    Attributes
    ----------
    levels
        Each row's column, where the columns are the indicators of a variable's levels.
    """

    x: Floats
    levels: Ints | None = None

    def offered(self, held: Bools) -> Bools:
        """Mark the arms that each row is compared in, if some coefficients are `held`.

        Both are by arm, and `held` lacks the reference.
        """
        others = ~held @ (self.x != 0)
        return np.vstack([others.any(axis=0), others])


@dataclass(frozen=True, eq=False)
class Groundwork:
    """What every variant of one fit starts from.

    Attributes
    ----------
    splits
        Each split's folds and nuisances.
    """

    sample: Sample
    family: Family
    plan: Plan
    method: Method
    splits: list[tuple[Ints | None, Nuisances]]
    smoother: Smoother

    def constant(self) -> list[tuple[StepTwo, Effect]]:
        """Solve for an effect that is the same for everyone."""
        sample = replace(self.sample, modifiers=np.ones((1, len(self.sample))))
        return [
            self._solve(sample, fold, nuisances, None, pool=self.plan.pool)
            for fold, nuisances in self.splits
        ]

    def solve(
        self, variant: Variant, held: Bools
    ) -> tuple[list[tuple[StepTwo, Effect]], Smoother, Rows]:
        """Solve a variant; give also the smoother of its nuisances, and its rows.

        The `held` coefficients stay at zero, and the rows that would bear on them leave.
        """
        offered = variant.offered(held)
        used = offered[self.sample.arm, np.arange(len(self.sample))]
        rows = ALL if used.all() else np.flatnonzero(used)
        x, new = take(variant.x, rows), take(self._unpredicted(variant.x), rows)
        sample = replace(self.sample, modifiers=variant.x).take(rows)
        if apart := variant.levels is not None and self._has_baselines:
            outcome = sample.outcome.within(take(np.asarray(variant.levels), rows))
            sample = replace(sample, outcome=outcome)
        pin = Shrinkage("ridge", 1.0, held.ravel()) if held.any() else None
        solved = []
        for fold, whole in self.splits:
            fold = None if fold is None else take(fold, rows)
            nuisances = _taken(whole, rows)
            e = nuisances.propensity[0]
            if sample.propensity is None:
                e = _propensity(sample, e, np.vstack([x, new]))
            e = e * take(offered, rows)
            likelihood = self.family.effect_likelihood(sample.outcome, fold)
            eta = _outcome(sample, likelihood, nuisances.eta, new, hold_out=not apart)
            nuisances = replace(
                nuisances,
                propensity=(e / e.sum(axis=0))[None],
                eta=eta,
                variance=self.family.variance(sample, fold, eta),
            )
            solved.append(self._solve(sample, fold, nuisances, pin, pool=True))
        return solved, self._widened(x, rows), rows

    def _solve(
        self,
        sample: Sample,
        fold: Ints | None,
        nuisances: Nuisances,
        pin: Shrinkage | None,
        *,
        pool: bool,
    ) -> tuple[StepTwo, Effect]:
        fold = None if self.method.conventional else fold
        parts = make_parts(sample, self.family, fold, pool=pool)
        step = StepTwo(sample, self.family, self.method, parts, self.plan.refine, pin)
        return step, step.solve(nuisances)

    @property
    def _has_baselines(self) -> bool:
        """Tell whether levels get a baseline hazard each, which would tear small sets."""
        outcome = self.sample.outcome
        if self.family.has_level(replace(outcome, strata=None)):
            return False
        strata = outcome.strata
        return strata is None or bool(
            np.median(np.bincount(strata)[strata]) > SMALL_SET
        )

    @cached_property
    def _hat(self) -> Hat:
        sample, (fold, nuisances) = self.sample, self.splits[0]
        likelihood = self.family.effect_likelihood(sample.outcome, fold)
        own, weights = sample.own(nuisances.eta), sample.weights[None, None]
        return Hat(self.smoother, Working.of(likelihood, own, weights, by_row=False))

    def _unpredicted(self, x: Floats) -> Floats:
        hat = self._hat
        return hat.residuals(x * hat.root) / np.where(hat.root > 0, hat.root, np.inf)

    def _widened(self, x: Floats, rows: Rows) -> Smoother:
        old, trace = self.smoother.take(rows), _TRACE * self._hat.working.weights.mean()
        return replace(
            old,
            x=np.vstack([old.x, x]),
            ridge=np.append(np.broadcast_to(old.ridge, len(old.x)), [trace] * len(x)),
        )


def _taken(nuisances: Nuisances, rows: Rows) -> Nuisances:
    values = {item.name: getattr(nuisances, item.name) for item in fields(nuisances)}
    arrays: dict[str, Any] = {
        name: take(one, rows)
        for name, one in values.items()
        if isinstance(one, np.ndarray)
    }
    return replace(nuisances, **arrays)


def _learn(
    likelihood: Likelihood, x: Floats, weights: Floats, offset: Floats, loose: int
) -> tuple[Floats, Floats, float]:
    """Give coefficients, predictors and a row's information, beside an offset.

    All but the `loose` first columns have a ridge worth one row, which silences those
    that the covariates predicted almost whole.
    """
    weights = weights[None, None]
    row = float(likelihood.curvature(offset[None], weights).mean())
    ridge = np.where(np.arange(len(x)) < loose, _TRACE * row, row)
    penalty = Penalty(np.tile(ridge, likelihood.predictors))
    problem = Problem(likelihood, x, weights, offset, penalty)
    beta = maximise(problem, tolerance=0.02).beta
    return beta[0], problem.predictor(beta), row


def _propensity(sample: Sample, e: Floats, x: Floats) -> Floats:
    response, arms = Assignment(sample.arms), sample.outcome.measuring(1.0 * sample.arm)
    offset = response.link(e, np.zeros(1))
    _, u, _ = _learn(response.likelihood(arms), x, arms.weights, offset, 0)
    return class_probabilities(u)[0]


def _outcome(
    sample: Sample, likelihood: Likelihood, eta: Floats, new: Floats, *, hold_out: bool
) -> Floats:
    """Give each arm coefficients of its own for the modifiers, and all the same for `new`."""
    x, arms = sample.modifiers, indicators(sample.arm, sample.arms)
    by_arm = (arms[:, None] * x).reshape(-1, len(sample))
    beta, u, row = _learn(
        likelihood,
        np.vstack([by_arm, new]),
        sample.weights,
        sample.own(eta)[0],
        len(by_arm),
    )
    own, shared = np.split(beta, [len(by_arm)])
    eta = eta + (own.reshape(sample.arms, -1) @ x + shared @ new)
    if not hold_out:
        return eta
    # The covariance takes every prediction to be made without the row's own unit.
    weights, units = sample.weights[None, None], sample.outcome.unit
    working = Working.of(likelihood, u, weights, by_row=units is None)
    hat = Hat(Smoother(new, row), working)
    root = np.where(hat.root > 0, hat.root, np.inf)
    residual = likelihood.residual(u, weights)[0, 0] / root
    return eta - (hat.blocks(units).of_fit(residual, -1) - residual) / root
