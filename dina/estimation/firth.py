"""The outcome model under Firth's penalty, which keeps a separated effect finite (S2)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dina.constants import PROFILE_ROOTS
from dina.estimation.outcome_model import OutcomeModel
from dina.numerics.arrays import Floats, Ints, few_columns
from dina.numerics.columns import whitener
from dina.numerics.likelihoods import Likelihood
from dina.numerics.newton import maximise
from dina.numerics.penalties import Penalty
from dina.numerics.problem import Problem

_DIFFERENCE = 0.01
# Past its top the penalised likelihood falls too gently for the solver to see an overshoot.
_LONGEST_STEP = 5.0
# A step of the profile that lands further out is shortened: no spline could bridge the gap.
_FARTHEST_ROOT, _RETRIES = 2 * PROFILE_ROOTS[-1], 5


@dataclass(frozen=True, eq=False)
class Jeffreys(Likelihood):
    """A likelihood plus half the log determinant of the information of the columns `x`."""

    base: Likelihood
    x: Floats
    ridge: Floats

    @property
    def sets(self) -> Ints | None:
        return self.base.sets

    def _information(self, u: Floats, w: Floats) -> Floats:
        return self.base.information(self.x, u, w) + np.diag(self.ridge)

    def value(self, u: Floats, w: Floats) -> Floats:
        return self.base.value(u, w) + np.linalg.slogdet(self._information(u, w))[1] / 2

    def residual(self, u: Floats, w: Floats) -> Floats:
        residual, information = self.base.residual(u, w), self._information(u, w)
        if not np.isfinite(information).all():
            return residual * np.nan
        # The penalty's gradient is a sum of second derivatives of the residuals, along axes
        # of unit information. Differences give those alike for every likelihood.
        total, white = residual.copy(), whitener(information)
        for some in few_columns(self.x):
            axes = white[some] @ self.x
            step = _DIFFERENCE / np.maximum(
                np.abs(axes).max(axis=1, keepdims=True), 1e-100
            )
            both = sum(
                self.base.residual(u + sign * step * axes, w) for sign in (1, -1)
            )
            total -= ((both - 2 * residual) / np.square(step)).sum(axis=1) / 2
        return total

    def curvature(self, u: Floats, w: Floats) -> Floats:
        return self.base.curvature(u, w)

    def information(self, x: Floats, u: Floats, w: Floats) -> Floats:
        return self.base.information(x, u, w)


@dataclass(frozen=True, eq=False)
class Firth:
    """The solved model, on columns of which none is aliased.

    Attributes
    ----------
    free
        The number of unpenalised columns. They come first, and hold the effect.
    """

    problem: Problem
    theta: Floats
    to_effects: Floats
    free: int

    @classmethod
    def of(cls, model: OutcomeModel) -> Self:
        """Fit the model again. The levels of an absorbed factor stay as they were."""
        old, fitted = model.optimum.problem, model.optimum.solution.beta.copy()
        ridge, centre = (
            old.ridge[: len(old.x)],
            np.asarray(old.penalty.centre)[: len(old.x)],
        )
        free = ridge <= ridge[0]
        fitted[:, : len(old.x)] = centre
        offset = old.predictor(fitted)
        information = old.likelihood.information(old.x[free], offset, old.weights)
        values, axes = np.linalg.eigh(information)
        axes = axes[:, values > 1e-9 * values.max(initial=0)].T
        x = np.vstack([axes @ old.x[free], old.x[~free]])
        ridge = np.append(np.zeros(len(axes)), ridge[~free])
        problem = Problem(
            Jeffreys(old.likelihood, x, ridge),
            x,
            old.weights,
            offset[0],
            Penalty(ridge),
        )
        to_effects = model.to_effects[:, : len(old.x)][:, free] @ axes.T
        solution = maximise(problem, tolerance=1e-6, longest=_LONGEST_STEP)
        return cls(problem, solution.beta[0], to_effects, len(axes))

    @property
    def beta(self) -> Floats:
        """Give the coefficients of the effect."""
        return self.to_effects @ self.theta[: self.free]

    @np.errstate(
        all="ignore"
    )  # A step that overflows only ends that side of the profile.
    def profile(self, contrast: Floats, dispersion: float) -> tuple[Floats, Floats]:
        """Give values of a contrast, and the signed root of the likelihood ratio at each (S3)."""
        whole, gradient = self.problem, contrast @ self.to_effects
        # Turn the free columns so that the contrast is the first coefficient alone.
        turn = np.eye(whole.size)
        turn[: self.free, : self.free] = np.linalg.svd(gradient[None])[2]
        turn[0, : self.free] = gradient / (gradient @ gradient)
        x, theta = turn @ whole.x, np.linalg.solve(turn.T, self.theta)
        rest = replace(whole, x=x[1:], penalty=Penalty(whole.ridge[1:]))
        covariance = np.linalg.inv(turn @ whole.information(self.theta[None]) @ turn.T)
        top, points = _objective(whole, self.theta[None]), [(theta[0], 0.0)]

        def fitted(value: float, start: Floats) -> tuple[Floats, float]:
            problem, beta = (
                replace(rest, offset=whole.offset + value * x[0]),
                start[None],
            )
            if beta.size:
                beta = maximise(
                    problem, beta, tolerance=0.01, longest=_LONGEST_STEP
                ).beta
            return beta, np.sqrt(
                2 * max(top - _objective(problem, beta), 0) / dispersion
            )

        for side in (-1, 1):
            value, others, root = theta[0], theta[1:], 0.0
            pace, tangent = (
                np.sqrt(covariance[0, 0] * dispersion),
                covariance[0, 1:] / covariance[0, 0],
            )
            for wanted in PROFILE_ROOTS:
                for _ in range(_RETRIES):
                    step = side * pace * max(wanted - root, 0.3)
                    beta, reached = fitted(value + step, others + step * tangent)
                    if not reached > _FARTHEST_ROOT:
                        break
                    pace /= 4
                if not root < reached <= _FARTHEST_ROOT or value + step == value:
                    break
                pace, tangent = (
                    min(abs(step) / (reached - root), 3 * pace),
                    (beta[0] - others) / step,
                )
                value, others, root = value + step, beta[0], reached
                points.append((value, side * root))
        values, roots = np.array(sorted(points)).T
        return values, roots


def _objective(problem: Problem, beta: Floats) -> float:
    with np.errstate(all="ignore"):
        value = problem.likelihood.value(problem.predictor(beta), problem.weights)[0]
    return float(value - problem.ridge @ np.square(beta[0]) / 2)
