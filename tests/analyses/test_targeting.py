import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import dina
from benchmarks.benefit import STEP, covariates, true_gains
from benchmarks.everyday import pairs, respond
from tests.helpers import FAMILIES, refused, text


def confounded(family, n):
    rng = np.random.default_rng(0)
    d, baseline, subgroup = covariates(rng, n)
    d["w"] = rng.binomial(1, expit(0.6 * d["a"] + 0.4 * d["b"]))
    eta = baseline + d["w"] * (STEP[family] * subgroup - 0.3)
    return respond(d, family, eta, rng, "w | 1 : a + b + g", [])[:2]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_given_score_has_its_true_gain_though_the_model_has_no_modifier(family):
    d, formula = confounded(family, 30_000)
    found = dina.dina(formula, d, family).targeting(
        "higher", "b", 1 if family == "cox" else None
    )
    area, half = true_gains(family)
    assert abs(found.area["estimate"] - area) < 2.5 * found.area["se"] < 0.25 * area
    row = found.table.set_index("share").loc[0.5]
    assert abs(row["gain"] - half) < 1.3 * (row["upper"] - row["gain"])
    trapezoid = np.trapezoid(found.table["gain"], found.table["share"])
    assert trapezoid == pytest.approx(found.area["estimate"], rel=0.01)


def test_by_hand_with_ties_and_both_directions():
    d = pd.DataFrame({"w": [0, 1] * 20, "high": np.arange(40) < 10})
    d["y"] = d["w"] * np.where(d["high"], 4.0, -1.0) + np.tile(
        [0.1, 0.1, -0.1, -0.1], 10
    )
    fit = dina.dina("y ~ w", d, propensity=0.5)
    found = fit.targeting("higher", "high")
    # A quarter gain 4 and the rest lose 1, so treating at random gains 1 / 4.
    peak = (4 - 0.25) / 4
    assert_allclose(
        found.table["gain"][[0, 10, 25, 100]], [0, 0.4 * peak, peak, 0], atol=1e-9
    )
    assert found.area["estimate"] == pytest.approx(peak / 2)
    assert_allclose(found.policy["estimate"], [0.75, 1])
    assert found.share_treated == pytest.approx(0.25)
    lower = fit.targeting("lower", d["high"].to_numpy())
    assert_allclose(lower.table["gain"], -found.table["gain"])
    assert lower.pvalue == pytest.approx(1 - found.pvalue)
    assert text(lower).startswith("No evidence")


@pytest.mark.parametrize("competing", ["", ", competing = other"])
def test_without_censoring_survival_is_the_binary_outcome(competing):
    rng, n = np.random.default_rng(1), 500
    d = pd.DataFrame({"w": np.arange(n) % 2, "x": rng.normal(size=n)})
    d["t"] = rng.exponential(np.exp(d["w"] * d["x"])).round(1) + 0.1
    d["other"] = (rng.random(n) < 0.3) & bool(competing)
    d["event"] = ~d["other"]
    d["y"] = d["event"] & (d["t"] <= 1)
    timed = dina.dina(f"Surv(t, event{competing}) ~ w", d).targeting("lower", "x", 1)
    binary = dina.dina("y ~ w", d, "binomial").targeting("lower", "x")
    assert_allclose(timed.area, binary.area, rtol=0.01)


def test_matched_sets_do_not_absorb_the_gain():
    d, _, *_ = pairs("gaussian", np.random.default_rng(0), 6000)
    found = dina.dina("y ~ w | 1 : b + strata(pair)", d).targeting("higher", "a")
    assert (
        abs(found.area["estimate"] - 0.2 / np.sqrt(4 * np.pi))
        < 2.5 * found.area["se"]
        < 0.025
    )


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


def test_refusals(df):
    fit = dina.dina("y ~ w | 1 : x", df.assign(gap=df["x"].where(df.index > 0)))
    for words, arguments in (
        (["better", "'lower'"], ["good", "x"]),
        (["same benefit", "score="], ["lower"]),
        (["missing in 1 row"], ["lower", "gap"]),
        (["numeric"], ["lower", "g"]),
        (["outcome or the treatment"], ["lower", "y"]),
        (["for survival"], ["lower", "x", 1]),
    ):
        with refused(*words):
            fit.targeting(*arguments)
    with refused("time="):
        dina.dina("Surv(t, d) ~ w | x", df).targeting("lower")
    with refused("delayed entry"):
        dina.dina("Surv(z / 5, z / 5 + t, d) ~ w | x", df).targeting("lower", time=1)
    with refused("contrast="):
        dina.dina("y ~ g | x", df).targeting("lower")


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


def test_an_offset_that_tells_risks_apart_is_a_signal():
    rng = np.random.default_rng(0)
    d = pd.DataFrame(rng.normal(size=(600, 2)), columns=["x", "o"])
    d = d.assign(w=d.index % 2, y=rng.logistic(1.5 * d.o) > 0)
    fit = dina.dina("y ~ w | 1 : x + offset(o)", d, "binomial", propensity=0.5)
    assert "do not predict" not in str(fit.risk_groups(2))
