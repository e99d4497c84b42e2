"""The reference arm's model with the propensity among its covariates, for PA-X."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dina.estimation.tasks import adjusted_task, propensity_task
from dina.learners.base import FittedLearner, Learner, Task
from dina.numerics.arrays import Floats, Ints
from dina.numerics.likelihoods import class_probabilities


@dataclass(frozen=True, eq=False)
class Adjusted(Learner):
    """Fits a propensity on the training rows, and then the outcome beside it.

    Out-of-fold propensities would not do. They are nearly collinear with the
    covariates, and would come from other models in the training and the held-out rows.
    """

    outcome: Learner
    propensity: Learner
    name = "propensity-adjusted"

    def fit(self, task: Task, train: Ints, test: Ints) -> FittedLearner:
        control = train[task.arm[train] == 0]
        return self._beside(
            task, train, lambda wide: self.outcome.fit(wide, control, test)
        )

    def leave_out(self, task: Task) -> FittedLearner:
        return self._beside(task, np.arange(len(task.arm)), self.outcome.leave_out)

    def _beside(
        self, task: Task, train: Ints, learn: Callable[[Task], FittedLearner]
    ) -> FittedLearner:
        assignment = self.propensity.view(propensity_task(task))
        propensity = self.propensity.fit(assignment, train, np.arange(len(task.arm)))
        return _AdjustedFit(self.outcome, learn, task, propensity)


@dataclass(frozen=True, eq=False)
class _AdjustedFit:
    learner: Learner
    learn: Callable[[Task], FittedLearner]
    task: Task
    propensity: FittedLearner
    warnings: tuple[str, ...] = ()

    def predict(self, weights: Floats | None = None) -> Floats:
        # The very columns change with each replicate, so each is a fit of its own.
        propensities = class_probabilities(self.propensity.predict(weights))
        replicates = [self.task.weights] if weights is None else weights[:, 0]
        tasks = (
            adjusted_task(self.learner.view(self.task.weighted(w)), e)
            for w, e in zip(replicates, propensities, strict=True)
        )
        return np.concatenate([self.learn(task).predict() for task in tasks])
