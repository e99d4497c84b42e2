import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import dina
from tests.helpers import text
from tests.report.helpers import figures


def test_weighted_risks_and_means(data):
    groups = [own for _, own in data.query("w == 1").groupby("sex")]
    risks = figures(
        dina.dina("b ~ w | 1 : x", data, "binomial", weights="v").subgroups("sex")
    )
    assert_allclose(
        risks["risk_treated"], [np.average(g["b"], weights=g["v"]) for g in groups]
    )
    table = dina.dina("y ~ w | 1 : x", data).subgroups("sex")
    assert_allclose(figures(table)["mean_treated"], [g["y"].mean() for g in groups])
    assert_allclose(figures(table)["sd_treated"], [g["y"].std() for g in groups])
    shown = f"{groups[0]['y'].mean():.1f} ({groups[0]['y'].std():.1f})"
    assert shown in table.as_text(columns="summary")


@pytest.mark.parametrize("strata", ["", " + strata(s)"])
def test_person_time_and_rates(data, strata):
    fit = dina.dina(f"k ~ w | 1 : x + offset(log(years)){strata}", data, "poisson")
    totals = data.query("w == 0").groupby("sex")[["k", "years"]].sum()
    table = fit.subgroups("sex")
    assert_allclose(figures(table)["person_time_reference"], totals["years"])
    assert_allclose(figures(table)["rate_reference"], totals["k"] / totals["years"])
    assert "events per 100 person-years" in text(table.as_text(columns="summary"))


def test_the_rate_difference_is_that_of_the_crude_rates(data):
    rng = np.random.default_rng(1)
    frame = data.assign(k=rng.poisson(data["years"] * np.where(data["w"], 3.0, 1.0)))
    fit = dina.dina("k ~ w | 1 : offset(log(years))", frame, "poisson", propensity=0.5)
    row = fit.subgroups().tidy(columns="difference").iloc[0]
    rates, variance = [], 0
    for _, arm in frame.groupby("w"):
        rates.append(arm["k"].sum() / arm["years"].sum())
        variance += (
            np.square(arm["k"] - rates[-1] * arm["years"]).sum()
            / arm["years"].sum() ** 2
        )
    assert row["rate_difference"] == pytest.approx(rates[1] - rates[0])
    half = (row["rate_difference_upper"] - row["rate_difference_lower"]) / 2
    assert half == pytest.approx(1.96 * np.sqrt(variance), rel=0.01)
    assert row["difference"] == pytest.approx(fit.marginal_effects()["estimate"].item())


@pytest.mark.parametrize("delayed", [False, True])
def test_medians_with_weights_or_delayed_entry(data, delayed):
    frame = data.assign(
        start=delayed * data["t"] * data["share"] + 1e-6, m=1 + data["s"]
    )
    options = {} if delayed else {"weights": "m"}
    fit = dina.dina("Surv(start, t, d) ~ w", frame, propensity=0.5, **options)
    row, own = fit.subgroups().tidy(columns="summary").iloc[0], frame.query("w == 1")
    given = {"entry": own["start"]} if delayed else {"freq_weights": own["m"]}
    curve = sm.SurvfuncRight(own["t"], own["d"], **given)
    assert row["median_treated"] == pytest.approx(curve.quantile(0.5))
    assert row["person_time_treated"] == pytest.approx(
        (own["t"] - own["start"]).sum(), rel=1e-9
    )


def test_competing_events_have_rates_and_no_median(data):
    fit = dina.dina("Surv(t, d, competing = (1 - d) * b) ~ w", data)
    assert "median_treated" not in figures(fit.subgroups("sex"))
    assert "Rates are unadjusted" in fit.subgroups("sex").as_text(columns="summary")


def test_restricted_means_and_one_contrast(data):
    fit = dina.dina("Surv(t, d) ~ three | 1 : x", data, labels={"t": "Time (years)"})
    options = {"time": 1, "measure": "restricted_mean", "contrast": (2, 1)}
    table, own = fit.subgroups("sex", **options), fit.marginal_effects("sex", **options)
    names = ["difference", "difference_lower", "restricted_mean_treated"]
    assert_allclose(figures(table)[names], own[["estimate", "lower", "treated"]])
    assert (
        table.tidy()["estimate"][0] == fit.overall(contrast=(2, 1))["estimate"].item()
    )
    assert "three = 2 against three = 1" in text(table)
    assert "up to 1 year" in text(table)
    assert "(all arms)" in text(table)
    assert len(fit.risk_groups(2, **options).tidy()) == 3


def test_survival_gained_is_events_prevented(data):
    rows = figures(dina.dina("Surv(t, d) ~ w", data).subgroups("sex", time=1))
    assert_allclose(
        1 / rows[["nnt", "nnt_lower"]], rows[["difference", "difference_upper"]]
    )
