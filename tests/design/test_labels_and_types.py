"""Orders that nobody chose, and dtypes that a plain cast would misread."""

import datetime
import io
import re
from contextlib import nullcontext
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression

import dina
from dina.design.dtypes import widen
from dina.design.labels import check_factor, check_text
from dina.errors import Notes
from tests.helpers import assert_same, fit, refused, study, text

N = len(study())


def warned(pattern):
    return pytest.warns(dina.DinaWarning, match=pattern)


def warned_if(condition, pattern):
    return warned(pattern) if condition else nullcontext()


def encoded(df, name):
    """Encode a column as Arrow does, in the order of the rows."""
    columns = {one: pa.array(df[one].tolist()) for one in df}
    return pa.table(columns | {name: columns[name].dictionary_encode()})


def through_stata(df, **options):
    file = io.BytesIO()
    df.to_stata(file, write_index=False, **options)
    return pd.read_stata(io.BytesIO(file.getvalue()))


UNCHOSEN = {
    "text": lambda d, name: d,
    "astype": lambda d, name: d.astype({name: "category"}),
    "arrow": encoded,
    "arrow dtype": lambda d, name: encoded(d, name).to_pandas(
        types_mapper=pd.ArrowDtype
    ),
    "polars": lambda d, name: pl.from_pandas(d).cast({name: pl.Categorical}),
}


@pytest.mark.parametrize("kind", UNCHOSEN)
@pytest.mark.parametrize(
    ("no", "yes"),
    [
        ("Survived", "Died"),
        ("Censored", "Cardiac event"),
        ("No relapse", "Relapse"),
        ("alive", "Dead"),
    ],
)
def test_an_unchosen_order_does_not_pick_the_event(df, kind, no, yes):
    df = df.sort_values("b", ascending=False)
    data = UNCHOSEN[kind](df.assign(b=np.where(df["b"], yes, no)), "b")
    # The first release took the second level, unless it knew the words.
    first = {"astype": min(no, yes), "arrow": yes, "arrow dtype": yes}.get(kind)
    for left, family in (
        ("{}", "binomial"),
        ("C({})", "binomial"),
        ("Surv(t, {})", "cox"),
    ):
        call, right = f"{left} ~ w", fit(f"{left.format('b')} ~ w", df, family)
        with warned_if(first == yes and no != "alive", f"be '{yes}'.*== '{no}'"):
            assert_same(fit(call.format("b"), data, family), right)
        assert_same(fit(call.format(f"b == '{yes}'"), data, family), right)


@pytest.mark.parametrize("kind", UNCHOSEN)
@pytest.mark.parametrize(
    ("control", "treated"), [("Placebo", "Drug"), ("5 mg", "10 mg"), ("A", "B")]
)
def test_an_unchosen_order_does_not_pick_the_reference(df, kind, control, treated):
    df = df.sort_values("w", ascending=False)
    data = UNCHOSEN[kind](df.assign(w=np.where(df["w"], treated, control)), "w")
    # The first release took the first level; of text, a placebo or else the first sorted.
    changed = (
        "arrow" in kind or control == "5 mg" or (kind, treated) == ("astype", "Drug")
    )
    for arm in ("w", "C(w)"):
        with warned_if(changed, f"is '{control}'.*not '{treated}'.*reference="):
            assert_same(fit(f"y ~ {arm}", data), fit("y ~ w", df))
    assert_same(fit("y ~ w", data, reference=control), fit("y ~ w", df))
    assert_same(fit(f"y ~ relevel(w, '{control}')", data), fit("y ~ w", df))


def test_an_event_that_only_the_alphabet_names_is_questioned(df):
    df["o"] = np.where(df["b"], "bad", "good")
    with refused("o == 'bad' or o == 'good'"):
        fit("o ~ w", df, "binomial")
    data = df.astype({"o": "category"})
    with warned("taken to be 'good'.*o == 'bad'"):
        fit("o ~ w", data, "binomial")
    with warned("taken to be 'good'"):
        fit("factor(o) ~ w", data, "binomial")
    assert_same(fit("o == 'bad' ~ w", data, "binomial"), fit("b ~ w", df, "binomial"))


