import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import dina
from tests.analyses.helpers import COLUMNS, assert_near, levels, wide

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
