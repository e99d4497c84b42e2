import numpy as np
import pytest
from numpy.testing import assert_allclose

import dina
from dina.inference.bootstrap import controlled
from tests.helpers import QUICK, assert_same, fit, refused, text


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
    assert 'inference="bootstrap"' in str(plain).splitlines()[-1]
    assert "Intervals: refitting bootstrap" in text(refitted)
    plain.save(tmp_path / "fit.json")
    with refused("bootstrap", "saved model"):
        dina.load(tmp_path / "fit.json").conf_int(method="bootstrap")


@pytest.mark.parametrize("options", [{"method": "regression"}, {"inference": "none"}])
def test_any_fit_has_a_bootstrap(df, options):
    ends = dina.dina("y ~ w | x : z", df, **options).conf_int(method="bootstrap")
    robust = dina.dina("y ~ w | x : z", df, method="regression", inference="sandwich")
    assert (abs(ends.sub(robust.conf_int())).max(axis=1) < 0.5 * robust.bse).all()
