"""The user's table, read one tidy column at a time and never changed.

A tidy column is a Series on a plain range index. It holds float64 or bool for numbers,
a Categorical for labels, or dates or durations.
"""

import unicodedata
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from dina.errors import DinaError, Notes, listing, unknown
from dina.variables import Label


class Table:
    """Columns by name, whichever library made them.

    Attributes
    ----------
    declared
        The columns read so far whose levels came in an order of the user's.
    """

    def __init__(self, data: Any, notes: Notes | None = None) -> None:
        self.frame = _as_frame(data)
        self.notes = notes or Notes()
        self.names = [_key(name) for name in self.frame.columns]
        self.declared: set[str] = set()
        self._positions = {name: i for i, name in enumerate(self.names)}
        self._repeated = [name for name, n in Counter(self.names).items() if n > 1]
        self._columns: dict[str, pd.Series] = {}

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, name: str) -> bool:
        return _key(name) in self._positions or _key(name) in self._columns

    def __getitem__(self, name: str) -> pd.Series:
        name = self.resolve(name)
        if name not in self._columns:
            self._read(name, self.frame.iloc[:, self._positions[name]])
        return self._columns[name]

    def resolve(self, name: str) -> str:
        """Give a column's name as the table has it, or refuse it."""
        if name not in self:
            raise unknown("column", name, self.names)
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

    def add(self, name: str, values: Any) -> str:
        """Take a vector from outside as a column, by position or by a Series' index."""
        if isinstance(values, pd.Series):
            values = self.align(name, values)
        elif _is_from(values, "polars"):
            values = _from_polars(values)
        elif _is_from(values, "pyarrow"):
            values = values.to_pandas()
        if np.ndim(values) != 1 or len(values) != len(self):
            raise DinaError(
                f"{name} must be a column name or have one value for each of the "
                f"{len(self):,} rows, but its shape (length) is {np.shape(values)}."
            )
        while name in self:
            name += "="
        self._read(name, pd.Series(values))
        return name

    def align(self, name: str, values: Any) -> Any:
        """Put a pandas object into the order of the rows, by its index."""
        own, index = values.index, self.frame.index
        if own.equals(index):
            return values
        positional = own.equals(pd.RangeIndex(len(index)))
        if own.is_unique and own.nlevels == index.nlevels and index.isin(own).all():
            if not positional:
                return values.loc[index]
        elif positional or len(own) != len(index):
            return values
        raise DinaError(
            f"The index of {name} differs from the data's, so it is unclear which value "
            "goes with which row. Make it a column of the data, or pass .to_numpy() to "
            "match by position."
        )

    def _read(self, name: str, column: pd.Series) -> None:
        column = column.reset_index(drop=True)
        if str(column.dtype).startswith("dictionary"):
            column = column.array.__arrow_array__().to_pandas()
        if isinstance(column.dtype, pd.CategoricalDtype):
            self.declared.add(name)
        self._columns[name] = tidy(column, name, self.notes)


