import numpy as np
import pytest
from numpy.testing import assert_allclose

import dina
from benchmarks.coverage import trial
from dina.inference.bootstrap import controlled
from dina.inference.influence import Influence
from dina.inference.tests import JointTest
from tests.helpers import (
    FAMILIES,
    QUICK,
    assert_same,
    fit,
    formula,
    refused,
    study,
    text,
)


@pytest.mark.parametrize("family", FAMILIES)
def test_intervals_cover(family):
    # A small version of benchmarks/coverage.py: 240 intervals for each family.
    options = {"repeats": 1, "n_boot": 30}
    scores = [trial(seed, "main", family, 1024, options) for seed in range(40)]
    covered = np.array([list(score.values())[1:] for score in scores])
    assert 0.91 <= covered.mean() <= 0.99
    assert covered.mean(axis=0).min() >= 0.82


@pytest.mark.parametrize("family", FAMILIES)
def test_the_three_kinds_of_interval_agree_in_a_large_sample(family):
    data = dina.simulate(family, 5000, seed=1)
    sandwich, multiplier, bootstrap = (
        dina.dina(formula(family), data, family, inference=kind)
        for kind in ("sandwich", "multiplier", "bootstrap")
    )
    assert_same(multiplier, sandwich)
    assert_allclose(bootstrap.params, sandwich.params)
    assert_allclose(bootstrap.bse, sandwich.bse, rtol=0.05)
    for result in (multiplier, bootstrap):
        gap = result.conf_int(method="percentile") - result.conf_int()
        assert (gap.abs().max(axis=1) < 0.6 * result.bse).all()


def test_the_bootstrap_of_a_comparator_matches_the_textbook_error(df):
    result = fit("y ~ w", df, method="se", inference="bootstrap", n_boot=2000)
    arms = df.groupby("w")["y"]
    assert result.bse.item() == pytest.approx(
        np.sqrt((arms.var() / arms.size()).sum()), rel=0.05
    )


def test_clusters_are_resampled_whole(df):
    copies = df.loc[df.index.repeat(4)].rename_axis("row").reset_index()
    once = fit("b ~ w | x", df, "binomial", inference="bootstrap")
    assert_same(
        fit("b ~ w | x", copies, "binomial", inference="bootstrap", cluster="row"),
        once,
        rtol=0.01,
    )


def test_the_control_variate_gives_a_linear_statistic_its_exact_covariance():
    target = np.array([[2.0, 0.5], [0.5, 1.0]])
    draws = np.random.default_rng(0).multivariate_normal([0, 0], target, 30)
    assert_allclose(np.cov(controlled(3 + draws, draws, target).T), target)


def test_repeats_steady_the_estimate():
    data = study(200)
    spread = [
        np.std(
            [
                fit("y ~ w | 1 : x + z + g", data, folds=2, repeats=r, seed=s).params
                for s in range(12)
            ]
        )
        for r in (1, 10)
    ]
    assert spread[1] < 0.6 * spread[0]


def test_auto_is_the_corrected_sandwich_at_every_size():
    for rows in (500, 40_000):
        data = dina.simulate(n=rows)
        auto, sandwich = (
            dina.dina(formula("gaussian"), data, inference=kind)
            for kind in ("auto", "sandwich")
        )
        np.testing.assert_allclose(auto.conf_int(), sandwich.conf_int())
        assert "Satterthwaite" in text(auto)


@pytest.mark.parametrize("method", ["e", "pa-x", "x", "se"])
def test_a_wrong_sandwich_is_refused(df, method):
    with refused(method, 'inference="bootstrap"'):
        fit("b ~ w | x", df, "binomial", method=method)


def test_percentiles_need_replicates(df):
    with refused("replicates"):
        dina.dina("y ~ w", df, **QUICK).conf_int(method="percentile")


def test_failed_replicates_are_counted(df, monkeypatch):
    from dina.estimation.effect import StepTwo

    replicate = StepTwo.replicate

    def failing(*args):
        betas = replicate(*args)
        betas[:5] = np.nan
        return betas

    monkeypatch.setattr(StepTwo, "replicate", failing)
    with pytest.warns(dina.DinaWarning, match="5 of 50"):
        result = fit("y ~ w | x", df, inference="bootstrap", n_boot=50)
    assert "(5 failed)" in text(result)
    assert np.isfinite(result.bse).all()


@pytest.mark.parametrize(
    "options", [{}, {"learner": "glm", "folds": 3, "cluster": np.arange(400) // 2}]
)
def test_bootstrap_intervals_are_one_step_from_a_fit(df, options, tmp_path):
    plain, refitted = (
        dina.dina("b ~ w | x : z", df, "binomial", inference=kind, **options)
        for kind in ("auto", "bootstrap")
    )
    assert_allclose(plain.conf_int(method="bootstrap"), refitted.conf_int(), rtol=1e-10)
    assert not np.allclose(plain.conf_int(method="bootstrap"), plain.conf_int())
    assert "Intervals: sandwich" in text(plain)
    assert 'conf_int(method="bootstrap")' in str(plain).splitlines()[-1]
    assert "Intervals: refitting bootstrap" in text(refitted)
    plain.save(tmp_path / "fit.json")
    with refused("bootstrap", "saved model"):
        dina.load(tmp_path / "fit.json").conf_int(method="bootstrap")


@pytest.mark.parametrize("options", [{"method": "regression"}, {"inference": "none"}])
def test_any_fit_has_a_bootstrap(df, options):
    ends = dina.dina("y ~ w | x : z", df, **options).conf_int(method="bootstrap")
    robust = dina.dina("y ~ w | x : z", df, method="regression", inference="sandwich")
    assert (abs(ends.sub(robust.conf_int())).max(axis=1) < 0.5 * robust.bse).all()


def test_the_score_tests_reference_is_that_of_random_signs():
    rng = np.random.default_rng(0)
    shares = rng.standard_t(4, (2, 30)) + 0.3
    test = JointTest.of_scores([Influence(shares.sum(axis=1)[None], shares)])
    totals = shares @ rng.choice([-1, 1], (30, 100_000))
    draws = (np.linalg.solve(shares @ shares.T, totals) * totals).sum(axis=0)
    assert test.pvalue == pytest.approx((draws >= test.statistic).mean(), rel=0.05)


def test_the_score_statistic_is_that_of_least_squares_residuals(df):
    # Without further covariates, and with a known propensity, the null fit is least squares.
    x, y = np.c_[np.ones(len(df)), df[["w", "x"]]], df["y"].to_numpy()
    left = np.eye(len(df)) - x @ np.linalg.pinv(x)
    shares = (left @ (df["w"] * df["x"])) * (left @ y)
    test = dina.dina(
        "y ~ w | x", df, propensity=0.5, learner="glm"
    ).test_heterogeneity()
    assert test.statistic == pytest.approx(
        shares.sum() ** 2 / (shares**2 / left.diagonal()).sum()
    )
