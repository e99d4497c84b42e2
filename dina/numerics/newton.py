"""The package's one solver: damped Newton, for a block of weight vectors at once.

A fit to the data uses the exact Hessian. Bootstrap replicates start from that fit and
borrow its Hessian, which secant pairs correct as in L-BFGS. An iteration then costs two
matrix products for the whole block, however wide the design.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.linalg import LinAlgError

from dina.numerics.absorbed import Arrowhead
from dina.numerics.arrays import Bools, Floats
from dina.numerics.columns import whitener
from dina.numerics.problem import Metric, Problem

_HALVINGS = 60
_OVERSHOOT = 0.5
_SHORT = 1e-3
# Squared distances of a replicate from its maximum, in standard errors.
_FARTHEST, _USUAL = 1e-2, 8e-4


@dataclass(frozen=True, eq=False)
class Solution:
    """Where the solver stopped, with the last step, which shows what diverges."""

    beta: Floats
    converged: Bools
    step: Floats
    information: Metric


@dataclass(frozen=True, eq=False)
class Optimum:
    """A solved problem. It is also the warm start of its bootstrap replicates."""

    problem: Problem
    solution: Solution

    @property
    def predictor(self) -> Floats:
        """Give the fitted linear predictors."""
        return self.problem.predictor(self.solution.beta)

    def solve(self, gradients: Floats) -> Floats:
        """Multiply each gradient by the inverse of the solver's last information."""
        information = self.solution.information
        if isinstance(information, Arrowhead):
            return information.solve(gradients)
        return gradients @ self._inverse

    def variances(self) -> Floats:
        """Give the diagonal of the inverse of the information."""
        from scipy.linalg.lapack import dpotrf, dpotri

        information = self.solution.information
        if isinstance(information, Arrowhead):
            return information.variances()
        factor, failed = dpotrf(information)
        return (np.linalg.inv(information) if failed else dpotri(factor)[0]).diagonal()

    @cached_property
    def _inverse(self) -> Floats:
        white = whitener(np.asarray(self.solution.information))
        return white.T @ white

    @cached_property
    def dispersion(self) -> float:
        """Give the fall in twice the objective that one standard error is worth."""
        problem, u = self.problem, self.predictor
        residual = problem.likelihood.residual(u, problem.weights)
        curvature = problem.likelihood.curvature(u, problem.weights)
        return float(np.square(residual).sum() / max(curvature.sum(), 1e-300))


class _Exact:
    """Newton steps. They shrink quadratically at a maximum, and not on separation."""

    iterations = 60

    def __init__(self, problem: Problem, tolerance: float, longest: float) -> None:
        self.problem, self.tolerance, self.longest = problem, tolerance, longest
        self.metric: Callable[[], Metric] | None = None
        self.size = np.inf

    def gradient(self, beta: Floats) -> Floats:
        # So short a step leaves the information as it was.
        if self.size < _SHORT:
            return self.problem.gradient(beta)
        u = self.problem.predictor(beta)
        self.metric = partial(self.problem.metric, u)
        return self.problem.gradient(beta, u)

    def step(self, beta: Floats, gradient: Floats) -> tuple[Floats, Bools]:
        problem = self.problem
        if self.metric:
            self.information, self.metric = self.metric(), None
        exact = problem.likelihood.quadratic
        if isinstance(self.information, Arrowhead):
            step = self.information.solve(gradient)[0]
            exact = exact and problem.likelihood.sets is None
        else:
            step = problem.penalty.step(self.information, gradient[0], beta[0])
        self.size = np.abs(step).max()
        if self.longest < np.inf:
            moved = problem.predictor(beta + step) - problem.predictor(beta)
            step = step / max(np.abs(moved).max() / self.longest, 1)
        return step[None], np.array([exact or self.size < self.tolerance])

    def learn(self, step: Floats, fall: Floats) -> None:
        pass


