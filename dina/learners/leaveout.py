"""Each unit's prediction from the fit without it, by one Newton step from the whole.

With H the penalised information, the coefficients without unit g are
``beta - H^-1 X_g' (I - H_gg)^-1 r_g``, where r holds the residuals.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dina.learners.linear import LinearFit
from dina.numerics.arrays import (
    Bools,
    Floats,
    chunks,
    indicators,
    sum_by,
    take,
    total_by,
)
from dina.numerics.columns import arm_contrasts
from dina.numerics.likelihoods import Bernoulli, Likelihood, class_probabilities


@dataclass(frozen=True, eq=False)
class LeftOut:
    """A fit to all the rows, less what each unit did to its own predictions."""

    fit: LinearFit
    pull: Floats
    warnings: tuple[str, ...] = ()

    def predict(self, weights: Floats | None = None) -> Floats:
        pull = self.pull
        if weights is not None:
            # A replicate holds the leverages; a unit pulls as its multiplier says.
            multiplier = weights / np.maximum(self.fit.task.weights, 1e-300)
            pull = pull * np.where(self._split, 1.0, multiplier)
        return self.fit.predict(weights, less=pull)

    @cached_property
    def _split(self) -> Bools:
        """Mark rows that share their multiplier with the rows that predict them."""
        outcome = self.fit.task.outcome
        ones = np.ones(len(outcome.y))
        return total_by(ones, outcome.unit) < total_by(ones, outcome.cluster)


def leave_out(fit: LinearFit) -> LeftOut:
    """Correct a fit that has learned from, and predicts, all the rows."""
    problem = fit.guide.problem
    u = problem.predictor(fit.guide.solution.beta)
    if problem.likelihood.predictors == 1:
        pull = _pull(fit, problem.likelihood, u)
    else:
        pull = u[0] - _classes_left_out(fit, u)
    if len(fit.train) == len(fit.test):
        return LeftOut(fit, pull[None])
    everywhere = np.zeros((1, len(pull), len(fit.test)))
    everywhere[0][:, fit.train] = pull
    return LeftOut(fit, everywhere)


def _pull(fit: LinearFit, likelihood: Likelihood, u: Floats) -> Floats:
    """Give how far each row's unit moves its prediction under each arm."""
    hat, units = fit.hat(likelihood, u), fit.units
    blocks = hat.blocks(units)
    residual = likelihood.residual(u, fit.guide.problem.weights)[0, 0]
    residual = residual / np.where(hat.root > 0, hat.root, np.inf)
    residual = blocks.of_sets(blocks.of_fit(blocks.of_sets(residual, -0.5), -1), -0.5)
    del blocks
    by_unit = None if units is None else sum_by(hat.q() * residual, units)
    pull = np.zeros((len(fit.layout.loading), len(residual)))
    pull += hat.level_moves(residual, units)
    for run in chunks(len(residual), len(fit.layout.feature)):
        if by_unit is None or units is None:
            moves = hat.q(run) * residual[run]
        else:
            moves = take(by_unit, units[run])
        features = fit.unloaded(run)
        for line, loading in zip(pull, fit.layout.loading, strict=True):
            place = hat.coordinates(features * loading[:, None], run)
            line[run] += np.einsum("jn,jn->n", place, moves)
    return pull


def _classes_left_out(fit: LinearFit, u: Floats) -> Floats:
    """Leave out of a multinomial fit, by taking each class against the rest."""
    from scipy.special import log_expit, logit

    p, logs = np.clip(class_probabilities(u)[0], 1e-12, 1 - 1e-12), []
    classes = indicators(fit.task.outcome.y[fit.train].astype(int), len(p))
    for flags, odds in zip(classes, logit(p), strict=True):
        pull = _pull(fit, Bernoulli(flags.astype(float)), odds[None, None])
        logs.append(log_expit(odds - pull[0]))
    return 2 * arm_contrasts(len(p)).T @ np.array(logs)
