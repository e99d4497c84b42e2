"""Any dtype, brought to one of the few that the rest of the package knows.

A tidy column is a Series on a plain range index. It holds float64 or bool for numbers,
a Categorical for labels, or dates or durations.
"""

import unicodedata
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from dina.errors import DinaError, Notes
from dina.families.variables import Label
from dina.numerics.arrays import Floats, Ints, chunks

#: From here on, float64 has no room for every whole number.
LONG_INTEGER = 2**53
_KINDS = {"b": "boolean", "m": "duration", "M": "date", "c": "complex"}
# `pandas.read_sas` gives the least number of a transport file for its zero.
_SAS_ZERO = 16.0**-65
_POWERS_OF_TEN = np.array([float(10**k) for k in range(23)])


def tidy(column: pd.Series, name: str, notes: Notes) -> pd.Series:
    """Convert a column that is on a plain range index."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, values = column.cat.codes.to_numpy(), column.cat.categories.to_numpy()
        if values.dtype.kind != "f":
            values = column.cat.categories.astype(object).to_numpy()
        return _labels(codes, list(values), name, notes, column.cat.ordered)
    if isinstance(column.dtype, pd.SparseDtype):
        column = pd.Series(np.asarray(column))
    kind = _kind(column)
    if kind == "boolean" and not column.hasnans:
        return column.astype(bool)
    if kind in ("boolean", "number"):
        numbers = _numbers(column, name, notes)
        if kind == "boolean":
            numbers.attrs["boolean"] = True
        elif column.dtype.kind in "iu":
            numbers.attrs["integer"] = True
        return numbers
    if kind == "duration":
        return pd.to_timedelta(column).astype("timedelta64[ns]")
    if kind == "date":
        return _dates(column, name)
    try:
        if kind == "complex":
            raise TypeError
        codes, distinct = pd.factorize(column)
    except (TypeError, NotImplementedError):
        raise DinaError(
            f"Column {name!r} holds values that are neither real numbers nor labels, "
            "such as lists. Convert it, or leave it out."
        ) from None
    text = [v if isinstance(v, bytes) else str(as_label(v)) for v in distinct.tolist()]
    return _labels(codes, text, name, notes, None)


def as_label(value: Any) -> Label:
    """Give a level the form that it would have had in a column without gaps."""
    if type(value) is float:
        # The commonest case, and the checks below take ten times as long.
        return int(value) if value.is_integer() else value
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, np.float32 | np.float16):
        value = widen(np.array([value]))[0]
    if isinstance(value, Real | Decimal):
        number: Any = value
        return int(number) if float(number).is_integer() else float(number)
    return _decode(value) if isinstance(value, bytes) else str(value)


def trim(text: str) -> str:
    """Remove padding, visible or not, and write each accent in one way."""
    return unicodedata.normalize("NFC", text).strip().strip("\ufeff\u200b\0").strip()


def widen(short: np.ndarray) -> Floats:
    """Turn short floats into the decimals that they were written as.

    A plain cast makes 0.699999988 of 0.7, which falls on the wrong side of a cut-off.
    """
    wide, digits = short.astype(float), np.finfo(short.dtype).precision
    with np.errstate(all="ignore"):
        for run in chunks(len(wide), 4):
            exact = wide[run].copy()
            size = np.nan_to_num(np.floor(np.log10(np.abs(exact))), posinf=0, neginf=0)
            for kept in (digits + 1, digits):
                scale = _POWERS_OF_TEN.take((kept - 1 - size).astype(int), mode="clip")
                decimal = np.rint(exact * scale) / scale
                same = decimal.astype(short.dtype) == short[run]
                np.copyto(wide[run], decimal, where=same)
    return wide


def _kind(column: pd.Series) -> str:
    if column.dtype.kind in _KINDS:
        return _KINDS[column.dtype.kind]
    if types.is_numeric_dtype(column.dtype):
        return "number"
    if isinstance(column.dtype, pd.StringDtype) or column.dtype.kind in "US":
        return "text"
    if isinstance(column.dtype, pd.PeriodDtype):
        return "date"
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


def _numbers(column: pd.Series, name: str, notes: Notes) -> pd.Series:
    if column.dtype == np.float64:
        values = column.to_numpy()
        if (zero := values == _SAS_ZERO).any():
            values = np.where(zero, 0.0, values)
        return pd.Series(values, copy=False)
    stored = getattr(column.dtype, "numpy_dtype", column.dtype)
    if stored in (np.float32, np.float16):
        return pd.Series(widen(column.to_numpy(stored, na_value=np.nan)), copy=False)
    if column.dtype.kind == "O":
        cells = column.astype(object).where(column.notna(), np.nan)
        values = np.array([as_label(cell) for cell in cells], dtype=float)
    else:
        values = column.to_numpy(dtype=float, na_value=np.nan)
    largest = max(np.fmax.reduce(values, initial=0), -np.fmin.reduce(values, initial=0))
    if column.dtype.kind != "f" and largest >= LONG_INTEGER:
        codes, distinct = pd.factorize(column, sort=True)
        exact = [as_label(value) for value in distinct.tolist()]
        if any(value != float(value) for value in exact):
            notes.add(
                f"{name!r} has too many digits for a number: it is read as labels."
            )
            return _categorical(codes, exact, ordered=False)
    return pd.Series(values, copy=False)


def _dates(column: pd.Series, name: str) -> pd.Series:
    """Give dates; a period stands for its start."""
    if column.dtype.kind == "M":
        return column
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.start_time
    codes, distinct = pd.factorize(column)
    starts = [getattr(value, "start_time", value) for value in distinct]
    zoned = any(getattr(value, "tzinfo", None) for value in starts)
    try:
        dates = pd.to_datetime(starts, utc=zoned)
    except (ValueError, TypeError) as error:
        raise DinaError(
            f"Column {name!r} holds dates that cannot be read ({error}). Correct them."
        ) from None
    return pd.Series(dates.array.take(codes, allow_fill=True))


def _labels(
    codes: Ints, values: list[Any], name: str, notes: Notes, ordered: bool | None
) -> pd.Series:
    """Trim the labels. `ordered` is None for plain text, whose levels are sorted."""
    raw = [as_label(value) for value in values]
    if any(isinstance(v, bytes) and _decode(v).encode() != v for v in values):
        notes.add(f"The bytes in {name!r} are not UTF-8, and are read as Windows-1252.")
    trimmed = [trim(label) if isinstance(label, str) else label for label in raw]
    if any(new != old and new != "" for new, old in zip(trimmed, raw, strict=True)):
        notes.add(f"Spaces around the labels of {name!r} were trimmed.")
    if "" in trimmed:
        notes.add(f"Blank cells in {name!r} are read as missing.")
    levels = [label for label in dict.fromkeys(trimmed) if label != ""]
    if ordered is None:
        levels.sort()
    place = {label: i for i, label in enumerate(levels)}
    places = [*(place.get(label, -1) for label in trimmed), -1]
    recode = np.array(places, dtype=np.min_scalar_type(-len(places)))
    return _categorical(recode[codes], levels, ordered=bool(ordered))


def _categorical(codes: Ints, levels: list[Label], *, ordered: bool) -> pd.Series:
    dtype = pd.CategoricalDtype(pd.Index(levels, dtype=object), ordered)
    return pd.Series(pd.Categorical.from_codes(codes, dtype=dtype), copy=False)


def _decode(raw: bytes) -> str:
    """Decode so that labels which differ stay apart, whatever their code page."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    return raw.decode("latin-1")
