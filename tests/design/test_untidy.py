"""Untidy frames that must give the same result as a clean one."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import assert_same, fit, raw, refused, study, text

CALL = "y ~ w | x + g : z"
N = len(study())
INDEXES = {
    "duplicated": np.arange(N) // 2,
    "shuffled": np.random.default_rng(0).permutation(N),
    "string": [f"p{i}" for i in range(N)],
    "multi-level": pd.MultiIndex.from_arrays([np.arange(N) % 4, np.arange(N) // 8]),
}


@pytest.mark.parametrize("left", ["y", "Surv(t, d)"])
@pytest.mark.parametrize("kind", INDEXES)
def test_any_index_with_a_gap(df, kind, left):
    df.loc[4, "z"] = np.nan
    odd, call = df.set_axis(INDEXES[kind]), CALL.replace("y", left)
    result, clean = fit(call, odd), fit(call, df.dropna())
    assert_same(result, clean)
    for output in (result.predict(), result.effects(), result.nuisance):
        assert output.index.equals(odd.index.delete(4))
    assert_allclose(result.predict(), result.predict(df.dropna()))


@pytest.mark.parametrize("term", ["scale(x)", "center(x)", "poly(x, 2)", "bs(x, df=4)"])
def test_a_gap_under_a_transform(df, term):
    df.loc[3, "x"] = df.loc[df["x"].idxmax(), "y"] = np.nan
    assert_same(fit(f"y ~ w | {term}", df), fit(f"y ~ w | {term}", df.dropna()))


def test_one_mask_for_every_column_in_use(df):
    df = df.assign(
        u=df["z"], id=df.index // 6 * 3 + df["fold"], o=df["t"], unused=np.nan
    ).astype({"w": float, "id": float})
    for row, column in enumerate(["y", "w", "u", "id", "o", "o"]):
        df.loc[row, column] = np.nan
    call, options = "y ~ w | x : offset(o)", {"weights": "u", "cluster": "id"}
    result = fit(call, df, **options)
    assert_same(result, fit(call, df[6:], **options))
    assert (
        "394 used; 6 dropped for missing values (o: 2, y: 1, w: 1, u: 1, id: 1)"
        in text(result)
    )
    with refused("o: 2", 'missing="drop"'):
        fit(call, df, missing="raise", **options)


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


def test_levels_without_rows_are_left_out(df):
    odd = df.assign(
        g=pd.Categorical(df["g"], ["none", "lost", "a", "b", "c"]),
        w=pd.Categorical(df["w"], [9, 0, 1]),
    )
    odd.loc[0, ["g", "y"]] = "lost", np.nan
    assert_same(fit(CALL, odd), fit(CALL, df[1:]))


@pytest.mark.parametrize(
    "spelling",
    [
        "`a b`",
        "a.b",
        "`a.b`",
        "`a-b`",
        "größe",
        "`% (a:b|c)~`",
        "`class`",
        "lambda",
        "C",
        "log",
        "`2nd`",
        "`it's`",
        "np",
        "T",
    ],
)
@pytest.mark.parametrize("column", ["k", "w", "z", "t"])
def test_any_name_in_any_part(df, spelling, column):
    call = "{k} ~ {w} | {z} + log({z} + 1) : C(g) + offset(log({t}))"
    names = {name: name for name in "kwzt"}
    renamed = df.rename(columns={column: spelling.strip("`")})
    result = fit(call.format(**names | {column: spelling}), renamed, "poisson")
    assert_same(result, fit(call.format(**names), df, "poisson"))


@pytest.mark.parametrize(
    ("control", "treated"),
    [
        (1, 2),
        (-1, 1),
        (False, True),
        (0.0, 1.0),
        ("A", "B"),
        ("placebo", "drug"),
        ("Control", "Active"),
        ("no", "YES"),
    ],
)
def test_codings_of_the_treatment(df, control, treated):
    result = fit(CALL, df.assign(w=df["w"].map({0: control, 1: treated})))
    assert_same(result, fit(CALL, df))
    assert f"w {treated} against {control}".replace(".0", "") in text(result)


def test_a_categoricals_first_level_is_the_reference(df):
    flipped = fit(CALL, df.assign(w=pd.Categorical(df["w"], [1, 0])))
    assert_allclose(flipped.params, -fit(CALL, df).params)


@pytest.mark.parametrize(
    ("no", "yes"), [(False, True), ("no", "yes"), ("NO", "YES"), ("well", "ill")]
)
def test_codings_of_a_binary_outcome(df, no, yes):
    outcome = df["b"].map({0: no, 1: yes})
    result = fit(
        "b ~ w | x",
        df.assign(b=pd.Categorical(outcome, [no, yes]) if no == "well" else outcome),
        "binomial",
    )
    assert_same(result, fit("b ~ w | x", df, "binomial"))
    assert f"log odds ratio of b = {yes}" in text(result)


def test_codings_of_survival(df):
    df.loc[0, "t"] = 0
    clean, call = fit("Surv(t, d) ~ w | x", df), "Surv(t, d) ~ w | x"
    assert_same(fit(call, df.astype({"d": bool})), clean)
    assert_same(fit(call, df.assign(t=pd.to_timedelta(df["t"], "D"))), clean)
    assert_same(
        fit("Surv(t, d == 2) ~ w | x", df.assign(d=np.where(df["d"], 2, df["b"]))),
        clean,
    )
    as_in_r = fit(call, df.assign(d=df["d"] + 1))
    assert_same(as_in_r, clean)
    assert "1 is censored and 2 is an event" in text(as_in_r)
    with refused("'d'", "0, 1, 2", "d == 2"):
        fit(call, df.assign(d=df["d"] + df["b"]))


def test_padding_and_blanks(df):
    padded = df.assign(g=np.where(df["d"], df["g"] + " ", df["g"]))
    padded.loc[0, "g"] = "  "
    result = fit(CALL, padded)
    assert_same(result, fit(CALL, df[1:]))
    assert "were trimmed" in text(result)
    assert "Blank cells in 'g'" in text(result)


@pytest.mark.parametrize("learner", ["glm", "gam"])
@pytest.mark.parametrize(("shift", "unit"), [(2000, 1), (0, 1e9), (0, 1e-9)])
def test_any_scale(df, learner, shift, unit):
    clean, moved = (
        fit(
            "b ~ w | x : z",
            data,
            "binomial",
            learner=learner,
            inference="bootstrap",
            n_boot=20,
        )
        for data in (df, df.assign(x=shift + unit * df["x"], z=shift + unit * df["z"]))
    )
    assert moved.params["x"] * unit == pytest.approx(clean.params["x"], rel=1e-6)
    assert_allclose(moved.effects(), clean.effects(), rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize("learner", ["glm", "gam"])
def test_scaled_and_zero_weights(df, learner):
    weights = df["z"] * (df.index >= 20)
    assert_same(
        fit(CALL, df, weights=1e6 * weights, learner=learner),
        fit(CALL, df[20:], weights="z", learner=learner),
    )


@pytest.mark.filterwarnings("ignore::dina.DinaWarning")
@pytest.mark.parametrize("learner", ["glm", "gam"])
@pytest.mark.parametrize(
    ("left", "family"),
    [("y", None), ("b", "binomial"), ("k", "poisson"), ("Surv(t, d)", None)],
)
def test_awkward_nuisance_columns(df, learner, left, family):
    clean = fit(f"{left} ~ w | x : z", df, family, learner=learner)
    df = df.assign(
        twin=2 * df["z"], one=1, rare=np.where(df.index == 0, "odd", "usual")
    )
    assert_same(
        fit(f"{left} ~ w | x : z + twin + one", df, family, learner=learner), clean
    )
    rare = fit(f"{left} ~ w | x : z + rare", df, family, learner=learner)
    assert (abs(rare.params - clean.params) < clean.bse).all()
    wide = df[:90].join(
        pd.DataFrame(np.random.default_rng(0).normal(size=(90, 100))).add_prefix("n")
    )
    result = fit(
        f"{left} ~ w | 1 : {' + '.join(wide.columns[-100:])}",
        wide,
        family,
        learner=learner,
    )
    assert np.isfinite([result.params, result.bse]).all()


def test_the_data_is_never_changed_and_later_edits_change_nothing(df):
    df.loc[0, "x"], df["g"] = np.nan, df["g"] + " "
    before = df.copy()
    result = fit(CALL, df, weights="z")
    pd.testing.assert_frame_equal(df, before)
    effects = result.effects(by="g")
    df.loc[:, ["g", "y"]] = "a", 0.0
    pd.testing.assert_frame_equal(result.effects(by="g"), effects)


def test_a_stata_file(df):
    file = io.BytesIO()
    df.assign(g=pd.Categorical(df["g"])).to_stata(file, write_index=False)
    assert_same(fit(CALL, pd.read_stata(io.BytesIO(file.getvalue()))), fit(CALL, df))


@pytest.mark.filterwarnings("ignore::dina.DinaWarning")
def test_a_raw_trial_file_with_every_column():
    result = dina.dina(
        "outcome ~ rx | 1 : . - id - bleed",
        raw("indo_rct"),
        "binomial",
        n_boot=20,
        repeats=2,
    )
    assert "outcome = 1_yes, rx 1_indomethacin against 0_placebo" in text(result)
    assert 0.35 < np.exp(result.params.item()) < 0.6
