"""A penalised likelihood of some columns, and its derivatives."""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from dina.numerics.absorbed import Absorbed, Arrowhead
from dina.numerics.arrays import Floats, take
from dina.numerics.columns import whitener
from dina.numerics.groups import sum_by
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
    x: Floats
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

    @property
    def ridge(self) -> Floats:
        """Give each coefficient's ridge."""
        return np.full(self.size, self.penalty.ridge, dtype=float)

    def times(self, beta: Floats) -> Floats:
        """Multiply the columns and levels by ``(any, width)`` coefficients."""
        u = beta[:, : len(self.x)] @ self.x
        if self.factor:
            u += take(beta[:, len(self.x) :], self.factor.codes)
        return u

    def transposed_times(self, values: Floats) -> Floats:
        """Sum ``(any, rows)`` values against each column and level."""
        sums = values @ self.x.T
        if not self.factor:
            return sums
        return np.hstack([sums, sum_by(values, self.factor.codes, self.factor.levels)])

    def predictor(self, beta: Floats) -> Floats:
        """Give the linear predictors of ``(replicates, size)`` coefficients."""
        u = self.times(beta.reshape(len(beta) * self.likelihood.predictors, self.width))
        if self.offset is not None:
            u += self.offset
        return u.reshape(len(beta), self.likelihood.predictors, -1)

    def gradient(self, beta: Floats, u: Floats | None = None) -> Floats:
        """Give each replicate's gradient, leaving out any lasso; `u` is the predictor."""
        u = self.predictor(beta) if u is None else u
        residual = self.likelihood.residual(u, self.weights)
        slope = self.transposed_times(residual.reshape(-1, self.x.shape[1]))
        return slope.reshape(len(residual), -1) - self.penalty.gradient(beta)

    def information(self, beta: Floats) -> Floats:
        """Give minus the Hessian, for one replicate of a problem without a factor."""
        return np.asarray(self.metric(self.predictor(beta)))

    def metric(self, u: Floats) -> Metric:
        """Give the information at the predictor `u`; with a factor and sets, nearly so."""
        if self.factor is None:
            information = self.likelihood.information(self.x, u, self.weights)
            return information + np.diag(self.ridge)
        curvatures = self.likelihood.curvatures(u, self.weights)
        x = self.likelihood.centred(self.x, curvatures[0, 0])
        return Arrowhead.of(x, curvatures, self.factor, self.ridge)

    def solve(self, gradients: Floats, u: Floats) -> Floats:
        """Multiply each gradient by the inverse of the exact information at `u`."""
        metric = self.metric(u)
        if not isinstance(metric, Arrowhead):
            white = whitener(metric)
            return gradients @ white.T @ white
        if self.likelihood.sets is None:
            return metric.solve(gradients)
        from scipy.sparse.linalg import LinearOperator, cg

        def information(beta: Floats) -> Floats:
            x = self.likelihood.hessian_times(self.times(beta[None]), u, self.weights)
            return self.transposed_times(x)[0] + self.ridge * beta

        exact, rough = (
            LinearOperator((self.size, self.size), product, dtype=float)
            for product in (information, lambda vector: metric.solve(vector[None])[0])
        )
        return np.array(
            [
                cg(exact, gradient, rtol=1e-8, maxiter=200, M=rough)[0]
                for gradient in gradients
            ]
        )
