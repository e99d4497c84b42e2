import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import dina
from tests.design.helpers import CALL, encoded
from tests.helpers import ROOT, assert_same, fit, refused, study

CONVERSIONS = {
    "nullable": lambda d: d.convert_dtypes(),
    "arrow dtypes": lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda d: d.astype(object),
    "float32": lambda d: d.astype({"x": "float32", "y": "float32"}),
    "polars": pl.from_pandas,
    "arrow table": pa.Table.from_pandas,
    "dict": lambda d: d.to_dict("list"),
}


@pytest.mark.parametrize("kind", CONVERSIONS)
def test_any_dtype(df, kind):
    df = df.astype({"d": float})
    df.loc[1, "z"] = df.loc[2, "g"] = df.loc[3, "d"] = None
    result = fit(CALL + " + d", CONVERSIONS[kind](df))
    clean = fit(CALL + " + d", df.dropna())
    assert list(result.params.index) == list(clean.params.index)
    assert_same(result, clean, rtol=1e-4)


@pytest.mark.parametrize("library", ["polars", "arrow", "arrow dtype"])
def test_level_order_is_kept(df, library):
    df["g"] = pd.Categorical(df["g"].mask(df.index == 0), ["c", "a", "b"])
    data = {
        "polars": lambda: pl.from_pandas(df).with_columns(
            pl.col("g").cast(str).cast(pl.Enum(["c", "a", "b"]))
        ),
        "arrow": lambda: pa.Table.from_pandas(df),
        "arrow dtype": lambda: pa.Table.from_pandas(df).to_pandas(
            types_mapper=pd.ArrowDtype
        ),
    }[library]()
    assert list(fit(CALL, data).params.index) == ["Intercept", "x", "g[T.a]", "g[T.b]"]


def test_a_dictionary_of_numbers_or_with_nulls_is_its_values(df):
    assert_same(fit("y ~ w | k", encoded(df, "k")), fit("y ~ w | k", df))
    g = pa.array([None, *df["g"][1:]]).dictionary_encode(null_encoding="encode")
    data = df.to_dict("list") | {"g": pa.chunked_array([g[:9], g[9:]])}
    for table in (data, pa.table(data)):
        assert_same(fit("y ~ w | g", table), fit("y ~ w | g", df[1:]))


def test_int128_is_a_number_and_odd_columns_are_ignored(df):
    data = pl.from_pandas(df).cast({"k": pl.Int128})
    data = data.with_columns(many=pl.concat_list("k"), pair=pl.struct("k", "g"))
    assert_same(fit("y ~ w | k", data), fit("y ~ w | k", df))


TEXT = pa.array(["b", "a", "c"] * 40)
NUMBERS = pa.array([2, 1, 3] * 40)
ARROW = [
    *(TEXT.cast(k) for k in ("string_view", "large_string", "binary", "binary_view")),
    *(NUMBERS.cast(k) for k in ("int8", "uint16", "uint64", "float32", "float16")),
    NUMBERS.cast(pa.decimal128(22, 2)),
    *(NUMBERS.cast("int32").cast(k) for k in (pa.date32(), pa.time32("s"))),
    *(NUMBERS.cast(k) for k in (pa.timestamp("s", "Asia/Tokyo"), pa.duration("s"))),
    pc.run_end_encode(TEXT),
    TEXT.cast(pa.binary(1)),
    NUMBERS.cast(pa.decimal256(22, 2)),
    NUMBERS.cast(pa.time64("us")),
    pc.multiply(NUMBERS, 86_400_000).cast(pa.date64()),
    pa.array([(k, 0, 0) for k in NUMBERS.to_pylist()], pa.month_day_nano_interval()),
    pa.array([k * 16 for k in TEXT.cast("binary").to_pylist()], pa.uuid()),
    pa.array(NUMBERS.cast("string").to_pylist(), pa.json_()),
    pa.UnionArray.from_sparse(pa.array([0] * 120, "int8"), [NUMBERS]),
    pa.DictionaryArray.from_arrays([1, 0, 2] * 40, pa.array([*"abc"], "string_view")),
]
POLARS = [
    *(pl.Series(TEXT).cast(k) for k in (pl.Categorical, pl.Enum([*"abc"]), pl.Binary)),
    *(pl.Series(NUMBERS).cast(k) for k in (pl.Int128, pl.UInt8, pl.Decimal(9, 2))),
    *(pl.Series(NUMBERS).cast(k) for k in (pl.Date, pl.Duration, pl.Float32)),
    (pl.Series(NUMBERS) * 10**9).cast(pl.Time),
    pl.Series([2000, 1000, 3000] * 40).cast(pl.Datetime("ms", "Asia/Tokyo")),
]


