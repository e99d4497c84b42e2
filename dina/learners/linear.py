"""A model that is linear in some features: the engine of "glm" and "gam"."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from dina.learners.base import Task
from dina.numerics.absorbed import Absorbed
from dina.numerics.arrays import ALL, Floats, Ints, chunks, take
from dina.numerics.newton import Optimum, maximise
from dina.numerics.penalties import Penalty
from dina.numerics.problem import Problem
from dina.numerics.sample import Outcome

#: Builds ``(features, rows)`` for some rows of a task. The first feature is constant.
Features: TypeAlias = Callable[[Task, Ints], Floats]


@dataclass(frozen=True, eq=False)
class Layout:
    """Column j of a design is feature ``feature[j]`` times ``loading[arm, j]``.

    The levels of an absorbed factor follow, and are the same in every arm.
    """

    features: Features
    feature: Ints
    loading: Floats

    def unloaded(self, task: Task, rows: Ints) -> Floats:
        """Give each column's feature in some rows, before it is multiplied by the arm's loading."""
        return self.features(task, rows)[self.feature]

    def columns(self, task: Task, rows: Ints) -> Floats:
        """Give the design."""
        x, by_arm = (
            np.empty((len(self.feature), len(rows))),
            (self.loading != 1).any(axis=0),
        )
        for chunk in chunks(len(rows), len(x)):
            x[:, chunk] = self.unloaded(task, rows[chunk])
            x[by_arm, chunk] *= take(self.loading.T[by_arm], task.arm[rows[chunk]])
        return x

    def problem(self, task: Task, rows: Ints) -> Problem:
        """Set up the fit without a penalty yet; one added later shrinks to the intercept's fit."""
        outcome = task.outcome.take(ALL if len(rows) == len(task.arm) else rows)
        likelihood, factor = task.response.likelihood(outcome), None
        intercept = (self.feature == 0) & (self.loading.max(axis=0) == 1)
        centre = intercept * likelihood.intercept(outcome.offset, outcome.weights)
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
    """Give the design effect: the total weight that is worth one independent observation.

    It is one for unit weights and no clusters. A row of weight two counts as two copies in
    one cluster would.
    """
    apart = outcome.squares(residual).sum()
    together = max(outcome.squares(residual, outcome.unit).sum(), apart)
    unweighted = (np.square(residual) / outcome.weights).sum()
    return float(together / unweighted) if together else 1.0


def ridge_unit(problem: Problem, outcome: Outcome) -> tuple[float, float]:
    """Give the design effect of the intercept-only fit, and the unit of a ridge penalty."""
    likelihood, u = problem.likelihood, np.atleast_2d(problem.penalty.centre)
    residual = likelihood.residual(problem.predictor(u), problem.weights)[0]
    effect, y = design_effect(residual, outcome), outcome.y
    if likelihood.dispersed and not likelihood.quadratic:
        # The outcome's units are free, and a ridge must follow them.
        total = max(float(y @ outcome.weights), 1e-300)
        return effect, effect * (float(np.square(y) @ outcome.weights) / total or 1.0)
    return effect, effect


@dataclass(frozen=True, eq=False)
class LinearFit:
    """A fitted linear model, with the rows that it was trained on and those it predicts.

    Attributes
    ----------
    margin
        How far a prediction may lie beyond those of the training rows. With a non-identity
        link, one outlying covariate could otherwise outweigh all the other rows.
    """

    task: Task
    layout: Layout
    train: Ints
    test: Ints
    optimum: Optimum
    margin: float
    warnings: tuple[str, ...] = ()

    def predict(
        self, weights: Floats | None = None, less: Floats | None = None
    ) -> Floats:
        beta = self.coefficients(weights)
        return self.finish(self.multiply(beta), beta, less)

    def coefficients(self, weights: Floats | None) -> Floats:
        """Give ``(replicates, predictors, width)``, refitted if there are weights."""
        beta, problem = self.optimum.solution.beta, self.optimum.problem
        if weights is not None:
            problem = replace(problem, weights=take(weights, self.train))
            beta = maximise(problem, warm_start=self.optimum).beta
        return beta.reshape(len(beta), -1, problem.width)

    def multiply(self, beta: Floats) -> Floats:
        """Give the columns' part of the predictions."""
        # One of the two middle axes has length one: the arms or the predictors.
        by_arm = beta[..., : len(self.layout.feature)] * self.layout.loading
        eta = by_arm.reshape(-1, by_arm.shape[2]) @ self.unloaded
        return eta.reshape(len(beta), -1, len(self.test))

    def finish(self, eta: Floats, beta: Floats, less: Floats | None = None) -> Floats:
        """Add the fixed effects and the offset, and clip the predictions, in place."""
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

    @cached_property
    def unloaded(self) -> Floats:
        """Give each column's feature in the rows to predict."""
        return self.layout.unloaded(self.task, self.test)

    def _bound(self, eta: Floats) -> None:
        likelihood = self.optimum.problem.likelihood
        if not likelihood.quadratic and likelihood.predictors == 1:
            np.clip(eta, *self._bounds, out=eta)

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        eta = self.optimum.problem.times(self.optimum.solution.beta)
        return float(eta.min()) - self.margin, float(eta.max()) + self.margin
