"""A model that is linear in some features: the engine of "glm" and "gam"."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from dina.learners.base import Task
from dina.numerics.absorbed import Absorbed
from dina.numerics.arrays import ALL, Floats, Ints, Rows, take
from dina.numerics.groups import sum_by
from dina.numerics.hat import Hat, Smoother, Working
from dina.numerics.lazy import Lazy, Matrix, combined, held, is_long, matrix, select
from dina.numerics.likelihoods import Likelihood
from dina.numerics.newton import Guide, maximise
from dina.numerics.penalties import Penalty
from dina.numerics.problem import Problem
from dina.numerics.sample import Outcome

#: Builds ``(features, rows)`` for some rows of a task. The first feature is constant.
Features: TypeAlias = Callable[[Task, Ints], Floats]

_FIRST_ROWS = 10_000


@dataclass(frozen=True, eq=False)
class Layout:
    """Column j of a design is feature ``feature[j]`` times ``loading[arm, j]``.

    The levels of an absorbed factor follow, and are the same in every arm.

    Attributes
    ----------
    cheap
        The features cost so little that a long design is better built anew than held.
    """

    features: Features
    feature: Ints
    loading: Floats
    cheap: bool = False

    def unloaded(self, task: Task, among: Ints, rows: Rows) -> Floats:
        """Give each column's feature in some of the rows `among`."""
        features = self.features(task, among[rows])
        whole = self._in_order and len(features) == len(self.feature)
        return features if whole else features[self.feature]

    @cached_property
    def _in_order(self) -> bool:
        return np.array_equal(self.feature, np.arange(len(self.feature)))

    def columns(self, task: Task, rows: Ints) -> Matrix:
        """Give the design."""
        x = Lazy(partial(self._loaded, task, rows), (len(self.feature), len(rows)))
        return x if self.cheap and is_long(x) else held(x)

    def _loaded(self, task: Task, among: Ints, rows: Rows) -> Floats:
        x, by_arm = self.unloaded(task, among, rows), (self.loading != 1).any(axis=0)
        if by_arm.any():
            x[by_arm] *= take(self.loading.T[by_arm], task.arm[among[rows]])
        return x

    def problem(self, task: Task, rows: Ints) -> Problem:
        """Pose the unpenalised problem, with the penalty's centre at a constant fit."""
        outcome = task.outcome.take(ALL if len(rows) == len(task.arm) else rows)
        likelihood, factor = task.response.likelihood(outcome), None
        intercept = (self.feature == 0) & (self.loading.max(axis=0) == 1)
        centre = intercept * likelihood.level(outcome.offset, outcome.weights)
        if absorbed := task.covariates.absorbed:
            factor = Absorbed(take(absorbed.codes, rows), absorbed.levels)
            centre = np.append(centre, np.zeros(factor.levels))
        return Problem(
            likelihood,
            self.columns(task, rows),
            outcome.weights[None, None],
            outcome.offset,
            Penalty(0.0, np.tile(centre, likelihood.predictors)),
            factor,
        )


def design_effect(residual: Floats, outcome: Outcome) -> float:
    """Give the weight that makes one independent observation.

    It is one for equal weights and single rows. A row of weight two counts as two
    copies in one unit would.
    """
    squares = np.square(residual)
    together = max(np.square(sum_by(residual, outcome.unit)).sum(), squares.sum())
    return float(together / (squares / outcome.weights).sum()) if together else 1.0


def ridge_unit(problem: Problem, outcome: Outcome) -> tuple[float, float]:
    """Give the design effect about a constant, and the scale that a ridge takes."""
    likelihood, u = problem.likelihood, np.atleast_2d(problem.penalty.centre)
    residual = likelihood.residual(problem.predictor(u), problem.weights)[0]
    effect, y = design_effect(residual, outcome), outcome.y
    if likelihood.dispersed and not likelihood.quadratic:
        # The outcome's units are free, and a ridge must follow them.
        total = max(float(y @ outcome.weights), 1e-300)
        return effect, effect * (float(np.square(y) @ outcome.weights) / total or 1.0)
    return effect, effect


