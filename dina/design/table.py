"""The user's table, read one tidy column at a time and never changed."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from dina.design.dtypes import as_label, tidy, trim
from dina.design.frames import (
    as_frame,
    as_vector,
    dictionary_values,
    from_arrow,
    from_dictionary,
    is_frame,
)
from dina.design.labels import are_figures, are_sorted
from dina.errors import DinaError, Notes, listing, unknown
from dina.families.variables import Label

__all__ = ["Table", "as_label", "tidy"]


class Table:
    """Columns by name, whichever library made them.

    Attributes
    ----------
    declared
        The columns read so far whose levels came in an order of the user's. A
        Categorical of figures is among them, since it says that they are labels.
    listed
        The levels of each Categorical or Arrow dictionary, in its order, chosen or not.
    """

    def __init__(self, data: object, notes: Notes | None = None) -> None:
        self.frame = as_frame(data)
        self.notes = notes or Notes()
        self.names = [_key(name) for name in self.frame.columns]
        self.declared: set[str] = set()
        self.listed: dict[str, list[Label]] = {}
        self._positions = {name: i for i, name in enumerate(self.names)}
        # Arrow calls a named index a column, and pandas gives it back as the index.
        levels = enumerate(self.frame.index.names)
        self._levels = {_key(name): i for i, name in levels if name is not None}
        self._repeated = [name for name, n in Counter(self.names).items() if n > 1]
        self._columns: dict[str, pd.Series] = {}
        self._added: dict[str, pd.Series] = {}

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, name: str) -> bool:
        return any(
            _key(name) in known
            for known in (self._positions, self._columns, self._levels)
        )

    def __getitem__(self, name: str) -> pd.Series:
        name = self.resolve(name)
        if name in self._columns:
            return self._columns[name]
        if name in self._positions:
            self._read(name, self.frame.iloc[:, self._positions[name]])
        else:
            self._read(
                name, pd.Series(self.frame.index.get_level_values(self._levels[name]))
            )
        return self._columns[name]

    def resolve(self, name: str) -> str:
        """Give a column's name as the table has it, or refuse it."""
        if name not in self:
            raise unknown("column", name, [*self.names, *self._levels])
        if _key(name) in self._repeated:
            self.require_unique_names()
        return _key(name)

    def require_unique_names(self) -> None:
        """Refuse a table in which a name could mean two columns."""
        if self._repeated:
            raise DinaError(
                f"The data has duplicate column names: {listing(self._repeated)}. "
                "Rename or drop the copies."
            )

    def add(self, name: str, values: object) -> str:
        """Take a vector from outside as a column, by position or by a Series' index."""
        if isinstance(values, pd.Series):
            values = self.align(name, values)
        values = as_vector(values)
        if is_frame(values) or _shape(values) != (len(self),):
            raise DinaError(
                f"{name} must be a column name or have one value for each of the "
                f"{len(self):,} rows, but its shape (length) is {_shape(values)}."
            )
        while name in self:
            name += "="
        self._added[name] = pd.Series(values)
        self._read(name, self._added[name])
        return name

    def holding(self, names: Iterable[str]) -> pd.DataFrame:
        """Give the frame, with a copy of each named column that was passed as a separate vector."""
        added = {n: self._added[n].array.copy() for n in names if n in self._added}
        return self.frame.assign(**added) if added else self.frame

    def align(self, name: str, values: Any) -> Any:
        """Put a pandas object into the order of the rows, by its index."""
        given, index = values.index, self.frame.index
        if given.equals(index):
            return values
        positional = given.equals(pd.RangeIndex(len(index)))
        if (
            given.is_unique
            and given.nlevels == index.nlevels
            and index.isin(given).all()
        ):
            if not positional:
                return values.loc[index]
        elif positional or len(given) != len(index):
            return values
        raise DinaError(
            f"The index of {name} differs from the data's, so it is unclear which value "
            "goes with which row. Make it a column of the data, or pass .to_numpy() to "
            "match by position."
        )

    def _read(self, name: str, column: pd.Series) -> None:
        # `reset_index` would copy the values before pandas 3.
        column = pd.Series(
            column.array, name=column.name, dtype=column.dtype, copy=False
        )
        if isinstance(column.dtype, pd.ArrowDtype):
            column = from_arrow(column)
        if column.dtype.name.startswith("dictionary"):
            values = map(as_label, dictionary_values(column).dropna())
            self.listed[name] = [trim(v) if isinstance(v, str) else v for v in values]
            column = from_dictionary(column)
        self._columns[name] = tidy(column, name, self.notes)
        if isinstance(column.dtype, pd.CategoricalDtype):
            levels = self.listed[name] = self._columns[name].cat.categories.tolist()
            given = [as_label(level) for level in column.cat.categories]
            if column.cat.ordered or not are_sorted(given) or are_figures(levels):
                self.declared.add(name)


def _key(name: object) -> str:
    return trim(str(as_label(name) if isinstance(name, bytes) else name))


def _shape(values: Any) -> tuple[int, ...]:
    try:
        return np.shape(values)
    except ValueError:  # Rows of several lengths.
        return len(values), -1
