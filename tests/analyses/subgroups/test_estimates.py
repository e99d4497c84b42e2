import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit

import dina
from benchmarks import contract
from tests.analyses.helpers import COLUMNS, assert_near, levels, wide
from tests.helpers import study

LEFT = {"gaussian": "y", "binomial": "b", "poisson": "k", "cox": "Surv(t, d)"}
FEATURES = {
    "plain": ("", {}),
    "weights, offset": (" + offset(o)", {"weights": "v"}),
    "clusters": ("", {"cluster": "site"}),
    "strata, arms": (" + strata(s)", {}),
    "folds": ("", {"folds": 3, "repeats": 2}),
}


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("family", LEFT)
def test_each_variable_is_its_own_fit(family, feature):
    df, (terms, options) = wide(), FEATURES[feature]
    head = f"{LEFT[family]} ~ {'three' if 'arms' in feature else 'w'}"
    time, apart = (0.5, " + strata(h)") if family == "cox" else (None, "")

    def call(modifiers, more=""):
        formula = f"{head} | {modifiers} : x + z{terms}{more}"
        return dina.dina(formula, df, family, learner="glm", **options)

    main = call("z")
    table = main.subgroups("h", time=time)
    assert_near(levels(table), call("0 + h", apart))
    assert_near(main.overall(), call("1"), 0.02)
    absolute = main.marginal_effects("h", time=time)[["estimate", "lower", "upper"]]
    assert_allclose(levels(table)[COLUMNS[-3:]], absolute)
    whole = table.tidy().query("variable == 'Overall'")
    assert_allclose(whole[["estimate", "lower"]], main.overall()[["estimate", "lower"]])


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_a_confounding_modifier_from_outside_the_formula(family):
    rng, n = np.random.default_rng(0), 8000
    x = rng.normal(size=n)
    g = 1.0 * (x + rng.normal(size=n) > 0)
    w = rng.binomial(1, expit(x / 2 + 1.5 * g - 0.7))
    eta = x / 2 + g - 1 + w * (g - 0.5)
    y = getattr(dina, family.title())().draw(eta, rng)
    df = pd.DataFrame({"y": y, "w": w, "x": x, "g": g})
    rows = levels(dina.dina("y ~ w | 1 : x", df, family).subgroups("g"))
    assert_near(rows, dina.dina("y ~ w | 0 + C(g) : x", df, family), 0.5)
    assert (np.abs(rows["estimate"] - [-0.5, 0.5]) < 3 * rows["se"]).all()


def test_the_interaction_test_is_that_of_the_own_fit():
    df = wide(1500)
    p = levels(dina.dina("y ~ three | 1 : x + z + g", df).subgroups("g"))[
        "p_interaction"
    ]
    own = dina.dina("y ~ three | g : x + z", df).test_heterogeneity()
    assert_allclose(p, own.pvalue, atol=0.03)


@pytest.mark.parametrize("family", LEFT)
def test_matched_pairs(family):
    df = wide(600).assign(pair=np.arange(600) // 2, w=np.arange(600) % 2)
    main, own = (
        dina.dina(
            f"{LEFT[family]} ~ w | {one} : x + strata(pair)", df, family, propensity=0.5
        )
        for one in ("1", "0 + h")
    )
    assert_near(levels(main.subgroups("h")), own, 0.35)


def test_interactions_and_trend_are_glms():
    d = study(900).assign(k3=lambda d: np.digitize(d.z, [2, 4]))
    fit = dina.dina("b ~ w | 1 : x", d, "binomial", method="regression")
    table = fit.subgroups(["k3", "g"]).tidy()
    glm = smf.logit("b ~ w * C(k3) + x", d).fit(disp=0)
    names = ["w:C(k3)[T.1]", "w:C(k3)[T.2]"]
    ours = table.loc[2:3].filter(regex="^interaction")
    theirs = np.c_[glm.params[names], glm.bse[names], glm.conf_int().loc[names]]
    np.testing.assert_allclose(ours, theirs, rtol=1e-5)
    trend = smf.logit("b ~ w + w:k3 + C(k3) + x", d).fit(disp=0).pvalues["w:k3"]
    assert table["p_trend"][1] == pytest.approx(trend, rel=0.01)
    assert table.loc[4:, "p_trend"].isna().all()
    assert table.loc[[0, 1, 4], "interaction"].isna().all()
    ratios = fit.subgroups("k3").tidy(exponentiate=True)["interaction"][2:]
    np.testing.assert_allclose(ratios, np.exp(glm.params[names]), rtol=1e-5)


def test_the_score_test_of_a_trend_is_near_walds():
    d = study(4000).assign(k3=lambda d: np.digitize(d.z, [2, 4]))
    ours = dina.dina("y ~ w | 1 : x", d, learner="glm", propensity=0.5).subgroups("k3")
    ols = smf.ols("y ~ w + w:k3 + C(k3) + x", d).fit(cov_type="HC2")
    assert ours.tidy()["p_trend"][1] == pytest.approx(ols.pvalues["w:k3"], rel=0.05)


@pytest.mark.parametrize("method", ["dina", "regression"])
def test_a_pair_of_arms_is_tested_apart_from_the_third(method):
    d = study(1500).assign(arm=np.arange(1500) % 3)
    d["y"] = d.y + 3 * (d.arm == 2) * (d.g == "a")
    fits = [dina.dina("y ~ arm", part, method=method) for part in (d, d[d.arm < 2])]
    table, pair = (fit.subgroups("g").tidy() for fit in fits)
    assert table["p_interaction"].max() < 1e-10
    assert table["p_contrast"][1] == pytest.approx(pair["p_interaction"][1], abs=0.02)
    assert table["p_contrast"].iloc[-1] < 1e-10


@pytest.mark.filterwarnings("ignore::dina.DinaWarning")
@pytest.mark.parametrize("family", list(contract.FAMILIES))
@settings(max_examples=4)
@given(
    seed=st.integers(0, 1000),
    method=st.sampled_from(["dina", "regression"]),
    options=st.sampled_from([{}, {"cluster": "c"}, {"weights": "s"}]),
    outcomes=st.sampled_from([(0, 0), (1, 1), (0, 1), (0, None)]),
)
def test_a_sparse_level_has_honest_intervals(family, seed, method, options, outcomes):
    d = contract.DATA.sample(frac=1, random_state=seed).reset_index(drop=True)
    d["rare"] = d.index < 8
    d.loc[d.rare, "w"] = np.arange(8) % 2
    for arm, value in enumerate(outcomes):
        if value is not None:
            d.loc[d.rare & (d.w == arm), ["y", "b", "p", "k", "r", "d"]] = value
    d["other"] *= 1 - d.d
    formula = f"{contract.FAMILIES[family]} ~ w | 1 : z"
    fit = dina.dina(formula, d, family, method=method, propensity=0.5, **options)
    table = fit.subgroups(
        "rare", **({"time": 0.5} if fit._fit.design.family.timed else {})
    ).tidy()
    for name in ("", "interaction_", "difference_", "difference_interaction_"):
        shown = table[
            [name[:-1] or "estimate", f"{name}lower", f"{name}upper"]
        ].dropna()
        estimate, lower, upper = shown.to_numpy(float).T
        assert (
            (lower <= estimate) & (estimate <= upper) & (upper - lower > 0.02)
        ).all()
    if outcomes == (1, 1):
        assert not table["p_interaction"].iloc[-1] < 0.01
