"""The imputation reads the data as the analysis does. All data are synthetic."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import dina
from tests.helpers import refused, study, text

pytestmark = pytest.mark.usefixtures("few_frames")


def imputed(formula, data, family=None, **options):
    options = {"missing": "impute", "method": "regression", **options}
    return dina.dina(formula, data, family, **options)


def frames_of(fit):
    return [one.design.frame for one in fit._fit.frames]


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


def clustered(clusters, *, whole):
    """Draw a confounder that clusters share, and that two in five of them lack."""
    rng = np.random.default_rng(1)
    k, v = np.arange(clusters).repeat(10), rng.normal(size=clusters)
    w = rng.binomial(1, expit(v))[k] if whole else rng.binomial(1, expit(v[k]))
    y = 2 * v[k] + 0.3 * rng.normal(size=clusters)[k] + 3 * rng.normal(size=len(k))
    lacking = (rng.random(clusters) < 0.4)[k] | (rng.random(len(k)) < 0.1)
    data = pd.DataFrame({"k": k, "w": w, "y": y, "v": np.where(lacking, np.nan, v[k])})
    return data, v[k]


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("role", ["cluster", "id"])
def test_what_a_cluster_shares_is_imputed_by_cluster(role, whole):
    data, truth = clustered(300, whole=whole)
    fit = imputed("y ~ w | 1 : v", data, **{role: data["k"].to_numpy()})
    assert abs(fit.params.item()) < 2.5 * fit.bse.item() < 0.5
    assert "Imputed once for each cluster" in text(fit)
    known = data["v"].notna().groupby(data["k"]).transform("any")
    for frame in frames_of(fit):
        assert frame.groupby("k")["v"].nunique().max() == 1
        assert_allclose(frame["v"][known], truth[known])


@pytest.mark.parametrize("term", ["C(k)", "strata(k)"])
def test_a_site_level_modifier_is_imputed_by_site(term):
    data, _ = clustered(30, whole=False)
    data["v"] = np.sign(data["v"]).map({-1: "rural", 1: "urban"})
    for frame in frames_of(imputed(f"y ~ w | v : {term}", data)):
        assert frame.groupby("k")["v"].nunique().max() == 1


def test_what_varies_within_a_cluster_is_imputed_by_row(df):
    df = df.assign(c=df.index // 10, x=df["x"].mask(df.index < 50))
    frame = frames_of(imputed("y ~ w | x", df, cluster="c"))[0]
    assert frame[:50].groupby("c")["x"].nunique().min() > 1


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
