"""What a predictor that was fitted to the same rows does to a ratio that is not collapsible.

An omitted covariate draws an odds or hazard ratio towards one. The error of a fitted predictor
pushes it away by as much, since it follows each row's own outcome. See (D5) to (D8) of the methods.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dina.estimation.folds import with_small_sets
from dina.estimation.nuisances import Nuisances, Split
from dina.estimation.outcome_model import OutcomeModel
from dina.families import Family
from dina.numerics.arrays import Floats
from dina.numerics.columns import gram
from dina.numerics.groups import sum_by
from dina.numerics.likelihoods import Contrasted
from dina.numerics.newton import Optimum

_DIFFERENCE = 1e-4


@dataclass(frozen=True, eq=False)
class BiasCorrection:
    """Two matrices that take step two's figures to the reported ones.

    Attributes
    ----------
    of_estimate
        It multiplies the coefficients (D7).
    of_error
        It multiplies the error of one round, which the refinement first feeds back (D8).
    """

    of_estimate: Floats
    of_error: Floats

    @classmethod
    def of(
        cls, split: Split, family: Family, step_two: Optimum, refined: Floats | None
    ) -> Self | None:
        """Give the correction, if any is needed. `refined` is the refinement's last `eta`."""
        if (model := split.model) is None:
            return None
        attenuation = family.attenuation(
            model.sample.outcome,
            model.optimum.problem.likelihood,
            model.optimum.predictor,
        )
        # Without covariates the textbook's estimate stays, and the first one brings no jump.
        if attenuation is None or not (share := min(model.covariate_df, 1.0)):
            return None

        def divisor(products: Floats) -> Floats:
            return np.eye(len(products)) + share * step_two.solve(products).T

        of_estimate = np.linalg.inv(divisor(_inflation(model, attenuation, step_two)))
        if refined is None or split.fitted.variance is None:
            return cls(of_estimate, of_estimate)
        feedback = divisor(_feedback(split.fitted, refined, step_two))
        return cls(of_estimate, of_estimate @ np.linalg.inv(feedback))


def _inflation(model: OutcomeModel, attenuation: Floats, step_two: Optimum) -> Floats:
    """Give the bias of step two's score, for a unit of each coefficient (D6)."""
    problem, arms, hat = model.optimum.problem, step_two.problem.likelihood, model.hat
    assert isinstance(arms, Contrasted)
    leverage = hat.leverage
    if problem.factor:
        leverage = leverage + hat.level_moves(hat.root, None)
    d = problem.likelihood.centred(arms.expand(step_two.problem.x), hat.weights)
    return gram(d, attenuation * leverage) * _design_effect(model)


def _design_effect(model: OutcomeModel) -> float:
    """Give the factor by which weights and clusters raise the predictor's variance."""
    outcome, problem, hat = model.sample.outcome, model.optimum.problem, model.hat
    if outcome.unit is None and not outcome.weighted:
        return 1.0
    residual = problem.likelihood.residual(model.optimum.predictor, problem.weights)
    scores = hat.q() * hat.whitened(residual[0, 0])
    together = outcome.squares(scores, with_small_sets(outcome.unit, outcome))
    apart = sum_by(scores / np.sqrt(outcome.weights), with_small_sets(None, outcome))
    return float(together.sum() / max(np.square(apart).sum(), 1e-300))


def _feedback(nuisances: Nuisances, eta: Floats, step_two: Optimum) -> Floats:
    """Give minus the derivative of step two's score by the coefficients, through `a` alone."""
    problem, arms, variance = (
        step_two.problem,
        step_two.problem.likelihood,
        nuisances.variance,
    )
    assert isinstance(arms, Contrasted)
    assert variance is not None
    eta = eta if nuisances.exposure is None else eta + nuisances.exposure
    # Cox's V and the ordinal one are read from tables, and have no derivative in closed form.
    above, below = (variance(eta + sign * _DIFFERENCE)[0] for sign in (1, -1))
    slope = np.log(above / below) / (2 * _DIFFERENCE)
    a = nuisances.propensity[0] * (above + below)
    a /= a.sum(axis=0)
    mean, others = (a * slope).sum(axis=0), range(1, len(a))
    r = arms.base.residual(arms.combine(step_two.predictor), problem.weights)[0, 0]

    def block(t: int, s: int) -> Floats:
        response = slope[t] * (t == s) - a[s] * (slope[t] + slope[s] - mean)
        return gram(problem.x, r * a[t] * response)

    return np.block([[block(t, s) for s in others] for t in others])