def test_a_declared_order_is_followed_and_questioned_if_the_words_disagree(df):
    df["arm"] = pd.Categorical(np.where(df["w"], "Drug", "Placebo"), ordered=True)
    with warned("'Placebo' looks like the control"):
        assert_allclose(fit("y ~ arm", df).params, -fit("y ~ w", df).params)
    assert_same(fit("y ~ arm", df, reference="Placebo"), fit("y ~ w", df))
    df["o"] = pd.Categorical.from_codes(df["b"], ["present", "absent"])
    with warned("taken to be 'absent'"):
        assert_same(fit("o ~ w", df, "binomial"), fit("b ~ w", df, "binomial"))


@pytest.mark.parametrize(
    "arms",
    [
        ["5 mg", "10 mg", "20 mg"],
        ["5", "10", "20"],
        ["500 mcg", "1 mg", "2 mg"],
        ["0.25mg", "0.5mg", "1mg"],
        ["2,5 mg", "5 mg", "10 mg"],
        ["250 IU", "500 IU", "1,000 IU"],
        ["Dose 2", "Dose 10", "Dose 11"],
        ["6 weeks", "3 months", "1 year"],
        ["Placebo", "5 mg", "10 mg"],
        ["Matching placebo", "A", "B"],
        ["usual_care", "A", "B"],
        ["No aspirin", "Aspirin", "Heparin"],
        ["(-inf, 2]", "(2, 10]", "(10, inf]"],
        ["low", "high", "medium"],
    ],
    ids=lambda arms: arms[0],
)
@pytest.mark.parametrize("dtype", [object, "category"])
def test_the_control_or_the_lowest_dose_comes_first(df, arms, dtype):
    df["dose"] = df["g"].map(dict(zip("abc", arms, strict=True))).astype(dtype)
    changed = min(arms) != arms[0] and (arms[0], dtype) != ("Placebo", object)
    with warned_if(changed, re.escape(f"{arms[0]!r} or reference={min(arms)!r}")):
        result = fit("y ~ dose", df)
    assert list(result.params.index) == [f"{arm}:Intercept" for arm in arms[1:]]
    assert_same(result, fit("y ~ g", df))


def test_a_chosen_order_of_doses_is_kept(df):
    df["dose"] = pd.cut(df["k"], [-1, 0, 2, 99])
    assert fit("y ~ dose", df).params.index[0] == "(0, 2]:Intercept"
    df["dose"] = pd.Categorical.from_codes(df["w"], ["10 mg", "5 mg"], ordered=True)
    with warned("'5 mg' looks like the control"):
        assert_same(fit("y ~ dose", df), fit("y ~ w", df))


def test_a_dictionary_of_numbers_or_with_nulls_is_its_values(df):
    assert_same(fit("y ~ w | k", encoded(df, "k")), fit("y ~ w | k", df))
    g = pa.array([None, *df["g"][1:]]).dictionary_encode(null_encoding="encode")
    data = df.to_dict("list") | {"g": pa.chunked_array([g[:9], g[9:]])}
    for table in (data, pa.table(data)):
        assert_same(fit("y ~ w | g", table), fit("y ~ w | g", df[1:]))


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


def test_long_ids_that_floats_have_merged_are_questioned(df):
    with warned("more digits than a float holds"):
        fit("y ~ w", df, cluster=1e17 + 4.0 * df.index, folds=2)


def test_int128_is_a_number_and_odd_columns_are_ignored(df):
    data = pl.from_pandas(df).cast({"k": pl.Int128})
    data = data.with_columns(many=pl.concat_list("k"), pair=pl.struct("k", "g"))
    assert_same(fit("y ~ w | k", data), fit("y ~ w | k", df))


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
@pytest.mark.parametrize("dtype", [object, "category"])
def test_bytes_are_read_as_their_text(df, encoding, dtype):
    df["site"] = df["g"].map({"a": "Håby", "b": "Höby", "c": "Lund"})
    raw = df.assign(site=df["site"].str.encode(encoding).astype(dtype))
    got, right = (fit("y ~ w | site", data).params for data in (raw, df))
    pd.testing.assert_series_equal(got, right)


