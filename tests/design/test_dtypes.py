import datetime
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dina.design.dtypes import widen
from tests.design.helpers import CALL, N
from tests.helpers import assert_same, fit, text


def test_padding_and_blanks(df):
    padded = df.assign(g=np.where(df["d"], df["g"] + " ", df["g"]))
    padded.loc[0, "g"] = "  "
    result = fit(CALL, padded)
    assert_same(result, fit(CALL, df[1:]))
    assert "were trimmed" in text(result)
    assert "Blank cells in 'g'" in text(result)


def test_a_stata_file(df):
    file = io.BytesIO()
    df.assign(g=pd.Categorical(df["g"])).to_stata(file, write_index=False)
    assert_same(fit(CALL, pd.read_stata(io.BytesIO(file.getvalue()))), fit(CALL, df))


@pytest.mark.parametrize("dtype", [None, object])
@pytest.mark.parametrize("frequency", ["W", "Q", "M", "D", "h", "Y"])
def test_periods_keep_every_row(df, frequency, dtype):
    df["id"] = df.index // 12 * 3 + df["fold"]
    periods = pd.period_range("2020-01-06", periods=N, freq=frequency)
    df["when"] = pd.Series(periods[df["id"]], dtype=dtype)
    assert_same(fit("y ~ w", df, cluster="when"), fit("y ~ w", df, cluster="id"))


def test_dates_of_several_precisions_keep_every_row(df):
    days = [datetime.datetime(2020, 1, 1, 0, 0, 0, micro) for micro in (0, 5, 70)]
    df["day"] = pd.Series([days[i] for i in df["fold"]], dtype=object)
    assert_same(fit("y ~ w", df, folds="day"), fit("y ~ w", df))


@pytest.mark.parametrize(
    "dtype", ["float32", "float16", "Float32", "float32[pyarrow]", "Sparse[float32]"]
)
def test_short_floats_meet_a_cut_off_as_written(df, dtype):
    df["m"] = df.index % 11
    df["q"] = (df["m"] / 10).astype(dtype)
    for short, whole in (("q >= 0.7", "m >= 7"), ("q > 0.1", "m > 1")):
        assert_same(fit(f"y ~ w | I({short})", df), fit(f"y ~ w | I({whole})", df))


def test_widening_gives_the_printed_decimal_and_loses_nothing():
    rng = np.random.default_rng(0)
    written = [f"{i}e{k}" for i in rng.integers(-999_999, 10**6, 300) for k in (-9, -3)]
    decimals = np.array(written, dtype=float)
    assert_array_equal(widen(decimals.astype("float32")), decimals)
    wild = rng.normal(size=999) * 10.0 ** rng.integers(-40, 37, 999)
    short = np.append(wild, [0, np.nan, np.inf, -np.inf]).astype("float32")
    assert_array_equal(widen(short).astype("float32"), short)


LONG = {
    "int64": lambda d, ids: d[1:].assign(id=np.array(ids[1:])),
    "nullable": lambda d, ids: d.assign(id=pd.array(ids, dtype="UInt64")),
    "objects": lambda d, ids: d.assign(
        id=pd.Series([i and i + 10**30 for i in ids], dtype=object)
    ),
    "decimals": lambda d, ids: d.assign(id=[i and Decimal(i) for i in ids]),
    "dict": lambda d, ids: d.to_dict("list") | {"id": ids},
    "arrow": lambda d, ids: pa.table(d.to_dict("list") | {"id": ids}),
    "polars": lambda d, ids: pl.from_pandas(d).with_columns(id=pl.Series(ids)),
    "Int128": lambda d, ids: pl.from_pandas(d).with_columns(
        id=pl.Series([i and i + 10**30 for i in ids], dtype=pl.Int128)
    ),
}


@pytest.mark.parametrize("kind", LONG)
def test_long_ids_stay_apart(df, kind):
    df["id"] = df.index // 12 * 3 + df["fold"]
    data = LONG[kind](df, [None, *(10**17 + i for i in df["id"][1:].tolist())])
    assert_same(fit("y ~ w", data, cluster="id"), fit("y ~ w", df[1:], cluster="id"))


def test_long_ids_as_levels_predict_their_own_effect(df):
    df["site"] = 10**17 + df["g"].map({"a": 0, "b": 1, "c": 2})
    result = fit("y ~ w | C(site)", df)
    for i, effect in enumerate(fit("y ~ w | 0 + g", df).params):
        assert_allclose(result.predict({"site": [10**17 + i]}), effect)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
@pytest.mark.parametrize("dtype", [object, "category"])
def test_bytes_are_read_as_their_text(df, encoding, dtype):
    df["site"] = df["g"].map({"a": "Håby", "b": "Höby", "c": "Lund"})
    raw = df.assign(site=df["site"].str.encode(encoding).astype(dtype))
    got, right = (fit("y ~ w | site", data).params for data in (raw, df))
    pd.testing.assert_series_equal(got, right)
