"""Likelihoods conditional on each stratum's total, which removes the stratum's intercept."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.columns import gram
from dina.numerics.groups import mean_by, sum_by, total_by
from dina.numerics.likelihoods import Counts, Likelihood

_Complex: TypeAlias = NDArray[np.complexfloating[Any, Any]]
_NODES = 12
# The total of a set lies within this many standard deviations of its mean.
_PERIOD_IN_SD = 7.5
# The log odds of a set whose rows all have the event, and a bound on separated log rates.
_CERTAIN = 150.0
_DIFFERENCE = 1e-4


@dataclass(frozen=True, eq=False)
class Conditional(Likelihood):
    """An outcome `y`, and the set of each row, numbered from zero without gaps."""

    y: Floats
    codes: Ints

    @property
    def sets(self) -> Ints:
        return self.codes

    @abstractmethod
    def intercepts(self, u: Floats, w: Floats) -> Floats:
        """Give each row its stratum's intercept, at which the expected total is the observed."""

    def information(self, x: Floats, u: Floats, w: Floats) -> Floats:
        weights = self.curvature(u, w)[0, 0]
        return gram(self.centred(x, weights), weights)

    def scores(self, x: Floats, u: Floats, w: Floats) -> Floats:
        return self.centred(x, self.curvature(u, w)[0, 0]) * self.residual(u, w)[0]


@dataclass(frozen=True, eq=False)
class SetSquares(Conditional):
    """Least squares about each set's mean."""

    quadratic = True
    dispersed = True

    def intercepts(self, u: Floats, w: Floats) -> Floats:
        return take(mean_by(self.y - u, w, self.codes), self.codes)

    def value(self, u: Floats, w: Floats) -> Floats:
        return -0.5 * np.vecdot(np.square(self.y - u - self.intercepts(u, w)), w)[:, 0]

    def residual(self, u: Floats, w: Floats) -> Floats:
        return (self.y - u - self.intercepts(u, w)) * w

    def curvature(self, u: Floats, w: Floats) -> Floats:
        return np.broadcast_to(w, u.shape)


@dataclass(frozen=True, eq=False)
class SetCounts(Conditional):
    """Poisson counts given each set's total: a multinomial likelihood."""

    exposure: Floats | None = None
    dispersed = True

    def _mean(self, u: Floats) -> Floats:
        rate = np.exp(np.clip(u, -_CERTAIN, _CERTAIN))
        return rate if self.exposure is None else self.exposure * rate

    def _ratio(self, mean: Floats, w: Floats) -> Floats:
        expected = np.maximum(sum_by(w * mean, self.codes), 1e-300)
        return take(sum_by(w * self.y, self.codes) / expected, self.codes)

    def intercepts(self, u: Floats, w: Floats) -> Floats:
        return np.log(np.maximum(self._ratio(self._mean(u), w), 1e-100))

    def value(self, u: Floats, w: Floats) -> Floats:
        return Counts(self.y, self.exposure).value(u + self.intercepts(u, w), w)

    def residual(self, u: Floats, w: Floats) -> Floats:
        return w * self.y - self.curvature(u, w)

    def curvature(self, u: Floats, w: Floats) -> Floats:
        mean = self._mean(u)
        return w * mean * self._ratio(mean, w)

    def saturated(self, w: Floats) -> float:
        return Counts(self.y, self.exposure).saturated(w)


