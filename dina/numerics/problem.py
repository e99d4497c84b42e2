"""A penalised likelihood of some columns, and its derivatives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np

from dina.numerics.absorbed import Absorbed, Arrowhead
from dina.numerics.arrays import Floats, Rows, chunks, take
from dina.numerics.groups import sum_by
from dina.numerics.lazy import Matrix, at, combined, inner, is_long, matrix
from dina.numerics.likelihoods import Likelihood
from dina.numerics.penalties import Penalty

#: The information, in the form that suits a problem.
Metric: TypeAlias = Floats | Arrowhead


@dataclass(frozen=True, eq=False)
class Problem:
    """A penalised likelihood of the coefficients of standardised columns `x`.

    Attributes
    ----------
    factor
        Its levels follow the columns among each predictor's coefficients.
    """

    likelihood: Likelihood
    x: Matrix
    weights: Floats
    offset: Floats | None = None
    penalty: Penalty = field(default_factory=Penalty)
    factor: Absorbed | None = None

    @property
    def width(self) -> int:
        """Count the coefficients of one predictor."""
        return len(self.x) + (self.factor.levels if self.factor else 0)

    @property
    def size(self) -> int:
        """Count the coefficients."""
        return self.likelihood.predictors * self.width

    def predictor(self, beta: Floats) -> Floats:
        """Give the linear predictors of ``(replicates, size)`` coefficients."""
        lines = beta.reshape(-1, self.width)
        u = combined(lines[:, : len(self.x)], self.x)
        if self.factor:
            u += take(lines[:, len(self.x) :], self.factor.codes)
        if self.offset is not None:
            u += self.offset
        return u.reshape(len(beta), self.likelihood.predictors, -1)

    def gradient(self, beta: Floats) -> Floats:
        """Give each replicate's gradient, leaving out any lasso."""
        slopes = (one._slope(one.predictor(beta)) for one in self._terms())
        return sum(slopes, -self.penalty.pull(beta))

    def information(self, beta: Floats) -> Floats:
        """Give minus the Hessian, for one replicate of a problem without a factor."""
        curves = (one._curve(one.predictor(beta)) for one in self._terms())
        return sum(curves, np.diag(self._ridge))

    def derivatives(self, beta: Floats) -> tuple[Floats, Callable[[], Metric]]:
        """Give one replicate's gradient and the means to its metric, in one pass."""
        gradient = -self.penalty.pull(beta)
        if not self._in_runs:
            u = self.predictor(beta)
            return gradient + self._slope(u), partial(self._metric, u)
        information = np.diag(self._ridge)
        for one in self._terms():
            u = one.predictor(beta)
            gradient += one._slope(u)
            information += one._curve(u)
        return gradient, lambda: information

    def scores(self, beta: Floats) -> Matrix:
        """Give each row's share of the gradient of the columns' coefficients."""
        if not self._in_runs:
            return self._scores(beta)
        return matrix(
            lambda rows: self._part(rows)._scores(beta), self.size, self.x.shape[1]
        )

    @property
    def _ridge(self) -> Floats:
        return np.broadcast_to(self.penalty.ridge, self.size).astype(float)

    @property
    def _in_runs(self) -> bool:
        return is_long(self.x) and self.likelihood.sets is None and not self.factor

    def _terms(self) -> Iterator["Problem"]:
        """Cut a long sum over the rows into problems that stay in the cache."""
        if not self._in_runs:
            return iter([self])
        return map(self._part, chunks(self.x.shape[1], len(self.x)))

    def _part(self, rows: Rows) -> "Problem":
        offset = None if self.offset is None else take(self.offset, rows)
        return Problem(
            self.likelihood.take(rows),
            at(self.x, rows),
            take(self.weights, rows),
            offset,
        )

    def _slope(self, u: Floats) -> Floats:
        residual = self.likelihood.residual(u, self.weights)
        lines = residual.reshape(-1, self.x.shape[1])
        slope = inner(lines, self.x)
        if self.factor:
            by_level = sum_by(lines, self.factor.codes, self.factor.levels)
            slope = np.hstack([slope, by_level])
        return slope.reshape(len(residual), -1)

    def _curve(self, u: Floats) -> Floats:
        return self.likelihood.information(self.x, u, self.weights)

    def _scores(self, beta: Floats) -> Floats:
        return self.likelihood.scores(self.x, self.predictor(beta), self.weights)

    def _metric(self, u: Floats) -> Metric:
        if self.factor is None:
            return self._curve(u) + np.diag(self._ridge)
        curvatures = self.likelihood.curvatures(u, self.weights)
        x = self.likelihood.centred(self.x, curvatures[0, 0])
        return Arrowhead.of(x, curvatures, self.factor, self._ridge)
