"""Step one's models: which there are, who learns each, and how they are tuned."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from dina.errors import Notes
from dina.estimation import tasks
from dina.estimation.nuisances import Split
from dina.estimation.plan import Plan
from dina.families.base import Family, Nuisance
from dina.learners.base import Learner, PenalisedBasis, Task
from dina.numerics.arrays import Floats
from dina.numerics.sample import Sample


class Tuned(NamedTuple):
    """A learner that is tuned to a task, and the task as it sees it."""

    learner: Learner
    task: Task

    @classmethod
    def of(cls, learner: Learner, task: Task) -> Self:
        """Tune the learner."""
        task = learner.view(task)
        return cls(learner.tune(task), task)

    def basis(self) -> PenalisedBasis:
        """Build the columns of a penalised linear learner."""
        return self.learner.basis(self.task)

    def predict(self) -> Floats:
        """Learn from the rows that have weight, and predict every row."""
        train, every = np.flatnonzero(self.task.weights), np.arange(len(self.task.arm))
        return self.learner.fit(self.task, train, every).predict()


@dataclass(frozen=True, eq=False)
class NuisanceFitter(ABC):
    """Step one on a sample. A subclass says from which rows each row is predicted.

    The models are the propensity's, the outcome's and those that the family lists. Each is
    tuned when it is first needed.
    """

    sample: Sample
    family: Family
    plan: Plan

    @abstractmethod
    def fit(self, notes: Notes) -> list[Split]:
        """Learn the nuisances of each split."""

    def predict(self) -> Floats:
        """Learn from the rows that have weight, and give all rows' ``(causes, arms, rows)``."""
        return np.array([self._predict_outcome(), *self.predict_competing()])

    def predict_competing(self) -> list[Floats]:
        """Do the same for the other causes alone."""
        return [
            self._predict(self._task_of(nuisance))
            for nuisance in self._listed
            if nuisance.cause
        ]

    @property
    def propensity(self) -> Tuned | None:
        """Give the model of the propensity, unless that is known."""
        return self._with_rules[1]

    @cached_property
    def outcome(self) -> Tuned:
        """Give the model of the outcome."""
        return self._tune(self._task)

    @property
    def _task(self) -> Task:
        return self._with_rules[0]

    @cached_property
    def _with_rules(self) -> tuple[Task, Tuned | None]:
        """Give the outcome's task and the propensity's model, with any rules of treatment."""
        task = tasks.outcome_task(self.sample, self.family)
        if self.sample.propensity is not None:
            return task, None
        learner = self.plan.propensity_learner
        model = Tuned.of(learner, tasks.propensity_task(task))
        if (rules := model.learner.find_rules(model.task)) is not None:
            task = replace(task, rules=rules)
            model = Tuned.of(learner, tasks.propensity_task(task))
        return task, model

    @property
    def _listed(self) -> list[Nuisance]:
        listed = self.family.nuisances(self.sample.outcome)
        return [
            nuisance
            for nuisance in listed
            if not (nuisance.optional and self.plan.paper)
        ]

    def _task_of(self, nuisance: Nuisance, eta: Floats | None = None) -> Task:
        """Pose a listed task. If it depends on the outcome's `eta`, that is given or fitted."""
        outcome = nuisance.outcome
        if callable(outcome):
            eta = self.outcome.predict() if eta is None else eta
            outcome = outcome(self.outcome.task.in_own_arm(eta)[0, 0])
        role = f"{nuisance.name} model"
        return tasks.side_task(self._task, role, nuisance.response, outcome)

    def _tune(self, task: Task) -> Tuned:
        return Tuned.of(self.plan.learner, task)

    def _predict_outcome(self) -> Floats:
        return self._predict(self._task)

    def _predict(self, task: Task) -> Floats:
        if tasks.is_empty(task):
            return np.zeros((task.arms, len(task.arm)))
        return Tuned.of(self.plan.learner, task).predict()[0]
