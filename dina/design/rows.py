"""The one row mask: which rows of the table a fit uses."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from dina.design.table import Table
from dina.design.values import Selection
from dina.errors import DinaError, count
from dina.formula.expressions import Expression
from dina.numerics.arrays import Bools, Ints

_ON_GAPS = (
    'For gaps in covariates use missing="impute", or leave out those that do not confound. '
    "Never fill an outcome or a treatment with a constant."
)


@dataclass(frozen=True, eq=False)
class Mask:
    """The positions of the rows in use, and the gaps of each column that had any.

    Rows of weight zero are outside the population, so their gaps are not counted.

    Attributes
    ----------
    lost
        The rows that lack only the outcome. Unless they stay in the population, they are
        among those `dropped`.
    """

    rows: Ints
    gaps: dict[str, int]
    dropped: int
    weightless: Ints
    lost: Ints

    def describe(self) -> str:
        """Count the rows dropped for missing values, by column."""
        worst = sorted(self.gaps.items(), key=lambda item: -item[1])
        listed = ", ".join(f"{name}: {gaps:,}" for name, gaps in worst[:12])
        rest = f", and {len(worst) - 12} more columns" if len(worst) > 12 else ""
        return f"{self.dropped:,} dropped for missing values ({listed}{rest})"


def choose_rows(
    table: Table,
    names: Sequence[str],
    weights: Sequence[str],
    missing: str,
    outcome: Collection[str] = (),
    *,
    keep_lost: bool = False,
) -> Mask:
    """Keep the rows that are complete in the named columns and have some weight.

    `outcome` names those of them that a participant who is lost would lack.
    """
    if not len(table):
        raise DinaError("The data has no rows (0). Check the filter that made it.")
    inside = np.ones(len(table), dtype=bool)
    for name in weights:
        inside &= ~_zero_weights(table, name, names)
    keep, known, gaps = inside.copy(), inside.copy(), {}
    for name in names:
        absent = table[name].isna().to_numpy() & inside
        keep &= ~absent
        known &= ~absent | (name in outcome)
        if absent.any() and not (keep_lost and name in outcome):
            gaps[name] = int(absent.sum())
    dropped = int((inside & ~(known if keep_lost else keep)).sum())
    rows, weightless, lost = map(np.flatnonzero, (keep, ~inside, known & ~keep))
    mask = Mask(rows, gaps, dropped, weightless, lost)
    if gaps and missing == "raise":
        raise DinaError(
            f'With missing="raise" no row may be left out, but there would be '
            f'{mask.describe()}. Use missing="drop" to fit the complete rows. {_ON_GAPS}'
        )
    if not len(mask.rows):
        raise DinaError(f"No rows are left: {mask.describe()}. {_ON_GAPS}")
    if mask.dropped > inside.sum() / 10:
        many = "Most" if mask.dropped > inside.sum() / 2 else "More than a tenth"
        table.notes.warn(
            f"{many} of the {inside.sum():,} rows are lost: {mask.describe()}. That can bias "
            'the result. If the gaps are in covariates, use missing="impute"'
            f"{'; if in the outcome, dropout=True' * (len(lost) > 0 and not keep_lost)}."
        )
    if len(mask.weightless):
        table.notes.add(
            f"Left out for a weight of zero: {count(len(mask.weightless), 'row')}."
        )
    return mask


def _zero_weights(table: Table, weights: str, names: Sequence[str]) -> Bools:
    """Mark the rows of weight zero, and check the weights of the complete rows."""
    zero = table[weights].isin([0]).to_numpy(dtype=bool, copy=True)
    complete = np.flatnonzero(~np.any([table[name].isna() for name in names], axis=0))
    if len(complete):
        selection = Selection.of(table, [weights], complete, fitting=True)
        values = selection.variable(Expression.column(weights)).non_negative(
            "weights column"
        )
        zero[complete] = values == 0
    if zero.all():
        raise DinaError(f"The weights {weights!r} are all zero, so no rows are left.")
    return zero
