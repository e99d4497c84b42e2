"""What trial tables hold, against hand computations, statsmodels and R."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import dina
from dina.report.tables import cells
from tests.helpers import refused, text
from tests.report.helpers import trial, words

ALL = ["counts", "summary", "effect", "p", "difference", "nnt"]


@pytest.fixture(scope="module")
def data():
    return trial()


def figures(table):
    return table.tidy(columns=ALL)[1:]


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


def test_median_survival_is_survfits():
    # survfit(Surv(time, status) ~ rx + sex, subset(colon, etype == 2)) in R's survival.
    table = dina.dina("Surv(time, status) ~ rx", dina.datasets.load("colon")).subgroups(
        "sex"
    )
    rows = table.tidy(columns="summary")
    assert rows["median_reference"][:3].tolist() == [2083, 2213, 1884]
    assert rows["median_treated"].tolist() == [2152, np.inf, 1839, *[np.inf] * 3]
    assert "NR, not reached" in text(table.as_text(columns="summary"))


def test_a_curve_that_rests_at_one_half():
    frame = pd.DataFrame({"t": np.arange(1.0, 41), "w": np.arange(40) % 2})
    row = (
        dina.dina("Surv(t) ~ w", frame, propensity=0.5)
        .subgroups()
        .tidy(columns="summary")
    )
    assert row[["median_reference", "median_treated"]].iloc[0].tolist() == [20, 21]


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


def test_altmans_interval():
    # Differences of 10 points (5 to 15), 10 (-5 to 25), -10 (-15 to -5), and 0.
    falls = np.array([[0.1, 0.15, 0.05], [0.1, 0.25, -0.05], [-0.1, -0.05, -0.15]])
    assert cells.numbers_needed(np.vstack([1 / falls, [np.inf, 10, -10]])) == [
        "10 (7 to 20)",
        "10 (4 to ∞ to -20)",
        "-10 (-7 to -20)",
        "∞ (10 to ∞ to -10)",
    ]


@pytest.mark.parametrize(("event", "way"), [("good", "more"), ("1 - good", "fewer")])
def test_the_number_needed_follows_the_effect(event, way):
    good = np.r_[np.arange(200) < 120, np.arange(200) < 80]
    frame = pd.DataFrame({"good": 1 * good, "w": np.repeat([1, 0], 200)})
    table = dina.dina(f"I({event}) ~ w", frame, "binomial", propensity=0.5).subgroups()
    # 0.2 plus or minus 1.96 * sqrt(2 * 0.24 / 200) is 0.104 to 0.296.
    assert f"NNT for one event {way} (95% CI) Overall 5 (4 to 10)" in text(
        table.as_text(columns="nnt")
    ).replace("Subgroup ", "")


def test_survival_gained_is_events_prevented(data):
    rows = figures(dina.dina("Surv(t, d) ~ w", data).subgroups("sex", time=1))
    assert_allclose(
        1 / rows[["nnt", "nnt_lower"]], rows[["difference", "difference_upper"]]
    )


@pytest.mark.parametrize(
    ("left", "family", "time"),
    [("b", "binomial", None), ("y", None, None), ("Surv(t, d)", None, 0.5)],
)
def test_baseline_risk_is_near_what_the_reference_arm_saw(left, family, time):
    data = trial(2000).assign(d=1)
    table = dina.dina(f"{left} ~ w | 1 : x", data, family, propensity=0.5).risk_groups(
        3, time
    )
    seen = data["t"] <= time if time else data[left]
    expected = seen[data["w"] == 0].groupby(pd.qcut(data["x"], 3), observed=True).mean()
    assert_allclose(figures(table)["baseline_risk"], expected, atol=0.03)
    assert ("Baseline mean" if left == "y" else "(%)") in str(table)


def test_endpoints(data):
    fits = {
        "Stroke": dina.dina("b ~ three | x", data, "binomial"),
        "Death": dina.dina("Surv(t, d) ~ three | 1 : z", data),
    }
    table = dina.endpoints(fits, time=1)
    rows = table.tidy(exponentiate=True)
    assert rows["variable"].tolist() == ["Stroke", "Death"] * 2
    for name, fit in fits.items():
        own, names = rows[rows["variable"] == name], ["estimate", "lower", "upper", "p"]
        assert_allclose(own[names], fit.overall("ratio")[names])
    assert_allclose(own["difference"], fit.marginal_effects(time=1)["estimate"])
    drawn = words(table.plot())
    for shown in ("Odds ratio", "Hazard ratio", "three = 2 against three = 0"):
        assert shown in drawn
    assert "Death. Estimates are adjusted for z" in drawn

    mixed = dina.endpoints(
        fits | {"Score": dina.dina("y ~ three", data)}, contrast=(2, 0)
    )
    assert "Mean difference" in mixed.as_text(columns=ALL)
    with refused("no one axis"):
        mixed.plot()
    with refused("same treatment"):
        dina.endpoints(fits | {"Other": dina.dina("y ~ w", data)})
    with refused("dict of fits"):
        dina.endpoints(list(fits.values()))


def test_numbers_as_they_are_printed():
    assert cells.intervals(np.array([[-0.004, -0.04, 0.03]]), 1) == ["0.0 (0.0, 0.0)"]
    wide = np.array([[2.0, 0.003, 210.0], [3e6, 1e-9, np.inf]])
    assert cells.intervals(wide, 0, ratio=True) == [
        "2.0 (0.003, 210.0)",
        ">100000 (<0.0001, >100000)",
    ]
    assert cells.places_for(wide, 2, ratio=True) == 2


def test_columns_and_digits_are_checked(data):
    means, times = (
        dina.dina(f"{y} ~ w", data).subgroups("sex") for y in ("y", "Surv(t, d)")
    )
    assert f"{means.tidy()['estimate'][0]:.4f} (" in means.as_html(digits=4)
    assert "interaction" not in means.as_markdown(columns=["effect"])
    for expected, call in {
        "difference in risks": lambda: means.as_text(columns="nnt"),
        "time=": lambda: times.as_latex(columns=["difference"]),
        "'counts'": lambda: means.plot(columns=["count"]),
        "digits": lambda: means.as_text(digits=-1),
        "Did you mean 'columns'": lambda: means.as_text(colums="p"),
        "survival outcomes": lambda: dina.dina("y ~ w", data).subgroups(
            measure="restricted_mean"
        ),
    }.items():
        with refused(expected):
            call()
