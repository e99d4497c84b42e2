"""The paper's learner: an unpenalised linear model for each arm."""

from dataclasses import dataclass, replace

import numpy as np

from dina.arrays import Floats, Ints, take
from dina.learners.base import Learner, Task
from dina.learners.linear import Layout, LinearFit
from dina.numerics.columns import Scaling
from dina.numerics.newton import Guide, maximise

_ROWS_FOR_SCALING = 20_000


@dataclass(frozen=True, eq=False)
class Glm(Learner):
    """On separation or rank loss a light ridge steps in, so the fit never fails."""

    scaling: Scaling | None = None
    name = "glm"
    quick = True

    def tune(self, task: Task) -> "Glm":
        # Any scaling gives the same fit; it only has to condition the problem.
        rows = slice(None, None, -(-len(task.arm) // _ROWS_FOR_SCALING))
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
            layout, groups = (
                Layout(self._features, feature, loading[:, first:]),
                [train],
            )
        return _ByArm([_fit(task, layout, rows, test) for rows in groups])

    def _features(self, task: Task, rows: Ints) -> Floats:
        assert self.scaling is not None
        features = np.empty((len(task.covariates) + 1, len(rows)))
        features[0] = 1
        self.scaling.apply(take(task.covariates, rows), out=features[1:])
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
    solution = maximise(problem, start)
    if not solution.converged[0]:
        # About one row's worth of information, in the outcome's own units.
        curvature = problem.likelihood.curvature(
            problem.predictor(start), problem.weights
        )
        ridge = max(float(curvature.mean()), 1e-3)
        problem = replace(problem, penalty=replace(problem.penalty, ridge=ridge))
        solution = maximise(problem, start)
    return LinearFit(task, layout, train, test, Guide(problem, solution))