def test_a_stata_number_with_labels_is_no_factor(df):
    df["age"], df["pain"] = 18 + df.index % 72, df.index // 3 % 6
    with refused("'89 or older'", "convert_categoricals=False"):
        fit("y ~ w | age", through_stata(df, value_labels={"age": {89: "89 or older"}}))
    with warned("'age' is a Categorical of 72 numbers"):
        coded = through_stata(df, value_labels={"age": {99: "refused"}})
        fit("y ~ w | 1 : age", coded, folds="auto")
    data = through_stata(df, value_labels={"pain": {0: "none", 5: "worst"}})
    with warned(r"'none', 'worst'.*C\(pain\)"):
        fit("y ~ w | pain", data)
    assert_same(fit("y ~ w | C(pain)", data), fit("y ~ w | C(pain)", df))


@pytest.mark.parametrize(("sites", "size"), [(150, 8), (5000, 4), (200, 2)])
def test_small_sites_are_no_identifier(sites, size):
    for pattern in ("site {}", "{:04}"):
        levels = [pattern.format(i) for i in range(sites)]
        for declared in (False, True):
            notes = Notes()
            check_text("site", levels, declared=declared)
            check_factor("site", levels, sites * size, notes, declared=declared)
            assert notes.lines == []
    with refused("identifier"):
        check_factor("site", levels, sites + 9, Notes(), declared=True)


def test_small_sites_fit_alike_however_they_are_written(df):
    df["n"] = df.index // 3
    df["site"] = df["n"].map("s{:03}".format)
    right = fit("y ~ w | 1 : C(n)", df, propensity=0.5)
    for site in (df["site"], df["site"].astype("category")):
        assert_same(
            fit("y ~ w | 1 : site", df.assign(site=site), propensity=0.5), right
        )


@pytest.fixture
def known(df):
    df["p"] = 1 / (1 + np.exp(-1.5 * df["x"]))
    df["w"] = np.random.default_rng(2).binomial(1, df["p"])
    return df.assign(arm=np.where(df["w"], "Drug", "Placebo"))


def test_a_matrix_of_propensities_goes_to_the_sorted_arms(known):
    x = known[["x"]]
    matrix = LogisticRegression().fit(x, known["arm"]).predict_proba(x)
    named = {"Placebo": matrix[:, 1], "Drug": matrix[:, 0]}
    right = fit("y ~ arm", known, propensity=named)
    for given in (matrix, pl.DataFrame(named), pa.table(named), pd.DataFrame(named)):
        assert_same(fit("y ~ arm", known, propensity=given), right)
    with warned("to 'Placebo', 'Drug'"):
        assert_same(fit("y ~ arm", known, propensity=matrix[:, ::-1]), right)
    with warned("swapped"):
        fit("y ~ arm", known, propensity=matrix[:, 1])


def test_a_matrix_for_three_arms_does_not_follow_the_reference(df):
    matrix = np.tile([0.2, 0.3, 0.5], (N, 1))
    df["g"] = np.random.default_rng(0).choice(list("abc"), N, p=matrix[0])
    right = fit("y ~ g", df, propensity={"a": 0.2, "b": 0.3, "c": 0.5}, reference="c")
    assert_same(fit("y ~ g", df, propensity=matrix, reference="c"), right)


def test_one_propensity_does_not_flip_with_the_reference(known):
    right = fit("y ~ w", known, propensity={1: "p"}, reference=1)
    result = fit("y ~ w", known, propensity="p", reference=1)
    assert_same(result, right)
    assert "in order, to 1, 0" in text(result)
    flipped = known.assign(w=pd.Categorical(known["w"], [1, 0]))
    assert_same(fit("y ~ w", flipped, propensity="p"), right)
    with warned("names no arm"):
        fit("y ~ w", known, propensity=0.51, reference=1)


def test_the_keys_of_a_propensity_are_the_arms_labels(known):
    right = fit("y ~ w", known, propensity="p")
    for key in (1.0, True, "1", "e_1"):
        assert_same(fit("y ~ w", known, propensity={key: "p"}), right)
    known["arm"] = np.where(known["w"], "e_cigarette", "control")
    assert_same(fit("y ~ arm", known, propensity={"e_cigarette": "p"}), right)
    with refused("one entry for each arm"):
        fit("y ~ w", known, propensity={1: 0.5, "1": 0.5})