def same_as_text(table):
    plain = study(120)[["y", "w"]].assign(g=TEXT.to_pylist())
    ours, theirs = (dina.dina("y ~ w | C(g)", d).params for d in (table, plain))
    np.testing.assert_allclose(ours, theirs)


@pytest.mark.parametrize("column", ARROW, ids=lambda column: str(column.type))
def test_every_arrow_type_in_a_table_a_dict_or_pandas(column):
    columns = {**study(120)[["y", "w"]], "g": column}
    same_as_text(pa.table(columns))
    same_as_text(columns)
    same_as_text(pd.DataFrame(columns | {"g": pd.arrays.ArrowExtensionArray(column)}))


@pytest.mark.parametrize("column", POLARS, ids=lambda column: str(column.dtype))
def test_every_polars_type(column):
    frame = pl.from_pandas(study(120)[["y", "w"]]).with_columns(g=column)
    same_as_text(frame)
    if column.dtype != pl.Int128:
        same_as_text(pa.table(frame))


NESTED = [
    pa.array([["a"]] * 120, pa.large_list(pa.string_view())),
    pa.array([[1]] * 120, pa.list_view(pa.int64())),
    pa.array([[1]] * 120, pa.list_(pa.int64(), 1)),
    pa.array([{"a": "b"}] * 120, pa.struct({"a": pa.string_view()})),
    pa.array([[("a", 1)]] * 120, pa.map_(pa.string(), pa.int64())),
]


@pytest.mark.parametrize("make", [dict, pa.table])
@pytest.mark.parametrize("column", NESTED, ids=lambda column: str(column.type))
def test_a_nested_column_is_refused_only_if_it_is_used(column, make):
    table = make({**study(120)[["y", "w"]], "g": TEXT, "nested": column})
    same_as_text(table)
    with refused("'nested'", "such as lists"):
        dina.dina("y ~ w | nested", table)


def test_polars_needs_no_arrow():
    script = """
import sys
sys.modules["pyarrow"] = None
import polars as pl
from dina.design.table import Table
kinds = {"at": pl.Datetime("ms", "Asia/Tokyo"), "day": pl.Date, "text": pl.String}
frame = pl.DataFrame({name: pl.Series([0, None]).cast(k) for name, k in kinds.items()})
table = Table(frame.with_columns(level=pl.col("text").cast(pl.Categorical)))
assert all(table[name].isna().tolist() == [False, True] for name in table.names)
assert table["at"][0].hour == 9
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)


def test_polars_keeps_a_time_zone():
    at = pd.date_range("2021-03-01", periods=120, freq="7h", tz="Asia/Tokyo")
    d, formula = study(120).assign(at=at), "y ~ w | I(at.dt.hour >= 12)"
    ours, theirs = (dina.dina(formula, f).params for f in (pl.from_pandas(d), d))
    np.testing.assert_allclose(ours, theirs)


def test_an_arrow_column_that_was_an_index():
    d = study(120).assign(site=np.arange(120) // 4)
    fits = (
        dina.dina("y ~ w", f, cluster="site")
        for f in (pa.table(d.set_index("site")), d)
    )
    np.testing.assert_allclose(*(each.bse for each in fits))
