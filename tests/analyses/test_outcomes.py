import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy.special import logit

import dina
from tests.helpers import refused, study

CASES = {
    "gaussian": ("y", np.positive, None),
    "binomial": ("b", logit, None),
    "poisson": ("k", np.log, None),
    "cox": ("Surv(t, d)", lambda risk: np.log(-np.log1p(-risk)), 0.5),
}


@pytest.mark.parametrize("family", CASES)
@pytest.mark.parametrize(
    "terms", ["ns(z, 3) + g", "C(site) + offset(z / 9)", "strata(g)"]
)
def test_new_rows_are_as_in_the_fit_and_agree_with_the_effect(family, terms):
    left, link, time = CASES[family]
    df = study(620).assign(site=np.arange(620) % 60)
    fit = dina.dina(f"{left} ~ w | x : {terms}", df, family, cluster=df.index // 2)
    own = fit.predict_outcome(time=time)
    assert_allclose(link(own[1]) - link(own[0]), fit.predict(), atol=1e-8)
    new = df[["x", "z", "g", "site"]].iloc[[7, 3, 250]]
    assert_allclose(fit.predict_outcome(new, time), own.loc[new.index], rtol=1e-6)
    assert_allclose(fit.predict_outcome(new.iloc[0], time), own.loc[[7]], rtol=1e-6)


def test_is_near_the_regression_that_drew_the_data():
    df = study(5000)
    theirs = smf.poisson("k ~ w * x + z", df).fit(disp=0)
    ours = dina.dina("k ~ w | x : z", df, "poisson").predict_outcome()
    for arm in (0, 1):
        assert (
            np.abs(np.log(ours[arm] / theirs.predict(df.assign(w=arm)))).mean() < 0.05
        )


@pytest.mark.parametrize("learner", ["glm", "boosting"])
def test_other_learners_and_three_arms(df, learner):
    fit = dina.dina(
        "y ~ g | x : z", df, learner=learner, propensity=1 / 3, folds=2, repeats=1
    )
    means = fit.predict_outcome(df[:4])
    assert list(means) == ["a", "b", "c"]
    assert_allclose(means, fit.predict_outcome()[:4], atol=1e-6)
    assert_allclose(means["c"] - means["a"], fit.predict(df[:4])["c"])


def test_gaps_unseen_levels_and_lacking_columns(df):
    fit, new = dina.dina("y ~ w | x : z + strata(g)", df), df[:3].copy()
    new.loc[1, "z"] = np.nan
    assert fit.predict_outcome(new)[0].isna().tolist() == [False, True, False]
    assert fit.predict_outcome(new[1:2]).isna().all(axis=None)
    with refused("'g'", "'new'"):
        fit.predict_outcome(new.assign(g="new"))
    with refused("lacks 'z'"):
        fit.predict_outcome(new[["x", "g"]])
    with refused("time="):
        dina.dina("Surv(t, d) ~ w", df).predict_outcome()


def test_the_level_of_a_pair_is_not_taken_on_trust(df):
    df = df.assign(pair=df.index // 2, w=df.index % 2)
    with pytest.warns(dina.DinaWarning, match="repeats its outcomes"):
        dina.dina("y ~ w | x : strata(pair)", df).predict_outcome()


def test_the_regression_predicts_as_glm_does(df):
    theirs = smf.logit("b ~ w * x + z + g", df).fit(disp=0)
    ours = dina.dina("b ~ w | x : z + g", df, "binomial", method="regression")
    new = study(5, seed=2)
    assert_allclose(
        ours.predict_outcome(new)[1], theirs.predict(new.assign(w=1)), rtol=1e-5
    )


def test_a_risk_counts_from_the_persons_entry():
    rng, n, k = np.random.default_rng(1), 8000, 0.09
    d = pd.DataFrame({"w": rng.integers(0, 2, n), "entry": rng.uniform(40, 80, n)})
    age = np.log(np.exp(k * d["entry"]) + k * rng.exponential(size=n) / 1e-4) / k
    d["exit"], d["e"] = np.minimum(age, d["entry"] + 10), age < d["entry"] + 10
    fit, entry = (
        dina.dina("Surv(entry, exit, e) ~ w", d, propensity=0.5),
        np.array([60.0, 74.0]),
    )
    true = -np.expm1(-1e-4 / k * (np.exp(k * 75) - np.exp(k * entry)))
    risks = fit.predict_outcome({"entry": entry}, time=75, origin="entry")
    assert_allclose(risks[0], true, atol=0.025)
    with pytest.warns(dina.DinaWarning, match="newdata lacks 'entry'"):
        assert fit.predict_outcome({"w": [0]}, time=75)[0].item() > true[0]
    with pytest.warns(dina.DinaWarning, match="before their entry"):
        assert (
            fit.predict_outcome({"entry": [76.0]}, 75, origin="entry")
            .isna()
            .all(axis=None)
        )


def test_risks_count_from_entry_or_from_zero():
    rng = np.random.default_rng(0)
    start, t = rng.uniform(0, 0.9, 8000), rng.exponential(1, 8000)
    d = pd.DataFrame({"start": start, "t": t, "d": 1, "w": np.arange(8000) % 2})[
        t > start
    ]
    fitted, late = dina.dina("Surv(start, t, d) ~ w", d), {"start": [0.7]}
    risks = {o: fitted.predict_outcome(late, 1, origin=o) for o in ("zero", "entry")}
    np.testing.assert_allclose(risks["zero"], 1 - np.exp(-1), atol=0.04)
    np.testing.assert_allclose(risks["entry"], 1 - np.exp(-0.3), atol=0.02)
    with pytest.warns(dina.DinaWarning, match='origin="zero"'):
        assert fitted.predict_outcome(late, 1).equals(risks["entry"])
    fitted.predict_outcome({"start": [0.0]}, 1)


def test_a_risk_above_one_is_not_given_in_silence():
    d = study(1000).assign(b=lambda d: 1 * (d.x + d.w > 0.5))
    fit = dina.dina("b ~ w | 1 : x", d, "poisson", learner="glm")
    with pytest.warns(dina.DinaWarning, match="above one"):
        fit.predict_outcome()