@dataclass(frozen=True, eq=False)
class SetBernoulli(Conditional):
    """Conditional logistic regression, exact for sets of any size.

    The chance of a set's total is a Fourier sum of its characteristic function. Centred
    at that total, a dozen terms give it to ten digits, so the cost is linear in the rows
    where the usual recursion is quadratic in a set's size.

    A set has one weight. Weights that vary within it, as a replicate's do, weight its
    residuals and leave their sum at zero.
    """

    @cached_property
    def _counts(self) -> tuple[Floats, Floats]:
        """Give the rows and the events of each set."""
        return np.bincount(self.codes) * 1.0, sum_by(self.y, self.codes)

    @cached_property
    def _mixed(self) -> Floats:
        """Mark the sets that have both outcomes; the others say nothing."""
        rows, events = self._counts
        return 1.0 * ((events > 0) & (events < rows))

    def _shifts(self, u: Floats, w: Floats) -> Floats:
        """Give each set the intercept at which its expected total is the observed."""
        from scipy.special import expit, logit

        share = np.where(self._mixed, mean_by(self.y, w, self.codes), 0.5)
        share = np.clip(share, 1e-15, 1 - 1e-15)
        shifts = logit(share) - mean_by(np.clip(u, -30, 30), w, self.codes)
        # Newton's method, with a step that halves its limit whenever it turns back.
        max_step, step = np.full(shifts.shape, 4.0), np.zeros(shifts.shape)
        for _ in range(100):
            p = expit(u + take(shifts, self.codes))
            gap = share - mean_by(p, w, self.codes)
            if not np.abs(gap).max(initial=0) > 1e-9:
                break
            slope = np.maximum(mean_by(p * (1 - p), w, self.codes), 1e-12)
            max_step[gap * step < 0] /= 2
            step = np.clip(gap / slope, -max_step, max_step)
            shifts = shifts + step
        return shifts

    def _balanced(self, u: Floats) -> Floats:
        return u + take(self._shifts(u, np.ones(len(self.y))), self.codes)

    def intercepts(self, u: Floats, w: Floats) -> Floats:
        certain = np.where(self._counts[1] > 0, _CERTAIN, -_CERTAIN)
        return take(np.where(self._mixed, self._shifts(u, w), certain), self.codes)

    def _terms(self, p: Floats) -> Iterator[tuple[_Complex, _Complex]]:
        """Yield each term of the sets' sums, with the rows' tilted chances in it."""
        rows, events = self._counts
        events = np.where(self._mixed, events, rows // 2)
        nodes = int(min(_NODES, (rows.max() + 1) // 2))
        sd = np.sqrt(sum_by(p * (1 - p), self.codes))
        period = np.maximum(2 * nodes + 1, _PERIOD_IN_SD * sd * (nodes == _NODES))
        yield 1 / period + 0j, p + 0j
        for node in range(1, nodes + 1):
            angle = 2 * np.pi * node / period
            turned = p * take(np.exp(1j * angle), self.codes)
            factor = 1 - p + turned
            size = sum_by(np.log(np.abs(factor)), self.codes)
            phase = sum_by(np.angle(factor), self.codes) - events * angle
            yield 2 * np.exp(size + 1j * phase) / period, turned / factor

    def _chances(self, u: Floats) -> tuple[Floats, Floats, Floats]:
        """Give the rows' chances, plain and given the total, and the totals' own."""
        from scipy.special import expit

        p = expit(self._balanced(u))
        total, joint = np.zeros(1), np.zeros(1)
        for term, tilted in self._terms(p):
            total = total + term.real
            joint = joint + (take(term, self.codes) * tilted).real
        given = np.clip(joint / take(total, self.codes), 0, 1)
        return p, np.where(self._mixed[self.codes], given, self.y), total

    def _set_weights(self, w: Floats) -> Floats:
        return sum_by(w, self.codes) / self._counts[0] * self._mixed

    def value(self, u: Floats, w: Floats) -> Floats:
        by_row = -np.logaddexp(0, (1 - 2 * self.y) * self._balanced(u))
        by_set = sum_by(by_row, self.codes) - np.log(self._chances(u)[2])
        return np.vecdot(by_set, self._set_weights(w))[:, 0]

    def residual(self, u: Floats, w: Floats) -> Floats:
        given = self._chances(u)[1]
        residual, variance = w * (self.y - given), w * given * (1 - given)
        share = variance / np.maximum(total_by(variance, self.codes), 1e-300)
        return residual - share * total_by(residual, self.codes)

    def curvature(self, u: Floats, w: Floats) -> Floats:
        # Hájek's form, which is exact for pairs and in large sets.
        given, rows = self._chances(u)[1], self._counts[0][self.codes]
        return w * given * (1 - given) * rows / np.maximum(rows - 1, 1)

    def hessian_times(self, x: Floats, u: Floats, w: Floats) -> Floats:
        # The covariances within a set have no short form, so the residuals are differenced.
        step = _DIFFERENCE / np.maximum(np.abs(x).max(axis=1, keepdims=True), 1e-300)
        before, after = (self.residual(u + s * step * x, w)[0] for s in (-1, 1))
        return (before - after) / (2 * step)

    def information(self, x: Floats, u: Floats, w: Floats) -> Floats:
        p, given, total = self._chances(u[0, 0])
        x, weights = self.centred(x, p * (1 - p)), self._set_weights(w[0, 0])
        mean = sum_by(x * given, self.codes)
        matrix, variances = np.zeros((len(x), len(x))), np.zeros(len(p))
        for term, tilted in self._terms(p):
            term = term * weights / total
            variances += (take(term, self.codes) * tilted * (1 - tilted)).real
            gap = sum_by(x * tilted.real, self.codes) - mean
            gap = gap + 1j * sum_by(x * tilted.imag, self.codes)
            matrix += ((gap * term) @ gap.T).real
        return matrix + gram(x, variances)
