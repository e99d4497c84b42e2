import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from tests.design.helpers import CALL, encoded
from tests.helpers import assert_same, fit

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
