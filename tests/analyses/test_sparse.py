"""Thin levels and separation cost only their own row. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from dina.inference.profile import Profile
from tests.analyses.helpers import COUNTS, FITS, METHODS, warns
from tests.helpers import cells, refused, text

ONE_ARMED = cells(["g", "w"], [*COUNTS, ("c", 1, 180, 200)])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_a_level_in_one_arm_costs_only_its_coefficient(family, method):
    whole, rest = (
        cells(["g", "w"], [*COUNTS, ("c", 0, 1, 3)]),
        cells(["g", "w"], COUNTS),
    )
    options = {"propensity": 0.5, "method": method, "inference": "sandwich"}
    with warns(r"No estimate is given for 'g\[T.c\]'"):
        fit = dina.dina("y ~ w | g", whole, family, **options)
    without = dina.dina("y ~ w | g", rest, family, **options)
    assert_allclose(
        [fit.params, fit.bse],
        np.c_[[without.params, without.bse], [np.nan] * 2],
        atol=1e-6,
    )
    assert fit.predict().isna().tolist() == (whole["g"] == "c").tolist()
    assert_allclose(fit.average_effect(), without.average_effect(), atol=1e-4)
    ours, theirs = fit.test_heterogeneity(), without.test_heterogeneity()
    assert (ours.df, ours.pvalue) == (1, pytest.approx(theirs.pvalue, abs=1e-3))
    with warns("not estimable in 3 rows"):
        assert np.isfinite(fit.marginal_effects()).all(axis=None)
    assert np.isfinite(fit.plot("distribution").get_xlim()).all()


def test_identical_arms_have_a_risk_ratio_of_one():
    data = cells(["g", "w"], [*COUNTS, ("good", 0, 8, 8), ("good", 1, 8, 8)])
    row = (
        dina.dina("y ~ w", data, "poisson", propensity=0.5)
        .subgroups("g")
        .tidy(True)
        .iloc[-1]
    )
    assert row["estimate"] == pytest.approx(1)
    assert not row["upper"] < 1
    assert not row["lower"] > 1


def test_a_tiny_site_leaves_the_others():
    rng = np.random.default_rng(11)
    big = pd.DataFrame(
        {"site": np.repeat(["A", "B"], 90), "arm": np.arange(180) % 3, "event": 1}
    )
    big["time"] = rng.exponential(size=180)
    tiny = {
        "site": "C",
        "arm": [0, 0, 1, 1, 2, 2],
        "time": [0.3, 2, 0.1, 0.4, 0.05, 0.2],
        "event": [1, 0, 0, 1, 1, 1],
    }
    fits = [
        dina.dina("Surv(time, event) ~ arm", one, propensity=1 / 3)
        for one in (pd.concat([big, pd.DataFrame(tiny)]), big)
    ]
    with warns("Firth"):
        rows = fits[0].subgroups("site").tidy().query("level in ['A', 'B']")
    assert_allclose(
        rows[["estimate", "se"]],
        fits[1].subgroups("site").tidy().query("level != ''")[["estimate", "se"]],
        rtol=1e-4,
    )


def test_one_of_three_arms_without_events():
    data = cells(["arm"], [("placebo", 20, 200), ("low", 10, 200), ("high", 0, 200)])
    with warns("'high:Intercept' infinite"):
        fit = dina.dina("y ~ arm", data, "binomial", propensity=1 / 3)
    assert fit.params["low:Intercept"] == pytest.approx(np.log(10 / 190 / (20 / 180)))
    assert_allclose(
        fit.marginal_effects().set_index("arm")["estimate"][["low", "high"]],
        [-0.05, -0.1],
    )


def test_an_arm_that_was_not_on_offer():
    rng, n = np.random.default_rng(0), 6000
    d = pd.DataFrame({"late": rng.integers(0, 2, n)})
    d["arm"] = np.where(
        d["late"], rng.choice(["placebo", "A", "B"], n), rng.choice(["placebo", "A"], n)
    )
    d["y"] = 1.5 * d["late"] - 0.5 * (d["arm"] == "A") + rng.normal(size=n)
    share = np.where(d["late"], 1 / 3, 1 / 2)
    chances = pd.DataFrame({"placebo": share, "A": share, "B": 1 - 2 * share})
    fit = dina.dina("y ~ arm", d, propensity=chances)
    with warns("on offer"):
        marginal = fit.marginal_effects()
    for table in (fit.overall(), marginal):
        assert (abs(table["estimate"] - [-0.5, 0]) < 3 * table["se"]).all()
    assert marginal["reference"].iloc[1] == pytest.approx(
        d.query("late and arm == 'placebo'")["y"].mean()
    )
    with refused("zero for the arm", "arm = B"):
        dina.dina(
            "y ~ arm", d.assign(arm=d["arm"][::-1].to_numpy()), propensity=chances
        )


def test_rate_ratios_from_a_table_of_person_time():
    d = pd.DataFrame({"w": [0] * 4 + [1] * 4, "g": list("abcd") * 2})
    d["y"], d["years"] = (
        [130, 40, 250, 45, 120, 35, 200, 30],
        [2000, 900, 4000, 600, 2100, 800, 3900, 650],
    )
    rates = np.log(d["y"] / d["years"]).to_numpy()
    fit = dina.dina(
        "y ~ w | 1 : g + offset(log(years))", d, "poisson", method="regression"
    )
    rows = fit.subgroups("g").tidy()[1:]
    assert_allclose(rows["estimate"], rates[4:] - rates[:4], atol=1e-6)
    assert_allclose(rows["se"] ** 2, (1 / d["y"]).groupby(d["g"]).sum(), rtol=1e-6)


def test_an_unadjusted_hazard_ratio_without_events_in_an_arm():
    d = pd.DataFrame({"t": np.arange(1.0, 41), "w": np.arange(40) % 2})
    d["d"] = d["w"] * (d["t"] < 20)
    with pytest.warns(dina.DinaWarning):
        row = dina.dina("Surv(t, d) ~ w", d).tidy().iloc[0]
    beta = np.linspace(-2, 12, 14_001)
    treated, others = (
        np.array([(d["w"][d["t"] >= t] == arm).sum() for t in d["t"][d["d"] == 1]])
        for arm in (1, 0)
    )
    share = 1 / (1 + np.outer(np.exp(-beta), others / treated))
    penalised = np.log(share).sum(1) + np.log((share * (1 - share)).sum(1)) / 2
    inside = beta[penalised > penalised.max() - 3.8415 / 2]
    expected = [beta[penalised.argmax()], inside[0], inside[-1]]
    found = row[["estimate", "lower", "upper"]].astype(float)
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_profiles_of_uneven_steps_pool_to_one_that_rises():
    roots = np.array([-2, -1.9, 0, 1.9, 2])
    uneven, even = np.array([-30, -0.1, 0, 0.1, 30]), np.array([-20.0, -10, 0, 10, 20])
    pooled = Profile.pooled([Profile(np.ones(1), one, roots) for one in (even, uneven)])
    assert np.diff([pooled.values, pooled.roots]).min() > 0


@pytest.mark.filterwarnings("ignore::dina.DinaWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("offered", [[0], [1], [2], [1, 2], [0, 2]], ids=str)
def test_no_outcome_is_predicted_under_an_arm_that_a_level_never_had(offered, method):
    rng, level = np.random.default_rng(0), np.repeat(["a", "b"], 150)
    w = np.where(level == "b", rng.choice(offered, 300), np.arange(300) % 3)
    d = pd.DataFrame({"g": level, "w": w, "y": rng.normal(5 * (level == "b") + 2 * w)})
    fit = dina.dina("y ~ w | g", d, method=method)
    with warns("withheld in 150 rows"):
        found = fit.predict_outcome().groupby(level).mean()
    assert_allclose(found, d.groupby(["g", "w"])["y"].mean().unstack(), atol=1e-3)


@pytest.mark.filterwarnings("ignore::dina.DinaWarning")
@pytest.mark.parametrize("options", FITS, ids=str)
def test_absolute_effects_leave_out_a_level_that_lacks_an_arm(options):
    fit = dina.dina("y ~ w | g", ONE_ARMED, "binomial", **options)
    with warns("not estimable in 200 rows"):
        row = fit.marginal_effects().iloc[0]
    se = np.sqrt((0.4 * 0.6 + 0.395 * 0.605) / 200)
    assert_allclose(row[["estimate", "se"]].astype(float), [-0.005, se], atol=0.002)
    table = fit.subgroups("g")
    assert table.tidy()["difference"].iloc[0] == pytest.approx(-0.005, abs=0.002)
    assert "leave those rows out" in text(table)


@pytest.mark.filterwarnings("ignore::dina.DinaWarning")
def test_a_group_that_lacks_an_arm_leaves_the_others_survival_errors_alone():
    d = ONE_ARMED.assign(
        t=2 - ONE_ARMED["y"] * np.random.default_rng(0).uniform(1, 2, 600)
    )
    with_it, without = (
        dina.dina("Surv(t, y) ~ w | 1 : g", one).marginal_effects("g", time=1)["se"]
        for one in (d, d[d["g"] != "c"])
    )
    assert_allclose(with_it[:2], without, rtol=0.02)


def test_a_penalised_or_flexible_effect_needs_events_in_each_arm():
    d = cells(["g", "w"], [(g, w, 40 * (1 - w), 100) for g in "ab" for w in (0, 1)])
    with refused("w = 1", "no events", "Firth"):
        dina.nonparametric("y ~ w | g", d, "binomial")
    with refused("w = 1", "no events", "Firth"):
        dina.dina("y ~ w | g", d, "binomial", penalty="ridge")
