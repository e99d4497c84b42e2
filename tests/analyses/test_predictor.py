import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.miscmodels.ordinal_model import OrderedModel

import dina
from tests.helpers import refused, study

NEW = pd.DataFrame({"x": [-1.0, 0.3, 1.5], "z": [2.0, 3.0, 4.5], "g": [*"abc"]})
ENDS = ["estimate", "lower", "upper"]


@pytest.mark.parametrize(("left", "family"), [("b", "binomial"), ("k", "poisson")])
def test_the_regressions_difference_has_the_delta_methods_error(left, family):
    d, kind = study(3000), getattr(sm.families, family.title())()
    glm = smf.glm(f"{left} ~ w * x + z + g", d, family=kind).fit(cov_type="HC0")
    high, low = (glm.get_prediction(NEW.assign(w=w)) for w in (1, 0))
    gradient = sum(
        sign * kind.link.inverse_deriv(p.linpred.predicted_mean)[:, None] * x
        for sign, p, x in ((1, high, _columns(glm, 1)), (-1, low, _columns(glm, 0)))
    )
    se = np.sqrt(np.diag(gradient @ glm.cov_params() @ gradient.T))
    fit = dina.dina(
        f"{left} ~ w | x : z + g", d, family, method="regression", inference="sandwich"
    )
    table = fit.effects(NEW, scale="difference")
    assert_allclose(
        table["estimate"], high.predicted_mean - low.predicted_mean, atol=1e-6
    )
    assert_allclose(table["se"], se, rtol=2e-3)


def _columns(glm, w):
    d = NEW.assign(w=w)
    known = {
        "Intercept": 1,
        "g[T.b]": d.g == "b",
        "g[T.c]": d.g == "c",
        "w:x": d.w * d.x,
    }
    return d.assign(**known)[glm.params.index].to_numpy(dtype=float)


def test_a_mean_difference_is_the_effect_itself():
    fit = dina.dina("y ~ g | x : z", study())
    assert_allclose(
        fit.effects(NEW, scale="difference")[ENDS], fit.effects(NEW)[ENDS], atol=1e-6
    )


def test_survival_is_signed_as_in_marginal_effects_and_integrates_to_the_restricted_mean():
    fit = dina.dina("Surv(t, d) ~ w | x : z", study(600))
    table = fit.effects(NEW, scale="difference", time=1)
    assert_allclose(
        table[["treated", "reference"]], 1 - fit.predict_outcome(NEW, 1)[[1, 0]]
    )
    curve = [1 - fit.predict_outcome(NEW, t)[1] for t in np.arange(0.0125, 1, 0.025)]
    area = fit.effects(NEW, scale="difference", time=1, measure="restricted_mean")
    assert_allclose(area["treated"], np.mean(curve, axis=0), atol=3e-3)


def test_the_error_of_a_survival_difference_is_near_the_bootstraps():
    d, rng = study(500), np.random.default_rng(0)

    def effect(rows):
        fit = dina.dina(
            "Surv(t, d) ~ w | x : z", rows, method="regression", inference="sandwich"
        )
        return fit.effects(NEW, scale="difference", time=1)

    draws = [
        effect(d.sample(500, replace=True, random_state=rng))["estimate"]
        for _ in range(100)
    ]
    # A hundred replicates give a standard error to 7%.
    assert_allclose(effect(d)["se"], np.std(draws, axis=0), rtol=0.2)


def test_each_categorys_probability_is_the_ordered_logits():
    d = study(500).assign(r=lambda d: np.digitize(d.y, [-1, 0, 1]))
    theirs = OrderedModel(d.r, d[["w", "x"]], distr="logit").fit(
        method="newton", disp=0
    )
    fit = dina.dina("r ~ w | 1 : x", d, "ordinal", method="regression")
    ours = fit.predict_outcome(NEW)
    assert_allclose(ours[1], theirs.predict(NEW.assign(w=1)[["w", "x"]]), atol=1e-5)
    top = fit.effects(NEW, scale="difference").query("category == 3")
    assert_allclose(top["estimate"], ours[1, 3] - ours[0, 3])


def test_a_flexible_effect_is_the_odds_ratio_of_its_two_risks():
    shape = dina.nonparametric("b ~ w | x + z", study(500), "binomial")
    table = shape.effects(NEW, scale="difference")
    odds = table[["treated", "reference"]] / (1 - table[["treated", "reference"]])
    assert_allclose(odds["treated"] / odds["reference"], shape.predict(NEW, "ratio"))
    assert ((table["lower"] < table["estimate"]) & (table["se"] < 0.2)).all()


@pytest.mark.parametrize("term", ["C(fold)", "strata(fold)"])
def test_bad_rows_are_missing_and_the_rest_stand(term):
    fit = dina.dina(f"b ~ w | g : x + {term}", study(), "binomial")
    good = NEW.assign(fold=1)
    bad = pd.concat([good, good.assign(g=[*"adb"], fold=[9, 1, 1], x=[0, 0, np.nan])])
    with pytest.warns(dina.DinaWarning) as caught:
        table = fit.effects(bad, scale="difference")
    assert all(
        any(word in str(w.message) for w in caught) for word in ("'x'", "'d'", "9")
    )
    assert_allclose(table[:3], fit.effects(good, scale="difference"))
    assert table[3:].isna().all(axis=None)
    with refused("lacks 'fold'"):
        fit.effects(NEW, scale="difference")
    with refused("marginal_effects(by=)"):
        fit.effects(good, by="g", scale="difference")
