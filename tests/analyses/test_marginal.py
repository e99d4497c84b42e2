import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import dina
from benchmarks.inference import HORIZON, true_difference
from tests.helpers import FAMILIES, fit, formula, refused


@pytest.mark.parametrize("family", FAMILIES)
def test_matches_simulated_truth(family):
    result = dina.dina(
        formula(family), dina.simulate(family, 20_000), family, n_boot=50
    )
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
    assert row["estimate"] == pytest.approx(3.44, abs=0.2)
    assert row["se"] == pytest.approx(0.53, abs=0.06)


def test_groups_and_clusters_match_a_regression_of_the_scores(df):
    df["id"] = df.index // 12 * 3 + df["fold"]
    result = fit("y ~ w | x", df, refine=False, cluster="id", weights="z")
    rows = result.nuisance.join(df[["y", "w"]])
    scores = rows.eval(
        "eta_1 - eta_0 + w * (y - eta_1) / e_1 - (1 - w) * (y - eta_0) / e_0"
    )
    dummies = np.column_stack([df["g"] == g for g in "abc"]).astype(float)
    theirs = sm.WLS(scores, dummies, df["z"]).fit(
        cov_type="cluster", cov_kwds={"groups": df["id"]}
    )
    ours = result.marginal_effects(by="g")
    assert_allclose(ours["estimate"], theirs.params)
    assert_allclose(ours["se"], theirs.bse, rtol=0.005)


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
    result = dina.dina("Surv(time, status) ~ rx", colon, repeats=1, n_boot=50)
    row = result.marginal_effects(time=1826).iloc[1]
    for arm, column in (("Obs", "reference"), ("Lev+5FU", "treated")):
        curve = sm.SurvfuncRight(
            *colon.loc[colon["rx"] == arm, ["time", "status"]].to_numpy().T
        )
        assert row[column] == pytest.approx(
            curve.surv_prob[curve.surv_times <= 1826][-1], abs=0.02
        )


def test_time_is_asked_for_where_it_belongs(df):
    for time in (None, 1e6):
        with refused("time="):
            fit("Surv(t, d) ~ w", df).marginal_effects(time=time)
    with refused("survival outcomes"):
        fit("y ~ w", df).marginal_effects(time=1)


def test_a_refitting_fit_allows_for_its_nuisances_in_survival():
    # With many idle covariates, the noise of the outcome model is plain to see.
    data = dina.simulate("cox", 400).drop(columns="tau")
    noise = np.random.default_rng(1).normal(size=(25, 400))
    data = data.assign(**{f"z{j}": column for j, column in enumerate(noise)})
    held, refitted = (
        dina.dina(
            "Surv(time, event) ~ treat | 1 : .",
            data,
            learner="glm",
            repeats=1,
            inference=inference,
            n_boot=100,
        )
        .marginal_effects(time=HORIZON)
        .iloc[0]
        for inference in ("sandwich", "bootstrap")
    )
    assert refitted["estimate"] == pytest.approx(held["estimate"])
    assert 1.03 < refitted["se"] / held["se"] < 2
