"""The conventional regression, against statsmodels' own formulas."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import dina
from tests.helpers import refused, text

NAMES = ["w", "w:x"]


def regression(formula, df, family=None, **options):
    return dina.dina(formula, df, family, method="regression", **options)


def assert_same(found, expected, factor=1.0):
    assert_allclose(found.params, expected.params[NAMES], rtol=1e-6)
    assert_allclose(found.bse, expected.bse[NAMES] * factor, rtol=1e-5)


@pytest.mark.parametrize("terms", ["g", "strata(g)"])
def test_least_squares_and_counts(df, terms):
    found, expected = (
        regression(f"y ~ w | x : z + {terms}", df),
        smf.ols("y ~ w * x + z + g", df).fit(),
    )
    assert_same(found, expected)
    assert_allclose(found.conf_int(), expected.conf_int().loc[NAMES])
    assert "model-based; t and F on 393 df" in text(found)
    with pytest.warns(dina.DinaWarning, match="overdispersed"):
        found = regression(
            f"k ~ w | x : {terms} + offset(log(z))", df, "poisson", folds=3, pool=False
        )
    expected = smf.glm(
        "k ~ w * x + g", df, exposure=df["z"], family=sm.families.Poisson()
    )
    assert_same(found, expected.fit())


def test_clusters_and_weights_take_the_sandwich(df):
    df["site"], binomial = np.arange(len(df)) % 40, sm.families.Binomial()
    robust = {"groups": df["site"], "use_correction": False}
    expected = smf.glm("b ~ w * x + z", df, family=binomial).fit(
        cov_type="cluster", cov_kwds=robust
    )
    found = regression(
        "b ~ w | x : z", df, "binomial", cluster="site", inference="sandwich"
    )
    assert_same(found, expected, np.sqrt(40 / 39))
    expected = smf.wls("y ~ w * x", df, weights=df["z"]).fit(cov_type="HC0")
    assert_same(regression("y ~ w | x", df, weights="z"), expected)
    expected = smf.ols("y ~ w * x", df).fit(cov_type="HC0")
    assert_same(regression("y ~ w | x", df, inference="sandwich"), expected)


def test_a_nuisance_level_without_events_does_no_harm(df):
    df.loc[df["g"] == "a", ["b", "d"]] = 0
    for left, family in (("b", "binomial"), ("Surv(t, d)", "cox")):
        whole, rest = (
            regression(f"{left} ~ w | x : g", one, family)
            for one in (df, df.query("g != 'a'"))
        )
        assert_allclose([whole.params, whole.bse], [rest.params, rest.bse], rtol=1e-4)


def test_it_stands_beside_the_other_methods(df, tmp_path):
    both = dina.compare("y ~ w | x : z", df, methods=["x", "regression"], n_boot=20)
    alone = regression("y ~ w | x : z", df)
    assert_allclose(both["regression"].cov_params(), alone.cov_params())
    assert [one.cov_type for one in both.values()] == ["bootstrap", "model"]
    assert "Regression's intervals: model-based" in text(both)
    assert text(alone.diagnostics())
    alone.save(tmp_path / "fit.json")
    assert str(dina.load(tmp_path / "fit.json")) == str(alone)
    with refused("usual standard errors"):
        regression("y ~ w | x", df, inference="bootstrap")
    with refused("no penalty"):
        regression("y ~ w | x", df, penalty="ridge")
