"""Tables and vectors of other libraries as pandas objects, with nothing lost."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from dina.errors import DinaError


def is_frame(data: object) -> bool:
    """Tell whether this is a table with named columns, of any library."""
    return (
        isinstance(data, pd.DataFrame)
        or (_is_from(data, "polars") and hasattr(data, "lazy"))
        or (_is_from(data, "pyarrow") and hasattr(data, "column_names"))
    )


def is_list_of_frames(data: object) -> TypeGuard[Sequence[object]]:
    """Tell imputed frames from anything else."""
    return (
        isinstance(data, list | tuple)
        and len(data) > 0
        and all(is_frame(item) or isinstance(item, dict) for item in data)
    )


def as_frame(data: Any) -> pd.DataFrame:
    """Convert to a pandas frame that the user's later edits do not affect."""
    if isinstance(data, pd.DataFrame):
        if data.columns.nlevels > 1:
            raise DinaError(
                "The data has several levels of column names. Flatten them, so that each "
                "column has one name."
            )
        # Before pandas 3 a shallow copy would follow the original.
        return data.copy(deep=int(pd.__version__.split(".")[0]) < 3)
    if is_frame(data) and _is_from(data, "polars"):
        columns = {
            column.name: _from_polars(column) for column in data.lazy().collect()
        }
        return pd.DataFrame(columns, copy=False)
    if is_frame(data):
        return as_frame(_from_table(data))
    if isinstance(data, Mapping):
        data = {name: as_vector(values) for name, values in data.items()}
    elif not getattr(getattr(data, "dtype", None), "names", None):
        raise DinaError(
            "The data must be a pandas or polars DataFrame, an Arrow table or a dict of "
            f"columns, but it is a {type(data).__name__}."
        )
    try:
        single = isinstance(data, dict) and all(map(np.isscalar, data.values()))
        return pd.DataFrame(data, index=[0] if single else None, copy=True)
    except ValueError as error:
        raise DinaError(
            f"The columns of the data do not make a table: {error}."
        ) from None


def as_vector(values: Any) -> Any:
    """Give a vector in a form that pandas takes by position, and without rounding."""
    if is_frame(values):
        return values
    if _is_from(values, "polars") and hasattr(values, "to_numpy"):
        return _from_polars(values).array
    if _is_from(values, "pyarrow") and hasattr(values, "null_count"):
        return pd.arrays.ArrowExtensionArray(_ordinary(values))
    if isinstance(values, list | tuple) and any(
        isinstance(value, int) and abs(value) > 2**53 for value in values
    ):
        # Beside a gap, pandas would make floats of them.
        return pd.Series(values, dtype=object).to_numpy()
    return values


def from_arrow(column: pd.Series) -> pd.Series:
    """Give a column that Arrow holds a type which pandas can work on."""
    import pyarrow as pa

    array = _ordinary(column.array.__arrow_array__())
    if pa.types.is_nested(array.type) or pa.types.is_interval(array.type):
        return pd.Series(array.to_pylist(), dtype=object)
    if isinstance(array.type, pa.BaseExtensionType):
        return array.to_pandas()
    return pd.Series(pd.arrays.ArrowExtensionArray(array), name=column.name)


def _ordinary(array: Any) -> Any:
    """Decode Arrow's views and runs, also within a dictionary."""
    import pyarrow as pa
    import pyarrow.compute as pc

    def plain(kind: Any) -> Any:
        views = {"string_view": pa.large_string(), "binary_view": pa.large_binary()}
        return views.get(str(kind), kind)

    kind = array.type
    if pa.types.is_run_end_encoded(kind):
        return _ordinary(pc.run_end_decode(array))
    if not pa.types.is_dictionary(kind):
        return array if plain(kind) == kind else array.cast(plain(kind))
    if (values := plain(kind.value_type)) == kind.value_type:
        return array
    parts = [
        pa.DictionaryArray.from_arrays(
            part.indices, part.dictionary.cast(values), ordered=kind.ordered
        )
        for part in getattr(array, "chunks", [array])
    ]
    return pa.chunked_array(parts, pa.dictionary(kind.index_type, values, kind.ordered))


def from_dictionary(column: pd.Series) -> pd.Series:
    """Read an Arrow dictionary as a Categorical, unless it is a mere encoding.

    An encoding lists its values as the rows brought them, which is nobody's choice.
    Encoders write 32-bit codes, while the factors of pandas and R arrive with narrow ones.
    """
    array = column.array.__arrow_array__().combine_chunks()
    values = dictionary_values(column)
    codes = array.indices.cast("int64").fill_null(-1).to_numpy()
    if not array.type.ordered and array.type.index_type.bit_width >= 32:
        seen = pd.unique(codes[codes >= 0])
        if values.dtype.kind in "iufbmM" or (seen == np.arange(len(seen))).all():
            return pd.Series(values.array.take(codes, allow_fill=True))
    # Unlike categories, a dictionary's values may be null or repeated.
    places, levels = pd.factorize(values)
    return pd.Series(
        pd.Categorical.from_codes(
            np.append(places, -1)[codes], levels.astype(object), array.type.ordered
        )
    )


def dictionary_values(column: pd.Series) -> pd.Series:
    """Give the values of an Arrow dictionary, in its order."""
    array = column.array.__arrow_array__().combine_chunks()
    return pd.Series(pd.arrays.ArrowExtensionArray(array.dictionary))


def _is_from(data: object, library: str) -> bool:
    return type(data).__module__.startswith(library)


def _from_table(table: Any) -> pd.DataFrame:
    import pyarrow as pa

    def kept(kind: Any) -> pd.ArrowDtype | None:
        fragile = str(kind).startswith(("dictionary", "int64", "uint64"))
        # Some nested types cannot be converted, which matters only if they are used.
        return pd.ArrowDtype(kind) if fragile or pa.types.is_nested(kind) else None

    for j, name in enumerate(table.column_names):
        table = table.set_column(j, name, _ordinary(table.column(j)))
    frame = table.to_pandas(types_mapper=kept)
    # What was a Categorical in pandas is one again.
    for metadata in (table.schema.pandas_metadata or {}).get("columns", ()):
        name = metadata["field_name"]
        if metadata["pandas_type"] == "categorical" and list(frame).count(name) == 1:
            frame[name] = table[name].to_pandas().array
    return frame


def _from_polars(column: Any) -> pd.Series:
    import polars as pl

    kind = column.dtype
    if kind == pl.Enum:
        codes = column.to_physical().cast(pl.Int64).fill_null(-1).to_numpy()
        levels = kind.categories.to_list()
        return pd.Series(pd.Categorical.from_codes(codes, levels, ordered=True))
    if kind.is_integer() and (column.null_count() or "128" in str(kind)):
        narrow = column.cast(pl.Int64, strict=False)
        if narrow.null_count() > column.null_count():
            return pd.Series(column.to_list(), dtype=object)
        values, gaps = narrow.fill_null(0).to_numpy(), narrow.is_null().to_numpy()
        return pd.Series(pd.arrays.IntegerArray(values, gaps), copy=False)
    if zone := getattr(kind, "time_zone", None):
        return pd.Series(column.to_numpy()).dt.tz_localize("UTC").dt.tz_convert(zone)
    if kind.is_nested():
        return pd.Series(column.to_list(), dtype=object)
    return pd.Series(column.to_numpy(), copy=False)
