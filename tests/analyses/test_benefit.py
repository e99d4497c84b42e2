import numpy as np
import pandas as pd
import pytest

import dina
from tests.analyses.helpers import confounded
from tests.helpers import FAMILIES


def reversed_risks(design, n=2000):
    """Draw a trial in which x raises the hazard or odds, but goes with a lower risk."""
    rng = np.random.default_rng(0)
    d = pd.DataFrame({"x": rng.normal(size=n), "w": rng.integers(0, 2, n)})
    d["s"], other = 1 * (d.x + 0.5 * rng.normal(size=n) < 0), np.full(n, np.inf)
    eta = -3.5 + 3 * d.s + 0.4 * d.x - d.w
    if design == "competing":
        eta, other = -1.2 + 0.5 * d.x - 1.5 * d.w, rng.exponential(np.exp(-2 * d.x))
    own = rng.exponential(np.exp(-eta))
    d["t"] = np.minimum(np.minimum(own, other), 5)
    return d.assign(y=own <= d.t, other=other <= d.t)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("call", [dina.dina, dina.nonparametric])
def test_held_out_predictions_find_the_gain(family, call):
    d, formula = confounded(family, 2500)
    fit = call(formula.replace("1 :", "b + g :"), d, family, cluster=d.index // 10)
    found = fit.targeting("higher", time=1 if family == "cox" else None)
    assert found.pvalue < 0.01
    assert found.policy["estimate"].min() > 0
    assert found.plot().lines[0].get_xydata().shape == (101, 2)


def test_predictions_of_noise_gain_nothing():
    areas = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        d = pd.DataFrame(rng.normal(size=(120, 12))).add_prefix("x")
        d = d.assign(w=np.arange(120) % 2, y=rng.normal(size=120))
        fit = dina.dina("y ~ w | .", d, learner="glm")
        with pytest.warns(dina.DinaWarning, match="overstated"):
            own = fit.targeting("higher", fit.predict())
        areas.append([one.area["estimate"] for one in (fit.targeting("higher"), own)])
    held_out, in_sample = np.mean(areas, axis=0)
    assert abs(held_out) < in_sample / 4


@pytest.mark.parametrize(
    ("design", "formula", "family", "time"),
    [
        ("competing", "Surv(t, y, competing=other) ~ w | 1 : x", "cox", 4),
        ("strata", "Surv(t, y) ~ w | 1 : x + strata(s)", "cox", 1.5),
        ("strata", "y ~ w | 1 : x + strata(s)", "binomial", None),
    ],
)
def test_rows_are_ranked_by_risk_and_not_by_a_ratio_within_strata_or_causes(
    design, formula, family, time
):
    fit = dina.dina(formula, reversed_risks(design), family, propensity=0.5)
    assert fit.targeting("lower", time=time).area["lower"] > 0
    risks = (
        fit.risk_groups(2, time).tidy(columns=["summary"])["baseline_risk"].to_numpy()
    )
    assert risks[-1] > 2 * risks[-2]
