"""The paper's learner: an unpenalised linear model for each arm."""

from dataclasses import dataclass, replace

import numpy as np

from dina.arrays import Floats, Ints, take
from dina.learners.base import Learner, Task
from dina.learners.linear import Layout, LinearFit
from dina.numerics.columns import Scaling
from dina.numerics.newton import Guide, Problem, Solution, maximise

_FEW_ROWS = 20_000
# Wide enough to leave the paper's algorithm as it is, but for a gross outlier.
_MARGIN = 5.0


@dataclass(frozen=True, eq=False)
class Glm(Learner):
    """On separation or rank loss a light ridge steps in, so the fit never fails."""

    scaling: Scaling | None = None
    name = "glm"
    quick = True

    def tune(self, task: Task) -> "Glm":
        # Any scaling gives the same fit; it only has to condition the problem.
        rows = slice(None, None, -(-len(task.arm) // _FEW_ROWS))
        return Glm(Scaling.of(take(task.covariates, rows), task.weights[rows] + 1e-12))

    def fit(self, task: Task, train: Ints, test: Ints) -> "_ByArm":
        every = np.arange(len(task.covariates) + 1)
        if task.response.has_level:
            layout = Layout(self._features, every, np.ones((1, len(every))))
            arm = take(task.arm, train)
            groups = [train.compress(arm == each) for each in range(task.arms)]
        else:
            # Apart, the arms would each lose their level; they share one baseline.
            loading = np.repeat(np.eye(task.arms), len(every), axis=1)
            first = int(loading.shape[1] > 1)
            feature = np.tile(every, task.arms)[first:]
            layout = Layout(self._features, feature, loading[:, first:])
            groups = [train]
        return _ByArm([_fit(task, layout, rows, test) for rows in groups])

    def _features(self, task: Task, rows: Ints) -> Floats:
        assert self.scaling is not None
        features = np.empty((len(task.covariates) + 1, len(rows)))
        features[0] = 1
        covariates = task.covariates.take(rows, axis=1, out=features[1:], mode="clip")
        self.scaling.apply(covariates, out=covariates)
        return features


@dataclass(frozen=True, eq=False)
class _ByArm:
    fits: list[LinearFit]
    warnings: tuple[str, ...] = ()

    def predict(self, weights: Floats | None = None) -> Floats:
        parts = [fit.predict(weights) for fit in self.fits]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def _fit(task: Task, layout: Layout, train: Ints, test: Ints) -> LinearFit:
    problem = layout.problem(task, train)
    start = np.atleast_2d(problem.penalty.centre)
    solution = _solve(task, layout, train, problem)
    if not solution.converged[0]:
        # About one row's worth of information, in the outcome's own units.
        curvature = problem.likelihood.curvature(
            problem.predictor(start), problem.weights
        )
        ridge = max(float(curvature.mean()), 1e-3)
        problem = replace(problem, penalty=replace(problem.penalty, ridge=ridge))
        solution = maximise(problem, start)
    return LinearFit(task, layout, train, test, Guide(problem, solution), _MARGIN)


def _solve(task: Task, layout: Layout, train: Ints, problem: Problem) -> Solution:
    """Spare a large fit most passes over the rows, by fitting a part of them first."""
    centre, stride = np.atleast_2d(problem.penalty.centre), len(train) // _FEW_ROWS
    if stride >= 5 and not problem.likelihood.quadratic:
        rough = maximise(layout.problem(task, train[::stride]), centre, tolerance=0.1)
        if rough.converged[0]:
            return maximise(problem, rough.beta, tolerance=1e-3)
    return maximise(problem, centre)
