import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import dina
from benchmarks import everyday
from benchmarks.marginal import HORIZON, true_difference
from tests.helpers import FAMILIES, fit, formula, refused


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


@pytest.mark.parametrize(
    ("population", "counts", "tilt"),
    [
        ("all", "1 + 0 * w", "1"),
        ("treated", "w", "e_1"),
        ("reference", "1 - w", "e_0"),
        ("overlap", "(w - e_1) ** 2", "e_0 * e_1"),
    ],
)
def test_means_are_augmented_weighted_ones(df, population, counts, tilt):
    df["id"] = df.index // 12 * 3 + df["fold"]
    result = fit("y ~ w | x", df, refine=False, cluster="id", weights="z")
    rows = result.nuisance.join(df.drop(columns="fold"))
    rows["counts"] = rows.eval(f"z * ({counts})")
    rows["standing"] = rows.eval(f"z * {tilt} / (w * e_1 + (1 - w) * e_0)")
    rows["residual"] = rows.eval("y - w * eta_1 - (1 - w) * eta_0")
    ours = result.marginal_effects(by="g", population=population)
    for level, one in rows.groupby("g"):
        share = one["counts"] / one["counts"].sum()
        stand = one["standing"] / one.groupby("w")["standing"].transform("sum")
        shift = (stand * one["residual"]).groupby(one["w"]).sum()
        gain = one["eta_1"] - one["eta_0"]
        assert ours.loc[level, "estimate"] == pytest.approx(
            share @ gain + shift[1] - shift[0]
        )
        influence = share * (gain - share @ gain)
        influence += (
            (2 * one["w"] - 1) * stand * (one["residual"] - one["w"].map(shift))
        )
        # The plain sandwich lacks only the allowance for leverage.
        plain = np.linalg.norm(influence.groupby(one["id"]).sum())
        assert plain < ours.loc[level, "se"] < 1.05 * plain


def test_by_treatment_gives_each_arms_members(df):
    result = dina.dina("b ~ w | x : z", df, "binomial")
    table, crossed = (
        result.marginal_effects(by="w"),
        result.marginal_effects(by=["g", "w"]),
    )
    assert table.loc[1, "treated"] == pytest.approx(df.query("w == 1")["b"].mean())
    for arm, name in enumerate(("reference", "treated")):
        assert_allclose(table.loc[[arm]], result.marginal_effects(population=name))
        assert_allclose(
            crossed.xs(arm, level="w"), result.marginal_effects("g", population=name)
        )
    with refused("population="):
        result.marginal_effects(by="w", population="overlap")


def test_each_comparison_has_its_own_treated(df):
    table = dina.dina("y ~ g | x", df).marginal_effects(population="treated")
    assert_allclose(table["treated"], df.groupby("g")["y"].mean()[table["arm"]])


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


def test_counts_in_pairs_allow_for_the_slopes():
    # Over many such studies the estimate's standard deviation is 0.138; with the slopes
    # taken as known, its standard error would be 0.115.
    studies = (everyday.pairs("poisson", np.random.default_rng(s)) for s in range(15))
    errors = [
        dina.dina(call, data, "poisson", inference="none").marginal_effects()["se"]
        for data, call, *_ in studies
    ]
    assert np.sqrt(np.square(errors).mean()) == pytest.approx(0.138, abs=0.015)


def test_a_short_exposure_in_one_arm_widens_the_interval():
    data, call, *_ = everyday.follow_up("poisson", np.random.default_rng(0))
    row = dina.dina(call, data, "poisson").marginal_effects().iloc[0]
    assert row["se"] > row["treated"] / np.sqrt(data.query("w == 1")["y"].sum())


def test_a_rare_event_in_small_groups_has_risks_in_range(df):
    df["rare"] = df.index % 17 == 0
    with pytest.warns(dina.DinaWarning, match="one cluster"):
        table = dina.dina(
            "rare ~ w | x : z", df, "binomial", cluster=df.index // 10
        ).marginal_effects(by=np.minimum(df.index // 39, 10))
    assert table[["treated", "reference"]].stack().between(0, 1).all()
    assert table["se"].isna().tolist() == [False] * 10 + [True]


def test_survival_is_standardised_over_many_small_strata():
    rng, site = np.random.default_rng(0), np.arange(3000) // 30
    w, level = rng.binomial(1, 0.5, 3000), rng.normal(0, 1, 100)[site]
    time = rng.exponential(np.exp(0.5 * w - level))
    result = dina.dina(
        "Surv(t) ~ w | 1 : strata(site)", {"t": time, "w": w, "site": site}
    )
    row = result.marginal_effects(time=1.5).iloc[0]
    for arm, name in enumerate(("reference", "treated")):
        assert row[name] == pytest.approx(
            np.exp(-1.5 * np.exp(level - 0.5 * arm)).mean(), abs=0.025
        )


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


def test_survival_past_the_follow_up_of_a_stratum_is_withheld(df):
    early = (df["g"] == "a") & (df["t"] > 0.3)
    df.loc[early, ["t", "d"]] = 0.3, 0
    result = dina.dina("Surv(t, d) ~ w | x : strata(g)", df)
    with pytest.warns(dina.DinaWarning, match="past the follow-up"):
        assert result.marginal_effects(time=[0.2, 1])["estimate"].isna().tolist() == [
            False,
            True,
        ]
    with pytest.warns(dina.DinaWarning, match="past the follow-up"):
        assert result.predict_outcome(time=1)[0].isna().equals(df["g"] == "a")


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


def test_time_is_asked_for_where_it_belongs(df):
    for time in (None, 1e6):
        with refused("time="):
            fit("Surv(t, d) ~ w", df).marginal_effects(time=time)
    with refused("survival outcomes"):
        fit("y ~ w", df).marginal_effects(time=1)
    with refused("survival outcomes"):
        fit("y ~ w", df).marginal_effects(measure="restricted_mean")
    with refused("Surv()"):
        fit("y ~ w", df).plot("survival")
