"""The paper's learner: a linear model of the covariates as they are written."""

from dataclasses import dataclass, replace

import numpy as np

from dina.constants import CROWDING_POWER, GLM_MARGIN, LEVEL_RIDGE, WEAK_RIDGE
from dina.learners.base import (
    FittedLearner,
    Learner,
    PenalisedBasis,
    Task,
    with_indicators,
)
from dina.learners.leaveout import leave_out
from dina.learners.linear import Layout, LinearFit, ridge_unit
from dina.numerics.absorbed import Absorbed
from dina.numerics.arrays import ALL, Floats, Ints, take
from dina.numerics.columns import Scaling
from dina.numerics.groups import indicators
from dina.numerics.newton import Optimum, Solution, maximise
from dina.numerics.penalties import Penalty
from dina.numerics.problem import Problem

_FEW_ROWS = 20_000
# Holds the coefficient of a column that does not vary within strata.
_TRACE = 1e-8


@dataclass(frozen=True, eq=False)
class Glm(Learner):
    """A generalised linear model of the nuisance terms as they are written.

    With folds it is unpenalised and each arm has its own coefficients. A ridge penalty is
    added only under separation.

    Attributes
    ----------
    absorbs
        A factor of many levels is absorbed as fixed effects, which the arms share.
    """

    absorbs: bool = True
    scaling: Scaling | None = None
    name = "glm"
    penalised_linear = True

    def view(self, task: Task) -> Task:
        return task if self.absorbs else with_indicators(task, "the paper's algorithm")

    def tune(self, task: Task) -> "Glm":
        # Any scaling gives the same fit; it only has to condition the problem.
        rows = slice(None, None, -(-len(task.arm) // _FEW_ROWS))
        columns, weights = take(task.covariates.columns, rows), task.weights[rows]
        return replace(self, scaling=Scaling.of(columns, weights + 1e-12))

    def fit(self, task: Task, train: Ints, test: Ints) -> FittedLearner:
        if task.covariates.absorbed or not task.response.has_intercept(task.outcome):
            return _fit(task, self._joint(task), train, test)
        every, arm = np.arange(len(task.covariates.columns) + 1), take(task.arm, train)
        layout = Layout(self._features, every, np.ones((1, len(every))))
        groups = (train.compress(arm == each) for each in range(task.arms))
        return _ByArm([_fit(task, layout, rows, test) for rows in groups])

    def leave_out(self, task: Task) -> FittedLearner:
        every = np.arange(len(task.arm))
        train = every if task.weights.all() else np.flatnonzero(task.weights)
        return leave_out(_fit(task, self._joint(task), train, every))

    def basis(self, task: Task) -> PenalisedBasis:
        covariates, weights = task.covariates, task.weights
        coded = [factor.term for factor in covariates.factors]
        numbers = [term not in coded for term in covariates.terms]
        x = covariates.columns[np.array(numbers, dtype=bool)]
        x = Scaling.of(x, weights).apply(x, out=x)
        # Every level has an indicator, so that a factor is the same with columns or without.
        if covariates.factors:
            x = np.vstack(
                [x, *(indicators(f.codes, f.levels) for f in covariates.factors)]
            )
        outcome = task.outcome.take(ALL if weights.all() else np.flatnonzero(weights))
        likelihood, weights, absorbed = (
            task.response.likelihood(outcome),
            outcome.weights,
            covariates.absorbed,
        )
        centre = np.full(
            likelihood.predictors, likelihood.intercept(outcome.offset, weights)
        )
        ones = np.ones((1, len(weights)))
        constant = Problem(
            likelihood, ones, weights[None, None], outcome.offset, Penalty(0.0, centre)
        )
        effect, unit = ridge_unit(constant, outcome)
        information = likelihood.curvature(
            constant.predictor(centre[None]), constant.weights
        )
        crowding = min(sum(numbers) * effect / weights.sum(), 1.0) ** CROWDING_POWER
        weak = 0.0 if likelihood.quadratic else WEAK_RIDGE * unit
        ridge = np.full(len(x), weak)
        ridge[: sum(numbers)] += crowding * information.sum() / likelihood.predictors
        factor = Absorbed(absorbed.codes, absorbed.levels) if absorbed else None
        return PenalisedBasis(x, ridge, weak, factor, weak)

    def _joint(self, task: Task) -> Layout:
        """Lay out one design with each arm's own columns, so that they can share fixed effects."""
        every = np.arange(len(task.covariates.columns) + 1)
        loading = np.repeat(np.eye(task.arms), len(every), axis=1)
        first = int(
            loading.shape[1] > 1 and not task.response.has_intercept(task.outcome)
        )
        feature = np.tile(every, task.arms)[first:]
        return Layout(self._features, feature, loading[:, first:])

    def _features(self, task: Task, rows: Ints) -> Floats:
        assert self.scaling is not None
        return self.scaling.with_constant(take(task.covariates.columns, rows))


@dataclass(frozen=True, eq=False)
class _ByArm:
    fits: list[LinearFit]
    warnings: tuple[str, ...] = ()

    def predict(self, weights: Floats | None = None) -> Floats:
        # The arms have the same columns, so one pass over the rows serves them all.
        betas = [fit.coefficients(weights) for fit in self.fits]
        eta = self.fits[0].multiply(np.concatenate(betas, axis=1))
        for fit, beta, arm_eta in zip(
            self.fits, betas, np.split(eta, len(betas), axis=1), strict=True
        ):
            fit.finish(arm_eta, beta)
        return eta


def _fit(task: Task, layout: Layout, train: Ints, test: Ints) -> LinearFit:
    problem = _pose(task, layout, train)
    start = np.atleast_2d(problem.penalty.centre)
    solution = _solve(task, layout, train, problem)
    if not solution.converged[0]:
        # About one row's worth of information, in the outcome's own units.
        curvature = problem.likelihood.curvature(
            problem.predictor(start), problem.weights
        )
        ridge = np.maximum(problem.penalty.ridge, max(float(curvature.mean()), 1e-3))
        problem = replace(problem, penalty=replace(problem.penalty, ridge=ridge))
        solution = maximise(problem, start)
    return LinearFit(task, layout, train, test, Optimum(problem, solution), GLM_MARGIN)


def _pose(task: Task, layout: Layout, rows: Ints) -> Problem:
    problem = layout.problem(task, rows)
    if problem.factor is None and task.outcome.strata is None:
        return problem
    _, unit = ridge_unit(problem, task.outcome.take(rows))
    ridge = np.where(np.arange(problem.width) < len(problem.x), _TRACE, LEVEL_RIDGE)
    ridge = np.tile(ridge * unit, problem.likelihood.predictors)
    return replace(problem, penalty=replace(problem.penalty, ridge=ridge))


def _solve(task: Task, layout: Layout, train: Ints, problem: Problem) -> Solution:
    """Fit the model; a large one starts from a fit to a subsample, to save iterations."""
    centre, stride = np.atleast_2d(problem.penalty.centre), len(train) // _FEW_ROWS
    if problem.factor:
        return maximise(problem, centre, tolerance=1e-3)
    if stride >= 5 and not problem.likelihood.quadratic:
        rough = maximise(_pose(task, layout, train[::stride]), centre, tolerance=0.1)
        if rough.converged[0]:
            # The part's information serves for a first step.
            step = Optimum(problem, rough).solve(problem.gradient(rough.beta)) / stride
            return maximise(problem, rough.beta + step, tolerance=3e-3)
    return maximise(problem, centre)
