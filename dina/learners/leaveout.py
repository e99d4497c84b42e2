"""Approximate leave-one-out predictions, by one Newton step from the fit to all rows.

With H the penalised information, the coefficients without unit g are
``beta - H^-1 X_g' (I - H_gg)^-1 r_g``, where r holds the residuals: equation (L1).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dina.constants import LEAVE_OUT_MARGIN, MOST_LEVERAGE
from dina.learners.linear import LinearFit
from dina.numerics.arrays import Bools, Floats, chunks, take
from dina.numerics.columns import arm_contrasts
from dina.numerics.groups import indicators, sum_by, total_by
from dina.numerics.hat import Hat
from dina.numerics.likelihoods import Bernoulli, Likelihood, class_probabilities


@dataclass(frozen=True, eq=False)
class LeftOut:
    """Leave-one-out predictions: the full fit, less each unit's effect on its own (DFFIT).

    Attributes
    ----------
    leverage
        The leverage of each row's unit: the share of its residuals that the fit absorbs.
    """

    fit: LinearFit
    dffit: Floats
    leverage: Floats
    warnings: tuple[str, ...] = ()

    def predict(self, weights: Floats | None = None) -> Floats:
        dffit = self.dffit
        if weights is not None:
            # A unit moves its fit as its multiplier says, until the fit goes through it.
            multiplier = weights / np.maximum(self.fit.task.weights, 1e-300)
            multiplier /= 1 + self.leverage * (multiplier - 1)
            dffit = dffit * np.where(self._split, 1.0, multiplier)
        return self.fit.predict(weights, less=dffit)

    @cached_property
    def _split(self) -> Bools:
        """Mark the rows whose cluster is left out in parts, though it has one bootstrap weight."""
        outcome = self.fit.task.outcome
        ones = np.ones(len(outcome.y))
        return total_by(ones, outcome.unit) < total_by(ones, outcome.cluster)


def leave_out(fit: LinearFit) -> LeftOut:
    """Turn a fit to all the rows into approximate leave-one-out predictions."""
    problem = fit.optimum.problem
    u = problem.predictor(fit.optimum.solution.beta)
    if problem.likelihood.predictors == 1:
        diagnostics = _dffit(fit, problem.likelihood, u)
    else:
        diagnostics = _classes_left_out(fit, u)
    dffit, leverage = (_for_all_rows(fit, values) for values in diagnostics)
    return LeftOut(replace(fit, margin=LEAVE_OUT_MARGIN), dffit[None], leverage)


def _for_all_rows(fit: LinearFit, values: Floats) -> Floats:
    if len(fit.train) == len(fit.test):
        return values
    everywhere = np.zeros((*values.shape[:-1], len(fit.test)))
    everywhere[..., fit.train] = values
    return everywhere


def _dffit(fit: LinearFit, likelihood: Likelihood, u: Floats) -> tuple[Floats, Floats]:
    """Give how far each row's unit moves its prediction under each arm, and its leverage."""
    problem, units = fit.optimum.problem, fit.units
    hat = Hat.of(problem, u, likelihood)
    whitened = hat.whitened(likelihood.residual(u, problem.weights)[0, 0])
    residual = hat.blocks(units, fit.task.outcome.frequency).left_out(
        whitened, MOST_LEVERAGE
    )
    left = total_by(whitened * whitened, units) / np.maximum(
        total_by(whitened * residual, units), 1e-300
    )
    leverage = np.where(left > 0, 1 - np.minimum(left, 1), 0.0)
    del whitened, left
    if units is None:
        # One observation is left out, and not all those of its row.
        residual /= fit.task.outcome.counts[fit.train]
    by_unit = None if units is None else sum_by(hat.q() * residual, units)
    dffit = np.zeros((len(fit.layout.loading), len(residual)))
    if problem.factor:
        dffit += hat.level_moves(residual, units)
    everyone = len(fit.train) == len(fit.test)
    for chunk in chunks(len(residual), len(fit.layout.feature)):
        if by_unit is None or units is None:
            moves = hat.q(chunk) * residual[chunk]
        else:
            moves = take(by_unit, units[chunk])
        features = take(fit.unloaded, chunk if everyone else fit.train[chunk])
        for arm_dffit, loading in zip(dffit, fit.layout.loading, strict=True):
            place = hat.coordinates(features * loading[:, None], chunk)
            arm_dffit[chunk] += np.einsum("jn,jn->n", place, moves)
    return dffit, leverage


def _classes_left_out(fit: LinearFit, u: Floats) -> tuple[Floats, Floats]:
    """Give a multinomial fit's DFFIT and leverage, by taking each class against the rest."""
    from scipy.special import log_expit, logit

    p, logs, shares = np.clip(class_probabilities(u)[0], 1e-12, 1 - 1e-12), [], []
    classes = indicators(fit.task.outcome.y[fit.train].astype(int), len(p))
    for flags, odds in zip(classes, logit(p), strict=True):
        dffit, leverage = _dffit(fit, Bernoulli(flags.astype(float)), odds[None, None])
        logs.append(log_expit(odds - dffit[0]))
        shares.append(leverage)
    return u[0] - 2 * arm_contrasts(len(p)).T @ np.array(logs), np.mean(shares, axis=0)
