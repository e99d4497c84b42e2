import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import dina
from benchmarks.marginal import HORIZON, true_difference
from tests.helpers import FAMILIES, fit, formula, refused, study


@pytest.mark.parametrize("family", FAMILIES)
def test_matches_simulated_truth(family):
    result = dina.dina(formula(family), dina.simulate(family, 20_000), family)
    row = result.marginal_effects(time=HORIZON if family == "cox" else None).iloc[0]
    assert (
        abs(row["estimate"] - true_difference(family))
        < 3 * row["se"]
        < 0.2 * abs(row["estimate"])
    )


def test_nhefs_is_near_the_known_figure():
    result = dina.dina(
        "wt82_71 ~ qsmk | 1 : . - death",
        dina.datasets.load("nhefs"),
        inference="sandwich",
    )
    row = result.marginal_effects().iloc[0]
    assert row["estimate"] == pytest.approx(3.44, abs=0.05)
    assert row["se"] == pytest.approx(0.53, abs=0.06)


def test_the_odds_ratio_is_that_of_the_risks(df):
    row = (
        dina.dina("b ~ w | x", df, "binomial")
        .marginal_effects(scale="odds_ratio")
        .iloc[0]
    )
    odds = row[["treated", "reference"]] / (1 - row[["treated", "reference"]])
    assert row["estimate"] == pytest.approx(odds["treated"] / odds["reference"])
    with refused("needs risks"):
        fit("y ~ w", df).marginal_effects(scale="odds_ratio")


def test_a_rare_event_in_small_groups_has_risks_in_range(df):
    df["rare"] = df.index % 17 == 0
    with pytest.warns(dina.DinaWarning, match="one cluster"):
        table = dina.dina(
            "rare ~ w | x : z", df, "binomial", cluster=df.index // 10
        ).marginal_effects(by=np.minimum(df.index // 39, 10))
    assert table[["treated", "reference"]].stack().between(0, 1).all()
    assert table["se"].isna().tolist() == [False] * 10 + [True]


def test_several_times_are_each_as_alone(df):
    result = dina.dina("Surv(t, d) ~ g | x", df)
    table = result.marginal_effects(time=[0.5, 1], measure="restricted_mean")
    assert table[["arm", "time"]].to_numpy().tolist() == [
        ["b", 0.5],
        ["b", 1],
        ["c", 0.5],
        ["c", 1],
    ]
    alone = result.marginal_effects(time=1, measure="restricted_mean")
    assert_allclose(table.query("time == 1")["estimate"], alone["estimate"])


def test_a_ratio_in_a_trial_is_near_the_crude_one():
    result = dina.dina(
        "outcome ~ rx", dina.datasets.load("indo_rct"), "binomial", inference="sandwich"
    )
    row = result.marginal_effects(scale="ratio").iloc[0]
    assert row["estimate"] == pytest.approx(27 / 295 / (52 / 307), rel=0.01)
    assert row["se"] == pytest.approx(
        np.sqrt(1 / 27 - 1 / 295 + 1 / 52 - 1 / 307), rel=0.02
    )


def test_survival_in_a_trial_is_near_kaplan_meier():
    colon = dina.datasets.load("colon")
    result = dina.dina("Surv(time, status) ~ rx", colon)
    row = result.marginal_effects(time=1826).iloc[1]
    for arm, column in (("Obs", "reference"), ("Lev+5FU", "treated")):
        curve = sm.SurvfuncRight(
            *colon.loc[colon["rx"] == arm, ["time", "status"]].to_numpy().T
        )
        assert row[column] == pytest.approx(
            curve.surv_prob[curve.surv_times <= 1826][-1], abs=0.02
        )


@pytest.mark.parametrize("terms", ["1", "x"])
def test_a_curve_that_has_reached_zero_stays_there(terms):
    rng = np.random.default_rng(0)
    d = pd.DataFrame(
        {
            "w": np.arange(18) % 2,
            "time": rng.uniform(1, 10, 18),
            "event": 1,
            "x": rng.normal(size=18),
        }
    )
    d.loc[17, ["time", "event"]] = 30, 0
    fit = dina.dina(f"Surv(time, event) ~ w | 1 : {terms}", d, propensity=0.5)
    table = fit.marginal_effects(time=[11, 25])
    assert (table["reference"] == 0).all()
    assert table[["lower", "upper"]].abs().le(1).all(axis=None)
    areas = fit.marginal_effects(time=[11, 25], measure="restricted_mean")["reference"]
    assert_allclose(
        areas, d["time"][d["w"] == 0].mean(), rtol=1e-7 if terms == "1" else 0.1
    )


def test_a_difference_of_probabilities_stays_in_range():
    tiny = {"w": [0, 0, 1, 1], "t": [0.2, 1, 0.3, 1], "d": [1, 0, 1, 0], "g": "tiny"}
    fit = dina.dina(
        "Surv(t, d) ~ w", pd.concat([study(60), pd.DataFrame(tiny)]), propensity=0.5
    )
    assert fit.marginal_effects("g", time=0.5).loc[
        "tiny", ["lower", "upper"]
    ].tolist() == [-1, 1]
