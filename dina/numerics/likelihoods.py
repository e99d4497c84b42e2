"""Log-likelihoods of linear predictors, for blocks of weight vectors.

Predictors `u` are ``(replicates, k, rows)`` and weights `w` ``(replicates, 1, rows)``.
Either may have one replicate where the other has many.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import ClassVar

import numpy as np

from dina.numerics.arrays import Floats, Ints, chunks, exp, take
from dina.numerics.columns import arm_contrasts, gram
from dina.numerics.groups import indicators, mean_by
from dina.numerics.sample import RowData


class Likelihood(RowData, ABC):
    """What the solver and the sandwich need of a model."""

    #: One Newton step reaches the maximum.
    quadratic: ClassVar[bool] = False
    #: The model itself does not fix the variance of the outcome.
    dispersed: ClassVar[bool] = False

    @property
    def sets(self) -> Ints | None:
        """Give the groups of rows whose common intercept the likelihood ignores.

        Without any, it is a sum of one term for each row, and `take` gives a part.
        """
        return None

    @property
    def predictors(self) -> int:
        """Count the linear predictors of a row."""
        return 1

    @abstractmethod
    def value(self, u: Floats, w: Floats) -> Floats:
        """Give each replicate's log-likelihood."""

    @abstractmethod
    def residual(self, u: Floats, w: Floats) -> Floats:
        """Give the log-likelihood's derivative by `u`."""

    @abstractmethod
    def curvature(self, u: Floats, w: Floats) -> Floats:
        """Give minus the second derivative by each entry of `u`."""

    def curvatures(self, u: Floats, w: Floats) -> Floats:
        """Give each row's ``(k, k)`` curvature, for one replicate."""
        return self.curvature(u, w)[0] * np.eye(self.predictors)[:, :, None]

    def hessian_times(self, x: Floats, u: Floats, w: Floats) -> Floats:
        """Multiply columns by minus the Hessian in `u`, for one replicate of one predictor."""
        weights = self.curvature(u, w)[0, 0]
        return self.centred(x, weights) * weights

    def centred(self, x: Floats, weights: Floats) -> Floats:
        """Take from some columns the part that the likelihood ignores."""
        sets = self.sets
        return x if sets is None else x - take(mean_by(x, weights, sets), sets)

    def intercept(self, offset: Floats | None, w: Floats) -> float:
        """Give a constant predictor near the best one, for a start."""
        return 0.0

    def saturated(self, w: Floats) -> float:
        """Give the log-likelihood from which a deviance is measured."""
        return 0.0

    def information(self, x: Floats, u: Floats, w: Floats) -> Floats:
        """Give minus the Hessian by the coefficients of `x`, for one replicate."""
        return gram(x, self.curvature(u, w)[0, 0])

    def scores(self, x: Floats, u: Floats, w: Floats) -> Floats:
        """Give each row's share of the gradient, as ``(coefficients, rows)``."""
        residual = self.residual(u, w)[0]
        return (residual[:, None] * x).reshape(-1, x.shape[1])


@dataclass(frozen=True, eq=False)
class Squares(Likelihood):
    """Least squares. `y` may have several columns, each with its own predictor."""

    y: Floats
    quadratic = True
    dispersed = True

    @property
    def predictors(self) -> int:
        return 1 if self.y.ndim == 1 else int(self.y.shape[-2])

    def value(self, u: Floats, w: Floats) -> Floats:
        return -0.5 * np.vecdot(np.square(self.y - u), w).sum(axis=1)

    def residual(self, u: Floats, w: Floats) -> Floats:
        return (self.y - u) * w

    def curvature(self, u: Floats, w: Floats) -> Floats:
        return np.broadcast_to(w, u.shape)

    def intercept(self, offset: Floats | None, w: Floats) -> float:
        return float((self.y if offset is None else self.y - offset) @ w / w.sum())

    def information(self, x: Floats, u: Floats, w: Floats) -> Floats:
        return np.kron(np.eye(self.predictors), gram(x, w[0, 0]))


