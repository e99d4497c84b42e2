"""The rows in use, and the checked value of an expression on them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from dina.design import labels
from dina.design.codes import warn_of_no_answer
from dina.design.dtypes import as_label, tidy
from dina.design.table import Table
from dina.errors import DinaError, Notes, count, listing, unknown
from dina.families.variables import Label, Variable
from dina.formula.expressions import Expression
from dina.formula.transforms import Columns, Labels, base_level
from dina.numerics.arrays import Ints


@dataclass(frozen=True, eq=False)
class Labelled:
    """A factor's codes and observed levels, with the contrasts asked for."""

    variable: Variable
    contrasts: Any = None


@dataclass(frozen=True, eq=False)
class Selection:
    """Tidy columns, cut to the rows in use.

    Attributes
    ----------
    rows
        Their positions in the table.
    fitting
        Transforms learn from these rows, and labels are checked.
    """

    columns: dict[str, pd.Series]
    rows: Ints
    fitting: bool
    declared: frozenset[str] = frozenset()
    notes: Notes = field(default_factory=Notes)
    listed: Mapping[str, list[Label]] = field(default_factory=dict)
    table: Table | None = None

    @classmethod
    def of(
        cls, table: Table, names: Iterable[str], rows: Ints, *, fitting: bool
    ) -> Self:
        """Select rows of the named columns."""
        whole = len(rows) == len(table) and (
            len(rows) < 2 or (np.diff(rows) == 1).all()
        )
        columns = {}
        for name in names:
            column = table[name]
            boolean = column.attrs.get("boolean")
            if not whole:
                column = column.take(rows).reset_index(drop=True)
            columns[name] = column.astype(bool) if boolean else column
        declared = frozenset(table.declared)
        return cls(columns, rows, fitting, declared, table.notes, table.listed, table)

    def value(self, expression: Expression) -> Columns | Labelled:
        """Evaluate a factor of a term, as numbers or as labels."""
        raw = expression.evaluate(self.columns, fitting=self.fitting, notes=self.notes)
        name = expression.label
        if isinstance(raw, dict):
            raw = pd.DataFrame(raw)
        if not isinstance(raw, Columns | Labels) and np.ndim(raw) == 2:
            frame = pd.DataFrame(raw)
            raw = Columns(frame.to_numpy(dtype=float).T, tuple(map(str, frame.columns)))
        if isinstance(raw, Columns):
            self._require_rows(name, raw.values.shape[1:])
            _require_finite(name, raw.values)
            self._question_codes(expression)
            return raw
        variable = self._variable(expression, raw)
        if variable.levels is None:
            self._question_codes(expression)
            truth = variable.values.dtype == bool
            return Columns(variable.numbers("term")[None], (), spans_intercept=truth)
        if self.fitting:
            explicit = isinstance(raw, Labels) or variable.declared
            levels = variable.levels
            labels.check_factor(
                name, levels, len(self.rows), self.notes, declared=explicit
            )
        return Labelled(variable, getattr(raw, "contrasts", None))

    def variable(self, expression: Expression, *, durations: bool = False) -> Variable:
        """Evaluate an expression that must give one column."""
        raw = expression.evaluate(self.columns, fitting=self.fitting)
        if durations and getattr(getattr(raw, "dtype", None), "kind", "") == "m":
            self.notes.add(f"The duration {expression.label!r} is read in days.")
            raw = raw / np.timedelta64(1, "D")
        variable = self._variable(expression, raw)
        self._question_codes(expression)
        base = base_level(getattr(raw, "contrasts", None))
        if base is None or len(variable.levels or ()) != 2:
            return variable
        return _against(variable, base)

    def groups(self, expression: Expression) -> Labelled:
        """Evaluate an expression whose distinct values are labels, whatever they are."""
        raw = expression.evaluate(self.columns, fitting=self.fitting)
        factor = raw if isinstance(raw, Labels) else Labels(raw)
        return Labelled(self._variable(expression, factor), factor.contrasts)

    def _variable(self, expression: Expression, raw: Any) -> Variable:
        name, explicit = expression.label, isinstance(raw, Labels)
        values = raw.values if explicit else raw
        self._require_rows(
            name, () if isinstance(values, Columns) else np.shape(values)
        )
        column = (
            values
            if expression.is_column
            else tidy(pd.Series(values), name, self.notes)
        )
        if column.dtype.kind in "mM" and not explicit:
            raise labels.date_error(name)
        if column.dtype.kind in "fb":
            _require_finite(name, column.to_numpy())
            if not explicit:
                return Variable(name, column.to_numpy())
        codes, distinct = pd.factorize(column, sort=True)
        if codes.min(initial=0) < 0:
            _require_finite(name, np.where(codes < 0, np.nan, 0))
        levels = tuple(as_label(level) for level in distinct)
        declared = getattr(raw, "declared", False) or (
            values.dtype == "category"
            and (
                self.declared.issuperset(expression.columns)
                or (not expression.is_column and not explicit)
            )
        )
        if self.fitting and not explicit:
            labels.check_text(name, levels, declared=declared)
        listed = levels if declared else self._listed(expression, values, levels)
        return Variable(name, codes, levels, declared, listed)

    def _question_codes(self, expression: Expression) -> None:
        """Warn of the codes for no answer that an expression takes for numbers."""
        if not self.fitting or self.table is None:
            return
        for name in expression.columns:
            if (column := self.columns[name]).dtype.kind == "f":
                warn_of_no_answer(self.table, [Variable(name, column.to_numpy())])

    def _listed(
        self, expression: Expression, values: Any, levels: tuple[Label, ...]
    ) -> tuple[Label, ...]:
        """Order the levels as their column lists them, if they are that column's."""
        first, *others = expression.columns
        if not self.listed.keys() >= {first, *others} or not (
            values.dtype == "category" or self.columns[first].equals(values)
        ):
            return ()
        listed = dict.fromkeys(self.listed[first])
        if not (seen := set(levels)) <= listed.keys():
            return levels
        return tuple(level for level in listed if level in seen)

    def _require_rows(self, name: str, shape: tuple[int, ...]) -> None:
        if shape != (len(self.rows),):
            raise DinaError(
                f"{name} must give one value for each row, but it does not. Compute it "
                "as a column of the data."
            )


def _against(variable: Variable, base: Label) -> Variable:
    """Make the event the level that is not the named reference, as R does."""
    name, levels = variable.name, variable.levels or ()
    if base not in levels:
        raise unknown(f"reference level of {name}:", base, levels)
    first = levels.index(base)
    event = levels[1 - first]
    ordered = Variable(name, variable.values ^ first, (base, event), declared=True)
    if ordered.binary("outcome")[1] != event:
        raise DinaError(
            f"{name} makes {event!r} the event, against the meaning of its labels. Say "
            f"which value is the event with a comparison, as in column == {event!r}."
        )
    return ordered


def _require_finite(name: str, values: np.ndarray) -> None:
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        bad = np.atleast_2d(~np.isfinite(values))
        kinds = listing(np.unique(np.atleast_2d(values)[bad]).tolist())
        raise DinaError(
            f"{name!r} is infinite or undefined ({kinds}) in "
            f"{count(bad.any(axis=0).sum(), 'row')}. Correct those rows or set them to "
            "missing, as a row without exposure should be. For the logarithm of a "
            "covariate with true zeros, write log1p(x)."
        )
