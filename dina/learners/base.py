"""The small protocol that every nuisance learner follows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol, Self

import numpy as np

from dina.errors import DinaError
from dina.families.base import Response
from dina.formula import limits
from dina.numerics.absorbed import Absorbed
from dina.numerics.arrays import Floats, Ints, Rows, take
from dina.numerics.sample import Covariates, Outcome, RowData


@dataclass(frozen=True, eq=False)
class Task(RowData):
    """A nuisance function to predict from the covariates, on the scale of its link.

    Attributes
    ----------
    role
        The name of the nuisance function, for messages.
    arm
        Each row's arm. Predictions are wanted under each of the `arms` arms; a task that
        ignores the treatment, such as the propensity's, has one.
    modifiers
        The effect modifiers, whose slopes differ by arm; none for a task without arms.
    rules
        Indicators of the covariate regions that were found to predict the treatment.
    randomised
        The propensity is known, so that nothing the fit leaves out can confound.
    sparse
        Moreover the fit serves only to make an effect precise, and is not itself reported or
        ranked. So any term may be shrunk away.
    """

    role: str
    response: Response
    outcome: Outcome
    covariates: Covariates
    arm: Ints
    arms: int
    modifiers: Floats
    rules: Floats | None = None
    randomised: bool = False
    sparse: bool = False

    @property
    def weights(self) -> Floats:
        """Give the outcome's weights."""
        return self.outcome.weights

    def weighted(self, weights: Floats) -> Self:
        """Put other weights on the rows."""
        return replace(self, outcome=replace(self.outcome, weights=weights))

    def in_own_arm(self, prediction: Floats) -> Floats:
        """Pick from each row's predictions the one under the arm that it was in."""
        if self.arms == 1:
            return prediction
        return np.take_along_axis(prediction, self.arm[None, None], axis=1)

    def thinned(self, most: int) -> Self:
        """Keep the observations of `subsample`."""
        return self.observations(self.subsample(most))

    def observations(self, rows: Ints) -> Self:
        """Take one observation of each of these rows."""
        if self.outcome.frequency is None and len(rows) == len(self.arm):
            return self
        task = self.take(rows)
        return replace(task, outcome=task.outcome.singly())

    def subsample(self, most: int) -> Ints:
        """List the rows of at most `most` observations with weight, whatever their order."""
        rows = np.flatnonzero(self.weights)
        counts = self.outcome.counts[rows]
        if (total := counts.sum()) > most:
            key = np.zeros(len(self.arm))
            columns = (self.arm, self.outcome.y, *self.covariates.columns)
            for j, x in enumerate(columns):
                key += (x - x.min()) * (np.sqrt(j + 2.5) / (np.ptp(x) or 1))
            if self.covariates.absorbed:
                key += self.covariates.absorbed.codes * 1e-9
            evenly = np.floor((np.arange(most) + 0.5) * (total / most))
            order = np.argsort(key[rows])
            places = np.searchsorted(np.cumsum(counts[order]), evenly, side="right")
            return np.sort(rows[order[places]])
        return np.repeat(rows, counts.astype(np.intp))


@dataclass(frozen=True, eq=False)
class PenalisedBasis:
    """A design matrix without an intercept, its ridge penalties, and any fixed effects.

    Attributes
    ----------
    weak
        The ridge penalty for an added column that is not meant to be shrunk.
    factor, level_ridge
        A factor whose fixed effects are absorbed, without columns, and their ridge penalty.
    offset
        It takes from each row's predictor what its own outcome added through the tuning.
    """

    x: Floats
    ridge: Floats
    weak: float = 0.0
    factor: Absorbed | None = None
    level_ridge: float = 0.0
    offset: Floats | None = None

    @property
    def level_ridges(self) -> Floats:
        """Give the ridge of each level of the factor."""
        return np.full(self.factor.levels if self.factor else 0, self.level_ridge)

    def take(self, rows: Rows) -> Self:
        """Select rows."""
        factor = self.factor and replace(self.factor, codes=self.factor.codes[rows])
        offset = None if self.offset is None else take(self.offset, rows)
        return replace(self, x=take(self.x, rows), factor=factor, offset=offset)


class FittedLearner(Protocol):
    """A fitted learner, with the rows that it is to predict."""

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
    #: Such a model has a `basis`, refits a block of replicates at once, and can leave out.
    penalised_linear: ClassVar[bool] = False

    def check(self, task: Task, *, reweighted: bool) -> None:  # noqa: B027
        """Refuse at once a task that the learner cannot do."""

    def view(self, task: Task) -> Task:
        """Recode the covariates as this learner needs them."""
        return task

    def tune(self, task: Task) -> "Learner":
        """Choose hyperparameters, which then stay fixed over folds and replicates.

        Tuning is not cross-fitted: it may see the outcome of a row that is later predicted.
        """
        return self

    def find_rules(self, task: Task) -> Floats | None:
        """Give indicators of covariate regions in which the tuned propensity model misfits."""
        return None

    @abstractmethod
    def fit(self, task: Task, train: Ints, test: Ints) -> FittedLearner:
        """Learn from the rows `train`, in order to predict the rows `test`."""

    def leave_out(self, task: Task) -> FittedLearner:
        """Fit to all the rows, and give each unit's approximate leave-one-out prediction."""
        raise NotImplementedError

    def basis(self, task: Task) -> PenalisedBasis:
        """Give the design that the arms share, with its penalties; only if `penalised_linear`."""
        raise NotImplementedError


def with_indicators(task: Task, learner: str) -> Task:
    """Give an absorbed factor its columns, for a learner that needs them."""
    factor = task.covariates.absorbed
    if factor is None:
        return task
    if factor.levels > limits.NUISANCE_COLUMNS:
        raise DinaError(
            f"{factor.name!r} has {factor.levels:,} levels, and {learner} would need a "
            f"column for each, past the limit of {limits.NUISANCE_COLUMNS:,}. Use the "
            'default learner, "gam", which needs none.'
        )
    covariates = replace(task.covariates, absorbed=None).with_factor(factor)
    return replace(task, covariates=covariates)
