"""A model that is linear in some features: the engine of "glm" and "gam"."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from dina.arrays import Floats, Ints, chunks, take
from dina.learners.base import Task
from dina.numerics.newton import Guide, Problem, maximise
from dina.numerics.penalties import Penalty

#: Builds ``(features, rows)`` for some rows of a task. The first feature is constant.
Features: TypeAlias = Callable[[Task, Ints], Floats]

_CACHED_ROWS = 200_000


@dataclass(frozen=True, eq=False)
class Layout:
    """Column j of a design is feature ``feature[j]`` times ``loading[arm, j]``."""

    features: Features
    feature: Ints
    loading: Floats

    def unloaded(self, task: Task, rows: Ints) -> Floats:
        """Give each column's feature."""
        features = self.features(task, rows)
        in_order = np.array_equal(self.feature, np.arange(len(features)))
        return features if in_order else features[self.feature]

    def columns(self, task: Task, rows: Ints) -> Floats:
        """Build the design, a run of rows at a time."""
        x = np.empty((len(self.feature), len(rows)))
        by_arm = (self.loading != 1).any(axis=0)
        for run in chunks(len(rows), len(x)):
            x[:, run] = self.unloaded(task, rows[run])
            if by_arm.any():
                x[by_arm, run] *= take(self.loading.T[by_arm], task.arm[rows[run]])
        return x

    def problem(self, task: Task, rows: Ints) -> Problem:
        """Pose the unpenalised problem, with the penalty's centre at a constant fit."""
        likelihood = task.response.likelihood(task.outcome.take(rows))
        weights, offset = take(task.weights, rows), task.offset_at(rows)
        intercept = (self.feature == 0) & (self.loading.max(axis=0) == 1)
        centre = np.tile(
            intercept * likelihood.level(offset, weights), likelihood.predictors
        )
        x = self.columns(task, rows)
        return Problem(likelihood, x, weights[None, None], offset, Penalty(0.0, centre))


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

    def predict(self, weights: Floats | None = None) -> Floats:
        beta = self.guide.solution.beta
        if weights is not None:
            problem = replace(self.guide.problem, weights=take(weights, self.train))
            beta = maximise(problem, guide=self.guide).beta
        # One of the two middle axes has length one: the arms or the predictors.
        by_arm = (
            beta.reshape(len(beta), -1, len(self.layout.feature)) * self.layout.loading
        )
        eta = self._multiply(by_arm.reshape(-1, by_arm.shape[2]))
        if self._bounds is not None:
            np.clip(eta, *self._bounds, out=eta)
        if self.task.offset is not None:
            eta += take(self.task.offset, self.test)
        return eta.reshape(len(beta), -1, len(self.test))

    @cached_property
    def _bounds(self) -> tuple[float, float] | None:
        problem = self.guide.problem
        if problem.likelihood.quadratic or problem.likelihood.predictors > 1:
            return None
        eta = replace(problem, offset=None).predictor(self.guide.solution.beta)
        return float(eta.min()) - self.margin, float(eta.max()) + self.margin

    def _multiply(self, beta: Floats) -> Floats:
        if len(self.test) <= _CACHED_ROWS:
            return beta @ self._test_columns
        eta = np.empty((len(beta), len(self.test)))
        for run in chunks(len(self.test), beta.shape[1]):
            eta[:, run] = beta @ self.layout.unloaded(self.task, self.test[run])
        return eta

    @cached_property
    def _test_columns(self) -> Floats:
        return self.layout.unloaded(self.task, self.test)