def tidy(column: pd.Series, name: str, notes: Notes) -> pd.Series:
    """Bring any dtype to one of the few that the rest of the package knows."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, values = column.cat.codes.to_numpy(), list(column.cat.categories)
        return _labels(codes, values, name, notes, column.cat.ordered)
    if isinstance(column.dtype, pd.SparseDtype):
        column = pd.Series(np.asarray(column))
    kind = _kind(column)
    if kind == "boolean" and not column.hasnans:
        return column.astype(bool)
    if kind in ("boolean", "number"):
        numbers = pd.Series(column.to_numpy(dtype=float, na_value=np.nan), copy=False)
        numbers.attrs["boolean"] = kind == "boolean"
        return numbers
    if kind == "duration":
        return pd.to_timedelta(column).astype("timedelta64[ns]")
    if kind == "date":
        return (
            column
            if column.dtype.kind == "M"
            else pd.to_datetime(column.astype(str), errors="coerce")
        )
    try:
        if kind == "complex":
            raise TypeError
        codes, found = pd.factorize(column)
    except (TypeError, NotImplementedError):
        raise DinaError(
            f"Column {name!r} holds values that are neither real numbers nor labels, "
            "such as lists. Convert it, or leave it out."
        ) from None
    return _labels(codes, [str(as_label(value)) for value in found], name, notes, None)


def as_label(value: Any) -> Label:
    """Give a level the form that it would have had in a column without gaps."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real | Decimal):
        number: Any = value
        return int(number) if float(number).is_integer() else float(number)
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _kind(column: pd.Series) -> str:
    kinds = {"b": "boolean", "m": "duration", "M": "date", "c": "complex"}
    if column.dtype.kind in kinds:
        return kinds[column.dtype.kind]
    if types.is_numeric_dtype(column.dtype):
        return "number"
    if isinstance(column.dtype, pd.StringDtype):
        return "text"
    seen = column.dropna()
    inferred = types.infer_dtype(seen.astype(object))
    if inferred.startswith(("date", "period")):
        return "date"
    if inferred.startswith("timedelta"):
        return "duration"
    if inferred in ("boolean", "complex"):
        return inferred
    numeric = all(isinstance(value, Real | Decimal | np.bool_) for value in seen)
    return "number" if numeric else "text"


def _labels(
    codes: np.ndarray, values: list[Any], name: str, notes: Notes, ordered: bool | None
) -> pd.Series:
    """Trim the labels. `ordered` is None for plain text, whose levels are sorted."""
    raw = [as_label(value) for value in values]
    trimmed = [_trim(label) if isinstance(label, str) else label for label in raw]
    if any(new != old and new != "" for new, old in zip(trimmed, raw, strict=True)):
        notes.add(f"Spaces around the labels of {name!r} were trimmed.")
    if "" in trimmed:
        notes.add(f"Blank cells in {name!r} are read as missing.")
    levels = [label for label in dict.fromkeys(trimmed) if label != ""]
    if ordered is None:
        levels.sort()
    place = {label: i for i, label in enumerate(levels)}
    recode = np.array([*(place.get(label, -1) for label in trimmed), -1])
    dtype = pd.CategoricalDtype(pd.Index(levels, dtype=object), bool(ordered))
    return pd.Series(pd.Categorical.from_codes(recode[codes], dtype=dtype))


def _trim(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip().strip("\ufeff\u200b")


def _key(name: Any) -> str:
    return _trim(str(name))


def _is_from(data: Any, library: str) -> bool:
    return type(data).__module__.startswith(library)


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        if data.columns.nlevels > 1:
            raise DinaError(
                "The data has several levels of column names. Flatten them."
            )
        # The results keep the frame. Before pandas 3 a shallow copy would follow
        # the user's later edits.
        return data.copy(deep=int(pd.__version__.split(".")[0]) < 3)
    if _is_from(data, "polars") and hasattr(data, "lazy"):
        return pd.DataFrame(
            {one.name: _from_polars(one) for one in data.lazy().collect()}
        )
    if _is_from(data, "pyarrow") and hasattr(data, "column_names"):
        return _as_frame(data.to_pandas())
    if isinstance(data, Mapping) or getattr(
        getattr(data, "dtype", None), "names", None
    ):
        try:
            single = isinstance(data, Mapping) and all(map(np.isscalar, data.values()))
            return pd.DataFrame(data, index=[0] if single else None, copy=True)
        except ValueError as error:
            raise DinaError(
                f"The columns of the data do not make a table: {error}."
            ) from None
    raise DinaError(
        "The data must be a pandas or polars DataFrame, an Arrow table or a dict of "
        f"columns, but it is a {type(data).__name__}."
    )


def _from_polars(column: Any) -> pd.Series:
    if type(column.dtype).__name__ == "Enum":
        levels = list(column.dtype.categories)
        return pd.Series(pd.Categorical(column.to_list(), levels, ordered=True))
    values = column.to_numpy()
    return pd.Series(values if values.ndim == 1 else column.to_list())