class _Secant:
    """Quasi-Newton steps, until the next would be below a tenth of a standard error."""

    iterations = 100
    memory = 12

    def __init__(self, problem: Problem, optimum: Optimum) -> None:
        self.gradient = problem.gradient
        self.optimum, self.information = optimum, optimum.solution.information
        self.pairs: list[tuple[Floats, Floats, Floats]] = []
        self.size: Floats | float = 0.0

    def step(self, beta: Floats, gradient: Floats) -> tuple[Floats, Bools]:
        step, shares = gradient, []
        for moved, fall, scale in reversed(self.pairs):
            shares.append(scale * np.vecdot(moved, step)[:, None])
            step = step - shares[-1] * fall
        step = self.optimum.solve(step)
        for moved, fall, scale in self.pairs:
            step += moved * (shares.pop() - scale * np.vecdot(fall, step)[:, None])
        size = np.vecdot(step, gradient)
        # The steps are taken to go on shrinking at their last rate.
        rate = np.where(size < self.size, size / self.size, 1.0)
        left, self.size = size * rate / self.optimum.dispersion, size
        # Stopping short narrows the replicates' spread, so most must be far nearer.
        near = np.fmin(left, _FARTHEST).sum() <= _USUAL * len(left)
        small = left <= (_FARTHEST if near else _USUAL)
        # An outcome without noise has no standard error to measure steps by.
        return step, small | (np.abs(step).max(axis=1) <= 1e-12 * np.abs(beta).max())

    def learn(self, step: Floats, fall: Floats) -> None:
        product = np.vecdot(step, fall)[:, None]
        scale = np.where(product > 0, 1 / product, 0.0)
        self.pairs = [*self.pairs[1 - self.memory :], (step, fall, scale)]


def maximise(
    problem: Problem,
    start: Floats | None = None,
    *,
    warm_start: Optimum | None = None,
    tolerance: float = 1e-5,
    longest: float = np.inf,
) -> Solution:
    """Maximise a concave problem for each of its weight vectors.

    Parameters
    ----------
    start
        Coefficients to begin at: by default those of the warm start, or zeros.
    warm_start
        The solved problem of which this one is a block of replicates. Without it there
        must be one weight vector.
    tolerance
        Without a warm start, the size of the last step. The error left is near its square.
    longest
        Without a warm start, the most by which one step may move a linear predictor.
    """
    rule = (
        _Exact(problem, tolerance, longest)
        if warm_start is None
        else _Secant(problem, warm_start)
    )
    if start is None:
        start = (
            np.zeros((1, problem.size))
            if warm_start is None
            else warm_start.solution.beta
        )
    # An overflow is a failed step, which the halving handles.
    with np.errstate(all="ignore"):
        beta = start
        gradient = rule.gradient(beta)
        active = np.isfinite(gradient).all(axis=1)
        converged, step = np.zeros_like(active), np.zeros_like(gradient)
        for _ in range(rule.iterations):
            try:
                step, last = rule.step(beta, gradient)
            except LinAlgError:
                break
            converged |= active & last
            beta = beta + np.where((active & last)[:, None], step, 0.0)
            active &= ~last
            if not active.any():
                break
            step[~active] = 0.0
            new_gradient, stuck = _damp(rule, problem, beta, step, gradient, active)
            active &= ~stuck
            rule.learn(step, gradient - new_gradient)
            beta, gradient = beta + step, new_gradient
    return Solution(beta, converged, step, rule.information)


def _damp(
    rule: _Exact | _Secant,
    problem: Problem,
    beta: Floats,
    step: Floats,
    gradient: Floats,
    active: Bools,
) -> tuple[Floats, Bools]:
    """Halve each replicate's step, in place, while it runs far past the top.

    The slope at the step's end tells that, as in Hager and Zhang's approximate Wolfe
    condition. Unlike the objective, it needs no logarithms and survives rounding.
    """
    for _ in range(_HALVINGS):
        reached, rise = rule.gradient(beta + step), problem.penalty.rise(beta, step)
        before, after = (np.vecdot(slope, step) - rise for slope in (gradient, reached))
        worse = active & ~(np.isfinite(after) & (after >= -_OVERSHOOT * np.abs(before)))
        if not worse.any():
            break
        step[worse] /= 2
    step[worse] = 0.0
    return reached, worse
