import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from benchmarks import everyday
from tests.helpers import fit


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
