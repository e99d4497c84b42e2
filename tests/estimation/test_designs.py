"""Everyday designs with known truth. All data are synthetic."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import dina
from benchmarks import everyday
from tests.estimation.helpers import hospitals
from tests.helpers import FAMILIES, assert_same, refused


def near(fit, truth):
    return (abs(fit.params - truth) < 3 * fit.bse).all()


@pytest.mark.parametrize(("count", "size"), [(5, 400), (40, 100), (100, 5), (150, 8)])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"cluster": "site"},
        {"cluster": "site", "folds": 5, "repeats": 1},
        {"learner": "glm"},
    ],
)
def test_sites_are_adjusted_for(count, size, options):
    assert near(
        dina.dina("y ~ w | 1 : x + C(site)", hospitals(count, size), **options), 0.05
    )


def test_thousands_of_sites_take_memory_by_the_row():
    data = hospitals(5000, 8)
    tracemalloc.start()
    fit = dina.dina("y ~ w | 1 : x + C(site)", data, cluster="site")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert near(fit, 0.05)
    assert peak < 2000 * len(data)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_factor_without_columns_fits_as_it_does_with_them(family, monkeypatch):
    data, call, _, options = everyday.sites(family, np.random.default_rng(0))
    dense = dina.dina(call, data, family, **options)
    monkeypatch.setattr("dina.design.covariates.DENSE_LEVELS", 10)
    absorbed = dina.dina(call, data, family, **options)
    assert (abs(dense.params - absorbed.params) < 0.1 * dense.bse).all()
    assert_allclose(absorbed.bse, dense.bse, rtol=0.06)


def test_sites_within_strata_are_adjusted_for():
    data = hospitals(120, 20).eval("region = site // 30")
    assert near(dina.dina("y ~ w | 1 : C(site) + strata(region)", data), 0.05)


@pytest.mark.parametrize("family", FAMILIES)
def test_one_more_pair_moves_little(family):
    data, call, _, _ = everyday.pairs(family, np.random.default_rng(2), 31)
    call = call.replace("| a : b", "| 1 : a")
    fits = [dina.dina(call, data[: 2 * pairs], family) for pairs in (29, 30)]
    assert abs(fits[0].params - fits[1].params).item() < 0.6 * fits[1].bse.item()
    # One pair in thirty can itself move a standard error by a tenth.
    assert_allclose(fits[0].bse, fits[1].bse, rtol=0.15)


def test_pairs_give_the_paired_t_test_and_mcnemars_odds_ratio():
    data = everyday.pairs("gaussian", np.random.default_rng(0))[0].eval("e = y > 0")
    gap = data["y"].diff()[1::2]
    fit = dina.dina("y ~ w | 1 : strata(pair)", data)
    assert_allclose(
        [fit.params.item(), fit.bse.item(), fit.df.item()],
        [gap.mean(), gap.sem(), 299],
        rtol=0.01,
    )
    up, down = ((data["e"].astype(int).diff()[1::2] == sign).sum() for sign in (1, -1))
    fit = dina.dina("e ~ w | 1 : strata(pair)", data, "binomial")
    assert_allclose(
        [fit.params.item(), fit.bse.item()],
        [np.log(up / down), (1 / up + 1 / down) ** 0.5],
        rtol=0.02,
    )


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("design", ["guideline", "pairs", "sites"])
def test_the_truth_is_found(design, family):
    data, call, beta, options = everyday.DESIGNS[design](
        family, np.random.default_rng(1)
    )
    assert near(dina.dina(call, data, family, **options), beta)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_skewed_confounder_with_absurd_values_is_adjusted_for(family):
    data, call, beta, _ = everyday.laboratory(family, np.random.default_rng(1))
    with pytest.warns(dina.DinaWarning, match="'crp' has 3 values absurdly far"):
        assert near(dina.dina(call, data, family), beta)


def test_a_skewed_confounder_that_acts_as_a_line_is_too():
    rng = np.random.default_rng(0)
    x = rng.lognormal(size=3000)
    w = rng.binomial(1, expit(np.log(x)))
    fit = dina.dina(
        "y ~ w | 1 : x", {"x": x, "w": w, "y": 2 * x + 0.2 * w + rng.normal(size=3000)}
    )
    assert near(fit, 0.2)
    assert fit.bse.item() < 0.05


def test_an_exposure_that_differs_by_arm_enters_a():
    data, call, beta, _ = everyday.follow_up("poisson", np.random.default_rng(0))
    fit = dina.dina(call, data, "poisson")
    tilt = fit.nuisance.eval("a_1 / a_0 / (e_1 / e_0) / exp(eta_1 - eta_0)")
    assert_allclose(tilt, 0.4 / 3, rtol=0.06)
    assert near(fit, beta)


@pytest.mark.parametrize("level", ["one cluster", "two rows"])
def test_a_level_that_cannot_show_its_noise_gets_no_interval(df, level):
    df["c"] = df.index // 10
    rare = df["c"] == 0 if level == "one cluster" else df.groupby("w").cumcount() == 0
    with pytest.warns(dina.DinaWarning, match="No interval is given for 'rare"):
        fit = dina.dina("y ~ w | rare : x", df.assign(rare=rare), cluster="c")
    assert fit.bse.isna().tolist() == [False, True]
    assert not fit.test_heterogeneity().pvalue < 0.05
    with pytest.warns(dina.DinaWarning, match="No interval"):
        assert fit.effects(by="rare")["lower"].isna().tolist() == [False, True]


def test_three_treated_clusters_have_about_two_degrees_of_freedom():
    data = hospitals(40, 25).eval("w = site < 3")
    assert 1.5 < dina.dina("y ~ w | 1 : x", data, cluster="site").df.item() < 3


def test_a_sound_cluster_trial_seldom_worries():
    worries = []
    for seed in range(20):
        data, call, _, options = everyday.villages(
            "gaussian", np.random.default_rng(seed), 30
        )
        data["size"] = data.groupby("village")["w"].transform("size")
        worries.append(
            dina.dina(f"{call} + size", data, **options)
            .diagnostics()
            .table["worry"]
            .any()
        )
    assert np.mean(worries) <= 0.25


def test_effects_by_a_column_that_is_no_modifier_warns(df):
    with pytest.warns(dina.DinaWarning, match="'g' is not a modifier"):
        dina.dina("y ~ w | x : g", df).effects(by="g")


def test_weights_that_vary_within_a_binary_set_are_refused(df):
    with refused("weights", "C()"):
        dina.dina("b ~ w | x : strata(g)", df, "binomial", weights="z")


def test_times_that_differ_by_rounding_error_are_tied(df):
    exact, start = (
        (df["k"] + 1) / 10,
        np.random.default_rng(1).integers(1, 999, 400) / 10,
    )
    noisy = (start + exact) - start
    assert noisy.nunique() > exact.nunique()
    assert_same(
        *(dina.dina("Surv(t, d) ~ w | x", df.assign(t=t)) for t in (noisy, exact))
    )