@dataclass(frozen=True, eq=False)
class Bernoulli(Likelihood):
    """Logistic regression of zeros and ones."""

    y: Floats

    @cached_property
    def _sign(self) -> Floats:
        return 2.0 * self.y - 1.0

    def value(self, u: Floats, w: Floats) -> Floats:
        return np.vecdot(np.logaddexp(0, -self._sign * u), -w)[:, 0]

    def residual(self, u: Floats, w: Floats) -> Floats:
        # By the odds of what was seen, a nearly certain row keeps its tiny residual,
        # by which the solver tells separation from convergence.
        odds = self._sign * u
        exp(odds, out=odds, within=700)
        odds += 1
        return np.divide(self._sign, odds, out=odds) * w

    def curvature(self, u: Floats, w: Floats) -> Floats:
        return logistic_variance(u) * w

    def intercept(self, offset: Floats | None, w: Floats) -> float:
        share = np.clip(self.y @ w / w.sum(), 1e-8, 1 - 1e-8)
        shift = 0.0 if offset is None else offset @ w / w.sum()
        return float(np.log(share / (1 - share)) - shift)


@dataclass(frozen=True, eq=False)
class Fractions(Bernoulli):
    """The logistic quasi-likelihood of outcomes from zero to one."""

    dispersed = True

    def value(self, u: Floats, w: Floats) -> Floats:
        return np.vecdot(self.y * u - np.logaddexp(0, u), w)[:, 0]

    def residual(self, u: Floats, w: Floats) -> Floats:
        from scipy.special import expit

        return (self.y * expit(-u) - (1 - self.y) * expit(u)) * w

    def saturated(self, w: Floats) -> float:
        from scipy.special import entr

        return -float((entr(self.y) + entr(1 - self.y)) @ w)


@dataclass(frozen=True, eq=False)
class Counts(Likelihood):
    """Poisson regression with mean ``exposure * exp(u)``."""

    y: Floats
    exposure: Floats | None = None
    dispersed = True

    def _mean(self, u: Floats) -> Floats:
        return exp(u) if self.exposure is None else self.exposure * exp(u)

    def value(self, u: Floats, w: Floats) -> Floats:
        return np.vecdot(self.y * u - self._mean(u), w)[:, 0]

    def residual(self, u: Floats, w: Floats) -> Floats:
        mean = self._mean(u)
        return np.subtract(self.y, mean, out=mean) * w

    def curvature(self, u: Floats, w: Floats) -> Floats:
        return w * self._mean(u)

    def intercept(self, offset: Floats | None, w: Floats) -> float:
        expected = self._mean(np.zeros(len(w)) if offset is None else offset)
        return float(np.log(max(float(self.y @ w), 1e-300) / (expected @ w)))

    def saturated(self, w: Floats) -> float:
        exposure = 1.0 if self.exposure is None else np.maximum(self.exposure, 1e-300)
        return float(
            (self.y * np.log(np.where(self.y > 0, self.y / exposure, 1)) - self.y) @ w
        )


