"""The main effects of "gam": straightened numbers, factors' levels and rules."""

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
    """Centred main effects: the numbers, then every level of each factor, then rules.

    Numbers are scaled to unit variance. Indicators are not, or a rare level would be
    left almost unpenalised.

    Attributes
    ----------
    numbers
        The covariates that belong to no factor.
    continuous
        By main effect, the numbers of more than two values.
    block
        For each main effect, the group with which it shares a penalty.
    common
        Which main effects may enter products, and differ by arm.
    lines
        The scaling of what straightening took from the numbers.
    """

    numbers: Ints
    continuous: dict[int, NormalScores]
    block: Ints
    common: Bools
    scaling: Scaling
    lines: Scaling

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
        mains = cls(numbers, continuous, block, block < len(x), unset, unset)

        every = np.arange(len(weights))
        scaling = Scaling.of(mains._raw(task, every), weights)
        scaling.scale[len(x) :] = 1
        scaling.scale[: len(x)][binary] = np.where(high > low, high - low, 1.0)[binary]
        common = mains.common | (
            (scaling.centre >= COMMON_LEVEL) & (block < len(sizes) - 1)
        )
        lines = Scaling.of(mains._lost(task, every), weights)
        return replace(mains, common=common, scaling=scaling, lines=lines)

    def __len__(self) -> int:
        return len(self.block)

    def __call__(self, task: Task, rows: Ints) -> Floats:
        raw = self._raw(task, rows)
        return self.scaling.apply(raw, out=raw)

    def raw_lines(self, task: Task, rows: Ints) -> Floats:
        """Give what straightening took away, for a fit that needs it back."""
        return self.lines.apply(self._lost(task, rows))

    def _raw(self, task: Task, rows: Ints) -> Floats:
        covariates = task.covariates
        x = take(covariates.columns, rows)[self.numbers]
        for j, straighten in self.continuous.items():
            x[j] = straighten(x[j])
        parts = [indicators(one.codes[rows], one.levels) for one in covariates.factors]
        rules = [] if task.rules is None else [take(task.rules, rows)]
        return np.vstack([x, *parts, *rules]) if parts or rules else x

    def _lost(self, task: Task, rows: Ints) -> Floats:
        columns = take(task.covariates.columns, rows)
        lines = [
            line
            for j, one in self.continuous.items()
            if one.changes
            for line in one.lost(columns[self.numbers[j]])
        ]
        return np.reshape(lines, (len(lines), len(rows)))
