import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from benchmarks import followup


@pytest.mark.parametrize("wrong", followup.WRONG)
@pytest.mark.parametrize(
    "design", ["restricted mean", "incidence", "survival at visits"]
)
def test_either_set_of_models_may_be_wrong(design, wrong, monkeypatch):
    monkeypatch.setattr(followup, "ROWS", 20_000)
    row = followup.trial(0, design, wrong, 0)
    assert abs(row["estimate"] - followup.truth(design, wrong)) < 3 * row["se"]


def frail(rows, seed):
    """The frail die early, and drop out more if treated. The treatment does nothing."""
    rng = np.random.default_rng(seed)
    d = pd.DataFrame({"x": rng.binomial(1, 0.4, rows), "w": np.arange(rows) % 2})
    t = followup.changing(0.1 * np.exp(1.8 * d.x), 0.1, rng)
    end = np.minimum(rng.exponential(1 / (0.05 + 0.5 * d.w * d.x)), 5.01)
    return d.assign(t=np.minimum(t, end), e=1 * (t <= end))


def test_with_one_binary_covariate_it_is_near_the_mean_of_kaplan_meier_curves():
    d = frail(20_000, 0)
    fit = dina.dina("Surv(t, e) ~ w | 1 : x", d, propensity=0.5)
    plain = dina.dina("Surv(t, e) ~ w", d, propensity=0.5)
    levels, shares = plain.marginal_effects("x", time=5), np.bincount(d.x) / len(d)
    row = fit.marginal_effects(time=5).iloc[0]
    assert_allclose(row["estimate"], shares @ levels["estimate"], atol=row["se"] / 4)
    assert_allclose(row["se"], np.hypot(*shares * levels["se"]), rtol=0.05)


def test_without_censoring_it_is_the_binary_outcomes_estimate():
    d = frail(4000, 1).assign(e=1)
    d["t"] = np.random.default_rng(2).exponential(4 * np.exp(-d.x - d.w * d.x))
    # With the propensity saturated, both are post-stratification.
    fit = dina.dina("Surv(t, e) ~ w | x", d)
    binary = dina.dina("t > 2 ~ w | x", d, "binomial")
    ours, theirs = fit.marginal_effects(time=2), binary.marginal_effects()
    assert_allclose(ours["estimate"], theirs["estimate"], atol=5e-4)
    assert_allclose(ours["se"], theirs["se"], rtol=0.01)


def test_a_ratio_of_risks_stands_beside_that_of_survival():
    fit = dina.dina("Surv(t, e) ~ w | 1 : x", frail(1000, 2), propensity=0.5)
    survival, risk = (
        fit.marginal_effects(scale=s, time=2) for s in ("ratio", "risk_ratio")
    )
    assert_allclose(
        risk[["treated", "reference"]], 1 - survival[["treated", "reference"]]
    )
    assert_allclose(risk["estimate"], risk["treated"] / risk["reference"])
    assert [survival.attrs["measure"], risk.attrs["measure"]] == [
        "survival ratio",
        "risk ratio",
    ]
