"""Each figure is an honest fit, and absolute effects respect the design. All data are synthetic."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from benchmarks.everyday import points, wedge
from dina.analyses.subgroups.risk import by_risk
from tests.helpers import CALLS, refused, study, text


@pytest.mark.parametrize(
    "options",
    [{}, {"learner": "glm"}, {"method": "regression"}, {"folds": 3, "repeats": 1}],
)
@pytest.mark.parametrize(("left", "family"), CALLS)
@pytest.mark.filterwarnings("ignore:The counts are overdispersed")
def test_overall_and_subgroups_are_the_fits_with_those_modifiers(
    df, left, family, options
):
    def fit(modifiers, more=""):
        return dina.dina(
            f"{left} ~ w | {modifiers} : x + z + g{more}", df, family, **options
        )

    main = fit("x")
    assert_allclose(main.overall(), fit("1").overall(), atol=1e-6)
    if not isinstance(family, dina.Cox) and "folds" not in options:
        rows, own = main.subgroups("g").tidy()[1:], fit("0 + g")
        assert_allclose(
            rows[["estimate", "lower", "upper"]],
            np.c_[own.params, own.conf_int()],
            atol=1e-6,
        )
        assert rows["p_interaction"].iloc[0] == pytest.approx(
            own.test_heterogeneity().pvalue, abs=1e-6
        )


def test_an_extreme_value_under_a_spline_leaves_the_overall_interval():
    rng = np.random.default_rng(117)
    x, w = rng.lognormal(0, 0.6, 600), rng.integers(0, 2, 600)
    t = rng.exponential(1 / (0.4 * np.exp(-0.7 * w - 0.5 * np.log(x))))
    data, call = (
        {"x": x, "w": w, "time": np.minimum(t, 1), "event": t < 1},
        "Surv(time, event) ~ w | ns(x, 3)",
    )
    ours, theirs = (
        dina.dina(call, data, propensity=0.5, method=m).overall()
        for m in ("dina", "regression")
    )
    assert_allclose(
        ours["upper"] - ours["lower"], theirs["upper"] - theirs["lower"], rtol=0.02
    )


@pytest.mark.parametrize("learner", ["gam", "glm"])
def test_a_factor_is_the_same_with_columns_or_without(learner, monkeypatch):
    data = study(600).assign(site=np.arange(600) % 51)

    def fit():
        return dina.dina(
            "Surv(t, d) ~ w | 1 : x + C(site)", data, learner=learner, propensity=0.5
        )

    absorbed = fit()
    monkeypatch.setattr("dina.design.covariates.DENSE_LEVELS", 51)
    dense = fit()
    assert abs(absorbed.params - dense.params).item() < 0.1 * dense.bse.item()
    assert_allclose(absorbed.bse, dense.bse, rtol=0.02)


def test_a_points_score_is_found():
    data, call, beta, _ = points("gaussian", np.random.default_rng(0), 8000)
    fit = dina.dina(call, data)
    assert (abs(fit.params - beta) < 2.5 * fit.bse).all()


def test_a_stepped_wedge_is_sent_to_the_regression():
    data, call, beta, options = wedge("gaussian", np.random.default_rng(0))
    with refused("determine the treatment", 'method="regression"'):
        dina.dina(call, data, **options)
    with pytest.warns(dina.DinaWarning, match="overlap"):
        fit = dina.dina(call, data, method="regression", **options)
    assert (abs(fit.params - beta) < 2.5 * fit.bse).all()


def null_trial(seed, n=300):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "y": rng.binomial(1, 0.3, n),
            "w": rng.integers(0, 2, n),
            "x": rng.normal(size=n),
        }
    )


def test_useless_covariates_make_no_risk_groups():
    def table(seed):
        fit = dina.dina(
            "y ~ w | 1 : x", null_trial(seed), "binomial", propensity=0.5, learner="glm"
        )
        with warnings.catch_warnings(action="ignore", category=dina.DinaWarning):
            return fit.risk_groups(3)

    tables = list(map(table, range(40)))
    assert sum("do not predict the outcome" in text(one) for one in tables) >= 34
    rows = pd.concat(one.tidy()[1:] for one in tables)
    assert (rows["p_interaction"] < 0.05).mean() <= 0.125
    assert rows["difference"].abs().max() < 0.35
    risks = rows.groupby("level")[["events_reference", "n_reference"]].sum()
    assert_allclose(risks["events_reference"] / risks["n_reference"], 0.3, atol=0.03)


def test_a_rows_outcome_does_not_move_its_risk_group():
    data = study(200)

    def groups(frame):
        return by_risk(dina.dina("y ~ w | 1 : x + z", frame)._fit, 4).codes[0]

    before = groups(data)
    moved = [
        groups(data.assign(y=data["y"] + 3 * (data.index == row)))[row] - before[row]
        for row in range(8)
    ]
    assert np.abs(moved).sum() <= 1


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_matched_pairs_cut_by_a_subgroup(family):
    rng, n = np.random.default_rng(0), 8000
    d = pd.DataFrame(
        {"pair": np.arange(n) // 2, "w": np.arange(n) % 2, "g": rng.integers(0, 2, n)}
    )
    model = (
        dina.Gaussian()
        if family == "gaussian"
        else dina.Binomial()
        if family == "binomial"
        else dina.Poisson()
    )
    control, tau = 0.7 * rng.normal(size=n // 2).repeat(2) + 0.5 * d["g"], d["g"] - 0.5
    d["y"] = model.draw((control + d["w"] * tau).to_numpy(), rng)
    true = (
        pd.Series(
            model.mean((control + tau).to_numpy()) - model.mean(control.to_numpy())
        )
        .groupby(d["g"])
        .mean()
    )
    found = dina.dina("y ~ w | 1 : strata(pair)", d, family).marginal_effects(by="g")
    assert (abs(found["estimate"] - true) < 3 * found["se"]).all()
    assert (found["se"] < 0.2 * abs(true)).all()


def test_survival_follows_each_stratums_own_hazard():
    rng, n = np.random.default_rng(0), 20000
    d = pd.DataFrame({"w": rng.integers(0, 2, n), "s": rng.integers(0, 2, n)})
    shape, scale = np.where(d["s"], 0.4, 2.5), np.where(d["s"], 3.0, 3.5)
    time = scale * (rng.exponential(size=n) * np.exp(0.5 * d["w"])) ** (1 / shape)
    end = np.minimum(6, rng.exponential(np.where(d["s"], 2, 20)))
    d["t"], d["e"] = np.minimum(time, end), time <= end
    true = [np.exp(-((5 / scale) ** shape) * h).mean() for h in (np.exp(-0.5), 1)]
    fit = dina.dina("Surv(t, e) ~ w | 1 : strata(s)", d, propensity=0.5)
    assert_allclose(
        fit.marginal_effects(time=5)[["treated", "reference"]].iloc[0], true, atol=0.015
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
    assert_allclose(fit.predict_outcome({"entry": entry}, time=75)[0], true, atol=0.025)
    with pytest.warns(dina.DinaWarning, match="newdata lacks 'entry'"):
        assert fit.predict_outcome({"w": [0]}, time=75)[0].item() > true[0]
    with pytest.warns(dina.DinaWarning, match="before their entry"):
        assert fit.predict_outcome({"entry": [76.0]}, time=75).isna().all(axis=None)
