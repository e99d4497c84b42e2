"""Each unit's prediction from the fit without it, by one Newton step from the whole.

With H the penalised information, the coefficients without unit g are
``beta - H^-1 X_g' (I - H_gg)^-1 r_g``, where r holds the residuals.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dina.learners.linear import LinearFit
from dina.numerics.arrays import Bools, Floats, chunks, take
from dina.numerics.columns import arm_contrasts
from dina.numerics.groups import indicators, sum_by, total_by
from dina.numerics.lazy import at
from dina.numerics.likelihoods import Bernoulli, Likelihood, class_probabilities


@dataclass(frozen=True, eq=False)
class LeftOut:
    """A fit to all the rows, less what each unit did to its own predictions.

    Attributes
    ----------
    leverage
        The share of its residuals that each row's unit takes up.
    """

    fit: LinearFit
    pull: Floats
    leverage: Floats
    warnings: tuple[str, ...] = ()

    def predict(self, weights: Floats | None = None) -> Floats:
        pull = self.pull
        if weights is not None:
            # A unit pulls as its multiplier says, until the fit goes through it.
            multiplier = weights / np.maximum(self.fit.task.weights, 1e-300)
            multiplier /= 1 + self.leverage * (multiplier - 1)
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
        found = _pull(fit, problem.likelihood, u)
    else:
        found = _classes_left_out(fit, u)
    pull, leverage = (_for_all_rows(fit, values) for values in found)
    return LeftOut(fit, pull[None], leverage)


def _for_all_rows(fit: LinearFit, values: Floats) -> Floats:
    if len(fit.train) == len(fit.test):
        return values
    everywhere = np.zeros((*values.shape[:-1], len(fit.test)))
    everywhere[..., fit.train] = values
    return everywhere


def _pull(fit: LinearFit, likelihood: Likelihood, u: Floats) -> tuple[Floats, Floats]:
    """Give how far each row's unit moves its prediction under each arm, and its leverage."""
    hat, units = fit.hat(likelihood, u), fit.units
    blocks = hat.blocks(units)
    residual = likelihood.residual(u, fit.guide.problem.weights)[0, 0]
    own = residual / np.where(hat.root > 0, hat.root, np.inf)
    residual = blocks.of_sets(blocks.of_fit(blocks.of_sets(own, -0.5), -1), -0.5)
    left = total_by(own * own, units) / np.maximum(
        total_by(own * residual, units), 1e-300
    )
    leverage = np.where(left > 0, 1 - np.minimum(left, 1), 0.0)
    del blocks, own, left
    by_unit = None if units is None else sum_by(hat.q() * residual, units)
    pull = np.zeros((len(fit.layout.loading), len(residual)))
    pull += hat.level_moves(residual, units)
    everyone = len(fit.train) == len(fit.test)
    for run in chunks(len(residual), len(fit.layout.feature)):
        if by_unit is None or units is None:
            moves = hat.q(run) * residual[run]
        else:
            moves = take(by_unit, units[run])
        features = at(fit.unloaded, run if everyone else fit.train[run])
        for line, loading in zip(pull, fit.layout.loading, strict=True):
            place = hat.coordinates(features * loading[:, None], run)
            line[run] += np.einsum("jn,jn->n", place, moves)
    return pull, leverage


def _classes_left_out(fit: LinearFit, u: Floats) -> tuple[Floats, Floats]:
    """Leave out of a multinomial fit, by taking each class against the rest."""
    from scipy.special import log_expit, logit

    p, logs, shares = np.clip(class_probabilities(u)[0], 1e-12, 1 - 1e-12), [], []
    classes = indicators(fit.task.outcome.y[fit.train].astype(int), len(p))
    for flags, odds in zip(classes, logit(p), strict=True):
        pull, leverage = _pull(fit, Bernoulli(flags.astype(float)), odds[None, None])
        logs.append(log_expit(odds - pull[0]))
        shares.append(leverage)
    return u[0] - 2 * arm_contrasts(len(p)).T @ np.array(logs), np.mean(shares, axis=0)
