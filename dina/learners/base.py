"""The small protocol that every nuisance learner follows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from dina.arrays import Floats, Ints, take
from dina.families.base import Response
from dina.sample import Outcome, RowData


@dataclass(frozen=True, eq=False)
class Task(RowData):
    """Something to predict from the covariates, on the scale of its link.

    Attributes
    ----------
    role
        What the prediction is for, in messages.
    arm
        Predictions are wanted under each of `arms` arms. A task without arms has one.
    weights
        Rows of weight zero are predicted but never learned from.
    modifiers
        Columns along which the arms are known to differ; none for a task without arms.
    """

    role: str
    response: Response
    outcome: Outcome
    covariates: Floats
    names: tuple[str, ...]
    terms: tuple[int, ...]
    weights: Floats
    arm: Ints
    arms: int
    modifiers: Floats
    offset: Floats | None = None
    cluster: Ints | None = None

    def offset_at(self, rows: Ints) -> Floats | None:
        """Select rows of the offset, if there is one."""
        return None if self.offset is None else take(self.offset, rows)

    def own(self, prediction: Floats) -> Floats:
        """Pick from a prediction the arm that each row was in."""
        if self.arms == 1:
            return prediction
        return np.take_along_axis(prediction, self.arm[None, None], axis=1)


class Fit(Protocol):
    """A learner fitted on one fold's training rows."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """List what an outside library warned of."""

    def predict(self, weights: Floats | None = None) -> Floats:
        """Predict the held-out rows, as ``(replicates, arms or k, rows)``.

        Given a block of weights for all the task's rows, refit under each first.
        """


class Learner(ABC):
    """A way to estimate a nuisance function."""

    name: str
    #: A refit costs little more than a matrix product, and releases the GIL.
    quick: ClassVar[bool] = False

    def check(self, task: Task, *, reweighted: bool) -> None:  # noqa: B027
        """Refuse at once a task that the learner cannot do."""

    def tune(self, task: Task) -> "Learner":
        """Make the choices that are then held over folds and replicates."""
        return self

    @abstractmethod
    def fit(self, task: Task, train: Ints, test: Ints) -> Fit:
        """Learn from the rows `train`, in order to predict the rows `test`."""
