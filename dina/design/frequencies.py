"""Rows that stand for several observations: ``freq_weights=`` and the trials of ``cbind()``.

Such rows are repeated. Where that would take many times the table's rows, each is kept once,
with its `Outcome.frequency`, unless the fit has to tell the copies of a row apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np

from dina.constants import REPEATED_ROWS, REPEATS_OF_A_ROW
from dina.design.values import Selection
from dina.errors import DinaError, count
from dina.families.variables import Variable
from dina.formula import limits
from dina.formula.expressions import Expression
from dina.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Repetition:
    """The copies of some rows, on which the formula is evaluated.

    Attributes
    ----------
    source
        The row of each copy.
    frequency
        Each row's count, if its copies are only an even sample of that many.
    """

    source: Ints
    frequency: Floats | None

    @classmethod
    def of(cls, counts: Floats, needed_by: str = "") -> Self:
        """Repeat each row by its count; in full if that is cheap, or is `needed_by` something."""
        rows, total = np.flatnonzero(counts), counts.sum()
        room = max(REPEATED_ROWS, REPEATS_OF_A_ROW * len(rows))
        if needed_by or total <= room:
            return cls(repeated(counts, needed_by), None)
        # Knots, centres and scales are learned from the copies, so those keep their shares.
        copies = np.diff(np.round(np.cumsum(counts[rows]) * (room / total)), prepend=0)
        # Two copies show that a row is no single observation.
        copies = np.maximum(copies, np.minimum(counts[rows], 2))
        return cls(np.repeat(rows, copies.astype(np.intp)), counts[rows])

    @property
    def kept(self) -> Ints:
        """Pick the first copy of each row."""
        return np.flatnonzero(np.diff(self.source, prepend=-1))


def repeated(counts: Floats, needed_by: str) -> Ints:
    """List each row as often as its count says."""
    if needed_by and counts.sum() > limits.OBSERVATIONS:
        raise DinaError(
            f"The counts add up to {count(counts.sum(), 'observation')}, and {needed_by} takes "
            f"each apart, up to the limit of {limits.OBSERVATIONS:,}. Do without it; for large "
            "strata, write C() in place of strata()."
        )
    return np.repeat(np.arange(len(counts)), counts.astype(np.intp))


def whole_counts(column: Variable, role: str, remedy: str) -> Floats:
    """Check a column of counts."""
    counts = column.non_negative(role)
    if np.abs(counts - counts.round()).max() > 1e-6:
        raise DinaError(f"The {role} {column.name!r} must hold whole numbers. {remedy}")
    return counts.round()


def trials(successes: Variable, failures: Variable) -> Floats:
    """Give the two counts of each row of ``cbind``, as ``(rows, 2)``."""
    remedy = (
        "In cbind() give the numbers of successes and of failures, not proportions."
    )
    counts = np.column_stack(
        [whole_counts(part, "count", remedy) for part in (successes, failures)]
    )
    if not counts.any():
        raise DinaError("cbind() holds 0 trials. Check the counts and the rows chosen.")
    return counts


def warn_if_counts(selection: Selection, weights: str, columns: Sequence[str]) -> None:
    """Warn of whole sampling weights in a frame that has one row for each cell of a table."""
    values = selection.variable(Expression.column(weights)).values
    if (values % 1).any() or values.mean() < 2:
        return
    cells = [selection.columns[name] for name in columns if name != weights]
    size = prod(column.nunique() for column in cells)
    if len(values) <= size <= 2 * len(values) == 2 * len({*zip(*cells, strict=True)}):
        selection.notes.warn(
            f"The weights {weights!r} are whole numbers, and each row is another cell of a "
            f"table. If they count people, give freq_weights={weights!r}: weights= are sampling "
            f"weights, so the intervals are those of {count(len(values), 'observation')}."
        )
