"""The main effects of "gam": numeric covariates, factors' indicators and rules."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dina.constants import COMMON_LEVEL
from dina.learners.base import Task
from dina.numerics.arrays import Bools, Floats, Ints, take
from dina.numerics.columns import Scaling
from dina.numerics.groups import indicators
from dina.numerics.outliers import NormalScores


@dataclass(frozen=True, eq=False)
class MainEffects:
    """Centred main effects: the numeric covariates, every level of each factor, then rules.

    A skewed covariate is moved towards its normal scores, and gross outliers are replaced by
    the median. Continuous covariates are scaled to unit variance. Indicators are not, or a rare
    level would be left almost unpenalised.

    Attributes
    ----------
    numbers
        The covariate columns that belong to no factor.
    continuous
        The transformation of each main effect that has more than two values.
    block
        For each main effect, the group with which it shares a penalty.
    common
        Which main effects may enter products, and differ by arm.
    original_scaling
        The scaling of `original_columns`.
    """

    numbers: Ints
    continuous: dict[int, NormalScores]
    block: Ints
    common: Bools
    scaling: Scaling
    original_scaling: Scaling

    @classmethod
    def of(cls, task: Task) -> Self:
        """Measure the covariates of a task."""
        covariates, weights = task.covariates, task.weights
        coded = [factor.term for factor in covariates.factors]
        numbers = np.flatnonzero([term not in coded for term in covariates.terms])
        x = covariates.columns[numbers]
        low, high = x.min(axis=1), x.max(axis=1)
        binary = ((x == low[:, None]) | (x == high[:, None])).all(axis=1)
        continuous = {
            int(j): NormalScores.of(x[j], weights, covariates.fences[numbers[j]])
            for j in np.flatnonzero(~binary)
        }
        rules = 0 if task.rules is None else len(task.rules)
        sizes = (
            [1] * len(x) + [factor.levels for factor in covariates.factors] + [rules]
        )
        block = np.repeat(np.arange(len(sizes)), sizes)
        unset = Scaling(np.empty(0), np.empty(0))
        effects = cls(numbers, continuous, block, block < len(x), unset, unset)

        every = np.arange(len(weights))
        scaling = Scaling.of(effects._raw(task, every), weights)
        scaling.scale[len(x) :] = 1
        scaling.scale[: len(x)][binary] = np.where(high > low, high - low, 1.0)[binary]
        common = effects.common | (
            (scaling.centre >= COMMON_LEVEL) & (block < len(sizes) - 1)
        )
        originals = Scaling.of(effects._lost(task, every), weights)
        return replace(
            effects, common=common, scaling=scaling, original_scaling=originals
        )

    def __len__(self) -> int:
        return len(self.block)

    def __call__(self, task: Task, rows: Ints) -> Floats:
        raw = self._raw(task, rows)
        return self.scaling.apply(raw, out=raw)

    def original_columns(self, task: Task, rows: Ints) -> Floats:
        """Give the untransformed covariates and their outliers, in case the fit needs them."""
        return self.original_scaling.apply(self._lost(task, rows))

    def _raw(self, task: Task, rows: Ints) -> Floats:
        covariates = task.covariates
        x = take(covariates.columns, rows)[self.numbers]
        for j, transform in self.continuous.items():
            x[j] = transform(x[j])
        parts = [
            indicators(factor.codes[rows], factor.levels)
            for factor in covariates.factors
        ]
        rules = [] if task.rules is None else [take(task.rules, rows)]
        return np.vstack([x, *parts, *rules]) if parts or rules else x

    def _lost(self, task: Task, rows: Ints) -> Floats:
        columns = take(task.covariates.columns, rows)
        lost = [
            column
            for j, covariate in self.continuous.items()
            if covariate.changes
            for column in covariate.lost(columns[self.numbers[j]])
        ]
        return np.reshape(lost, (len(lost), len(rows)))
