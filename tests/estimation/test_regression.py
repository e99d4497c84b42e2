"""The conventional regression, against statsmodels' own formulas."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import dina
from tests.helpers import cells, refused, text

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


def test_counts_that_are_overdispersed(df):
    df["k"] = np.random.default_rng(0).poisson(
        np.random.default_rng(1).gamma(1, 20, len(df))
    )
    expected = smf.glm("k ~ w * x", df, family=sm.families.Poisson()).fit(
        scale="X2", use_t=True
    )
    found = regression("k ~ w | x", df, "quasipoisson")
    assert_same(found, expected)
    assert_allclose(found.pvalues, expected.pvalues[NAMES], rtol=1e-5)
    with pytest.warns(dina.DinaWarning, match=f"vary {expected.scale:.3g} times"):
        regression("k ~ w | x", df, "poisson")


def test_a_risk_ratio_has_the_textbooks_error():
    found = regression("y ~ w", cells(["w"], [(0, 60, 100), (1, 80, 100)]), "poisson")
    assert found.bse.item() ** 2 == pytest.approx(1 / 60 - 1 / 100 + 1 / 80 - 1 / 100)


def test_gaussian_tests_are_lms_f(df):
    df = df[:30]
    expected = sm.stats.anova_lm(smf.ols("y ~ w * g", df).fit()).loc["w:g", "PR(>F)"]
    found = regression("y ~ w | g", df)
    tests = (
        found.anova()["p"],
        found.subgroups("g").tidy()["p_interaction"],
        found.screen("g")["p"],
    )
    assert_allclose(
        [found.test_heterogeneity().pvalue, *(one.iloc[-1] for one in tests)],
        expected,
        rtol=1e-6,
    )


def test_interaction_keeps_its_level_with_twelve_clusters():
    def pvalue(seed):
        rng, c = np.random.default_rng(seed), np.arange(12).repeat(10)
        data = {
            "c": c,
            "w": c % 2,
            "g": c // 2 % 3,
            "y": rng.normal(size=12)[c] + rng.normal(size=120),
        }
        fit = regression(
            "y ~ w | C(g)", data, cluster="c", propensity=0.5, learner="glm"
        )
        return fit.test_heterogeneity().pvalue

    assert np.mean([pvalue(seed) < 0.05 for seed in range(80)]) < 0.1