@dataclass(frozen=True, eq=False)
class Multinomial(Likelihood):
    """Multinomial regression, with one predictor for each contrast of the classes."""

    y: Ints
    classes: int

    @property
    def predictors(self) -> int:
        return self.classes - 1

    def value(self, u: Floats, w: Floats) -> Floats:
        likelihood = (class_probabilities(u) * indicators(self.y, self.classes)).sum(
            axis=1
        )
        return np.vecdot(np.log(likelihood), w[:, 0])

    def residual(self, u: Floats, w: Floats) -> Floats:
        errors = indicators(self.y, self.classes) - class_probabilities(u)
        return arm_contrasts(self.classes).T @ errors * w

    def curvature(self, u: Floats, w: Floats) -> Floats:
        p, coding = class_probabilities(u), arm_contrasts(self.classes).T
        return w * (coding**2 @ p - (coding @ p) ** 2)

    def curvatures(self, u: Floats, w: Floats) -> Floats:
        p, coding = class_probabilities(u)[0], arm_contrasts(self.classes).T
        mean = coding @ p
        return w[0] * ((coding[:, None] * coding) @ p - mean[:, None] * mean)

    def information(self, x: Floats, u: Floats, w: Floats) -> Floats:
        # Each row's curvature is diagonal in the classes, less a matrix of rank one.
        p, coding = class_probabilities(u)[0], arm_contrasts(self.classes)
        by_class, mean = (
            np.array([gram(x, w[0, 0] * probability) for probability in p]),
            coding.T @ p,
        )
        products = (coding[:, :, None] * coding[:, None]).T
        total = (
            np.tensordot(products, by_class, 1)
            .transpose(0, 2, 1, 3)
            .reshape(len(mean) * len(x), -1)
        )
        for rows in chunks(x.shape[1], len(total)):
            total -= gram(
                (mean[:, None, rows] * x[:, rows]).reshape(len(total), -1),
                w[0, 0, rows],
            )
        return total


def block_gram(x: Floats, curvatures: Floats) -> Floats:
    """Give the information of several predictors, from each row's curvatures."""
    blocks = np.empty((len(curvatures), len(x)) * 2)
    for j, k in combinations_with_replacement(range(len(curvatures)), 2):
        blocks[j, :, k] = blocks[k, :, j] = gram(x, curvatures[j, k])
    return blocks.reshape(len(curvatures) * len(x), -1)


def logistic_variance(u: Floats) -> Floats:
    """Give ``p (1 - p)`` from the log odds."""
    odds = exp(u, within=300)
    total = odds + 1
    total *= total
    odds /= total
    return odds


def class_probabilities(u: Floats) -> Floats:
    """Turn the predictors of `Multinomial`, or a log odds, into probabilities."""
    if u.shape[1] == 1:
        p = np.empty((len(u), 2, u.shape[2]))
        exp(u, out=p[:, 1:], within=700)
        np.divide(1, np.add(p[:, 1], 1, out=p[:, 0]), out=p[:, 0])
        p[:, 1] *= p[:, 0]
        return p
    logs = arm_contrasts(u.shape[1] + 1) @ u
    odds = exp(logs - logs.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Contrasted(Likelihood):
    """A likelihood at ``offset + sum_k contrast_k u_k``: the form of step two."""

    base: Likelihood
    offset: Floats
    contrast: Floats

    @property
    def quadratic(self) -> bool:  # type: ignore[override]
        return self.base.quadratic

    @property
    def sets(self) -> Ints | None:
        return self.base.sets

    @property
    def predictors(self) -> int:
        return int(self.contrast.shape[1])

    def combine(self, u: Floats) -> Floats:
        """Give the predictor of the base likelihood."""
        eta = self.contrast * u
        if self.predictors > 1:
            eta = eta.sum(axis=1, keepdims=True)
        in_place = len(eta) >= len(self.offset)
        return np.add(eta, self.offset, out=eta if in_place else None)

    def expand(self, x: Floats) -> Floats:
        """Give the columns of the base likelihood, arm by arm."""
        return (self.contrast[0, :, None] * x).reshape(-1, x.shape[1])

    def value(self, u: Floats, w: Floats) -> Floats:
        return self.base.value(self.combine(u), w)

    def residual(self, u: Floats, w: Floats) -> Floats:
        return self.base.residual(self.combine(u), w) * self.contrast

    def curvature(self, u: Floats, w: Floats) -> Floats:
        return self.base.curvature(self.combine(u), w) * np.square(self.contrast)

    def information(self, x: Floats, u: Floats, w: Floats) -> Floats:
        if self.sets is None and self.predictors == 1:
            return super().information(x, u, w)
        return self.base.information(self.expand(x), self.combine(u), w)

    def scores(self, x: Floats, u: Floats, w: Floats) -> Floats:
        if self.sets is None:
            return super().scores(x, u, w)
        return self.base.scores(self.expand(x), self.combine(u), w)