def as_smoother(x: Matrix, ridge: Floats, levels: Ints | None) -> Smoother:
    """Describe columns and levels, given the ridges of the one and then the other."""
    return Smoother(x, ridge[: len(x)], levels, 0.0 if levels is None else ridge[-1])


@dataclass(frozen=True, eq=False)
class LinearFit:
    """A solved layout.

    Attributes
    ----------
    margin
        How far a prediction may lie beyond those of the training rows. Past a link, one
        outlying covariate could otherwise outweigh all the other rows.
    """

    task: Task
    layout: Layout
    train: Ints
    test: Ints
    guide: Guide
    margin: float
    warnings: tuple[str, ...] = ()

    def predict(
        self, weights: Floats | None = None, less: Floats | None = None
    ) -> Floats:
        beta = self.coefficients(weights)
        return self.finish(self.multiply(beta), beta, less)

    def coefficients(self, weights: Floats | None) -> Floats:
        """Give ``(replicates, predictors, width)``, refitted if there are weights."""
        beta, problem = self.guide.solution.beta, self.guide.problem
        if weights is not None:
            problem = replace(problem, weights=take(weights, self.train))
            beta = maximise(problem, guide=self.guide).beta
        return beta.reshape(len(beta), -1, problem.width)

    def multiply(self, beta: Floats) -> Floats:
        """Give the columns' part of the predictions."""
        # One of the two middle axes has length one: the arms or the predictors.
        by_arm = beta[..., : len(self.layout.feature)] * self.layout.loading
        eta = combined(by_arm.reshape(-1, by_arm.shape[2]), self.unloaded)
        return eta.reshape(len(beta), -1, len(self.test))

    def finish(self, eta: Floats, beta: Floats, less: Floats | None = None) -> Floats:
        """Add the levels and the offset, and bound the predictions, in place."""
        if absorbed := self.task.covariates.absorbed:
            eta += take(
                beta[..., len(self.layout.feature) :], absorbed.codes[self.test]
            )
        if less is not None:
            eta -= less
        self._bound(eta)
        if self.task.outcome.offset is not None:
            eta += take(self.task.outcome.offset, self.test)
        return eta

    @property
    def units(self) -> Ints | None:
        """Give the unit of each training row."""
        unit = self.task.outcome.unit
        return None if unit is None else take(unit, self.train)

    def hat(self, likelihood: Likelihood, u: Floats) -> Hat:
        """Give the hat matrix of the training rows, under a likelihood of one predictor."""
        problem = self.guide.problem
        ridge = np.broadcast_to(problem.penalty.ridge, problem.size)
        levels = problem.factor.codes if problem.factor else None
        working = Working.of(likelihood, u, problem.weights, by_row=self.units is None)
        return Hat(as_smoother(problem.x, ridge, levels), working)

    @cached_property
    def unloaded(self) -> Matrix:
        """Give each column's feature in the rows to predict."""
        build = partial(self.layout.unloaded, self.task, self.test)
        return matrix(build, len(self.layout.feature), len(self.test))

    def _bound(self, eta: Floats) -> None:
        likelihood = self.guide.problem.likelihood
        if likelihood.quadratic or likelihood.predictors > 1:
            return
        # The bounds of the first rows lie within those of all, and mostly settle it.
        low, high = self._first_bounds
        if not low <= eta.min() <= eta.max() <= high:
            np.clip(eta, *self._bounds, out=eta)

    @cached_property
    def _first_bounds(self) -> tuple[float, float]:
        return self._reach(slice(_FIRST_ROWS))

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        return self._reach(ALL)

    def _reach(self, rows: Rows) -> tuple[float, float]:
        problem, factor = self.guide.problem, self.guide.problem.factor
        factor = factor and replace(factor, codes=factor.codes[rows])
        part = replace(problem, x=select(problem.x, rows), offset=None, factor=factor)
        eta = part.predictor(self.guide.solution.beta)
        return float(eta.min()) - self.margin, float(eta.max()) + self.margin
