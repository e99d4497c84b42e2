"""The imputation reads the data as the analysis does. All data are synthetic."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import dina
from tests.design.helpers import frames_of, imputed
from tests.helpers import refused, study, text

pytestmark = pytest.mark.usefixtures("few_frames")


def test_a_list_of_frames_is_pooled_in_every_table(df):
    rng = np.random.default_rng(0)
    frames = [
        df.assign(x=df["x"] + (df.index < 99) * rng.normal(size=400)) for _ in range(4)
    ]
    pooled, each = (
        dina.dina("y ~ w | x : z", frames),
        [dina.dina("y ~ w | x : z", one) for one in frames],
    )
    for table in (
        lambda f: f.tidy(),
        lambda f: f.marginal_effects(by="g"),
        lambda f: f.effects({"x": [1.0]}),
    ):
        estimates, errors = (
            np.array([table(f)[c] for f in each]) for c in ("estimate", "se")
        )
        total = np.square(errors).mean(axis=0) + 1.25 * estimates.var(axis=0, ddof=1)
        assert_allclose(
            table(pooled)[["estimate", "se"]].T,
            [estimates.mean(axis=0), total**0.5],
            rtol=1e-3,
        )
    assert (pooled.df < each[0].df).all()
    assert "missing information" in text(pooled)


def test_the_frames_share_the_knots_of_the_first(df, tmp_path):
    frames = [df, df.assign(x=df["x"].where(df.index > 50, 1.0))]
    pooled = dina.dina("y ~ w | scale(x)", frames)
    assert_allclose(
        pooled.predict(df), dina.dina("y ~ w | x", frames).predict(df), atol=1e-6
    )
    pooled.save(tmp_path / "model.json")
    assert str(dina.load(tmp_path / "model.json")) == str(pooled)


def test_imputation_keeps_the_interaction_and_undoes_the_bias_of_dropping():
    data = study(4000).eval("y = y + w * x")
    rng = np.random.default_rng(0)
    gaps = rng.random(4000) < expit(-1 + 1.5 * data["y"] * data["w"] - data["w"])
    data["x"] = data["x"].mask(gaps)
    before = data.copy()
    imputed = dina.dina("y ~ w | x : z", data, missing="impute")
    with pytest.warns(dina.DinaWarning, match="More than a tenth"):
        dropped = dina.dina("y ~ w | x : z", data)
    assert imputed.nobs == 4000
    assert (abs(imputed.params - [0.4, 1.3]) < 3 * imputed.bse).all()
    assert (abs(dropped.params - [0.4, 1.3]) > 4 * dropped.bse).any()
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.parametrize(("left", "family"), [("b", "binomial"), ("Surv(t, d)", "cox")])
def test_labels_are_imputed_but_never_the_outcome_or_the_treatment(df, left, family):
    df = df.assign(
        g=df["g"].mask(df.index % 6 == 0),
        x=df["x"].mask(df.index % 9 == 0),
        c=df.index // 4,
    )
    df = df.assign(
        w=df["w"].mask(df.index == 1),
        b=df["b"].mask(df.index == 2),
        t=df["t"].mask(df.index == 2),
    )
    call, options = (
        f"{left} ~ w | g : x + strata(fold)",
        {"missing": "impute", "cluster": "c"},
    )
    fit = dina.dina(call, df, family, **options)
    assert fit.nobs == 398
    assert list(fit.params.index) == ["Intercept", "g[T.b]", "g[T.c]"]
    assert_allclose(
        dina.dina(call, df[::-1], family, **options).params, fit.params, atol=1e-6
    )


def test_without_gaps_nothing_is_imputed(df):
    assert str(dina.dina("y ~ w | x", df, missing="impute")) == str(
        dina.dina("y ~ w | x", df)
    )


def test_refusals(df):
    with refused("'x'", "every row"):
        dina.dina("y ~ w | x", df.assign(x=np.nan), missing="impute")
    with refused("imputed already"):
        dina.dina("y ~ w | x", [df, df], missing="impute")
    with refused("'x'", "every row of arm"):
        dina.dina(
            "y ~ w | x", df.assign(x=df["x"].mask(df["w"] == 1)), missing="impute"
        )
    with refused("cannot impute"):
        dina.nonparametric("y ~ w | x", [df, df])


def sites(levels, gapped):
    """Draw sites whose numbers say nothing of their levels, and a treatment that does nothing."""
    rng, n = np.random.default_rng(0), 1500
    site = rng.integers(0, levels, n)
    level = np.resize([1, -1, -1, 1, 1, -1.0], levels)[site]
    x = rng.normal(size=n) + level
    data = pd.DataFrame({"w": rng.binomial(1, expit(x)), "site": site, "x": x})
    data["y"] = x - 2 * level + 0.7 * rng.normal(size=n)
    return data.assign(**{gapped: data[gapped].mask(rng.random(n) < 0.3)})


@pytest.mark.parametrize(
    ("term", "levels", "gapped"),
    [
        ("C(site)", 6, "x"),
        ("factor(site)", 6, "site"),
        ("relevel(factor(site), 2)", 6, "x"),
        ("strata(site)", 6, "x"),
        ("C(site)", 60, "x"),
        ("C(site)", 60, "site"),
    ],
)
def test_numbered_sites_are_labels_where_the_formula_says_so(term, levels, gapped):
    fit = imputed(f"y ~ w | 1 : x + {term}", sites(levels, gapped))
    assert fit.nobs == 1500
    assert abs(fit.params.item()) < 2.5 * fit.bse.item() < 0.16


@pytest.mark.parametrize("gapped", ["x", "site"])
def test_numbers_and_text_give_the_same_imputations(gapped):
    numbers = sites(6, gapped)
    labels = numbers.assign(site=numbers["site"].map("s{:.0f}".format, "ignore"))
    one, other = (imputed("y ~ w | 1 : x + C(site)", d) for d in (numbers, labels))
    assert_allclose(one.params, other.params, atol=1e-8)


def test_a_baseline_value_inside_the_outcome_is_a_predictor():
    data = study(1000).eval("after = y + z").eval("v = z + 0.01 * x")
    fit = imputed(
        "I(after - z) ~ w | 1 : z + v",
        data.assign(v=data["v"].mask(data.index % 3 == 0)),
    )
    assert np.corrcoef(frames_of(fit)[0]["v"][::3], data["v"][::3])[0, 1] > 0.99


def test_splitting_the_follow_up_changes_no_imputation(df):
    df = df.assign(x=df["x"].mask(df.index % 4 == 0), id=df.index, start=0.0)
    halves = [df.assign(t=df["t"] / 2, d=0, x=np.nan), df.assign(start=df["t"] / 2)]
    long, formula = (
        pd.concat(halves, ignore_index=True),
        "Surv(start, t, d) ~ w | x : z",
    )
    whole, split = (imputed(formula, one, id="id") for one in (df, long))
    assert_allclose(split.params, whole.params, atol=1e-8)

    long.loc[:399, "z"] += 1
    for frame in frames_of(imputed(formula, long, id="id")):
        assert frame.groupby("id")["x"].nunique().max() == 1
    with refused("'z'", "changes within a person"):
        imputed(formula, long.assign(z=long["z"].mask(long.index == 3)), id="id")


def test_a_variable_of_the_callers_is_imputed_as_a_column_would_be(df):
    outside = df["z"].mask(df.index % 4 == 0).to_numpy()
    before = outside.copy()
    own = dina.dina("y ~ w | outside : x", df, missing="impute")
    column = dina.dina(
        "y ~ w | outside : x", df.assign(outside=outside), missing="impute"
    )
    assert_allclose(own.params, column.params)
    pd.testing.assert_frame_equal(own.subgroups().tidy(), column.subgroups().tidy())
    assert_allclose(outside, before)
    assert "outside" not in df


@pytest.fixture
def hidden():
    """Give effects of 0, 2 and 0 in groups that the formula lacks."""
    rng, n = np.random.default_rng(0), 4000
    data = pd.DataFrame({"x": rng.normal(size=n), "g": rng.integers(0, 3, n)})
    data["w"] = rng.integers(0, 2, n)
    data["y"] = 2 * data.x + 2 * data.w * (data.g == 1) + 0.7 * rng.normal(size=n)
    return data.assign(x=data["x"].mask(rng.random(n) < 0.4))


@pytest.mark.parametrize("method", ["dina", "regression"])
def test_a_subgroup_outside_the_formula_keeps_its_effect(hidden, method):
    fit = imputed("y ~ w | 1 : x", hidden, method=method, propensity=0.5)
    before, fit = fit.overall(), pickle.loads(pickle.dumps(fit))
    for by in ("g", hidden["g"].to_numpy()):
        table = fit.subgroups(by).tidy()
        # The truth, to within the sampling error of one study.
        assert_allclose(table["estimate"][1:], [0, 2, 0], atol=0.15)
        assert_allclose(table["estimate"][0], before["estimate"].item())
    assert_allclose(fit.marginal_effects("g")["estimate"], [0, 2, 0], atol=0.15)
    pd.testing.assert_frame_equal(fit.overall(), before)


def test_the_screen_imputes_again_as_if_the_formula_had_the_term(hidden):
    outside, inside = (
        imputed(f"y ~ w | 1 : {terms}", hidden).screen("C(g)")["statistic"].item()
        for terms in ("x", "x + C(g)")
    )
    assert outside == pytest.approx(inside, rel=0.05)


def test_a_subgroup_may_mix_an_imputed_column_with_one_that_has_gaps(hidden):
    hidden["h"] = (hidden["g"] == 1).astype(float).mask(hidden.index < 200)
    fit = imputed("y ~ w | 1 : x", hidden)
    table = fit.subgroups("(h > 0) & (x > -9)").tidy()
    # The truth, to within the sampling error of one study.
    assert_allclose(table["estimate"][1:], [0, 2], atol=0.15)
    assert table[["n_treated", "n_reference"]][1:].to_numpy().sum() == 3800


def test_nothing_is_imputed_again_for_a_variable_that_was_known(df, monkeypatch):
    fit = imputed("y ~ w | x : z + g", df.assign(x=df["x"].mask(df.index % 5 == 0)))
    calls = []
    draw = dina.design.chained.Imputer.donors
    monkeypatch.setattr(
        "dina.design.chained.Imputer.donors", lambda one: calls.append(one) or draw(one)
    )
    fit.subgroups(["g", "x", "z > 2"])
    fit.screen()
    fit.marginal_effects(["w", "g"])
    fit.marginal_effects()
    assert not calls
    fit.subgroups(["g", "fold", "d"])
    assert len(calls) == 1
