import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import dina
from benchmarks import followup
from tests.helpers import refused, study


def losing(rows=20_000, seed=0):
    """A third of those with x = 1 are lost. The effect is 4 there, and else 0."""
    rng = np.random.default_rng(seed)
    d = pd.DataFrame({"x": rng.binomial(1, 0.5, rows), "w": rng.binomial(1, 0.5, rows)})
    return d.assign(y=rng.normal(d.x + 4 * d.w * d.x)).mask(
        np.outer(rng.random(rows) < d.x / 3, [False, False, True])
    )


def test_with_one_factor_it_is_post_stratification():
    d = losing()
    fit = dina.dina("y ~ w | x", d, propensity=0.5, dropout=True)
    cells, share = d.groupby(["x", "w"]).y.agg(["mean", "sem"]), d.x.mean()
    effects, shares = (
        cells["mean"].unstack().diff(axis=1)[1],
        np.array([1 - share, share]),
    )
    variance = np.square(cells["sem"].unstack()).sum(axis=1) @ np.square(shares)
    variance += np.diff(effects).item() ** 2 * share * (1 - share) / len(d)
    row = fit.marginal_effects().iloc[0]
    assert_allclose(row["estimate"], effects @ shares, atol=2e-3)
    assert_allclose(row["se"], np.sqrt(variance), rtol=0.01)
    assert_allclose(fit.average_effect()["estimate"], effects @ shares, atol=2e-3)
    assert fit.nobs == len(fit.predict()) == len(d)


@pytest.mark.parametrize("wrong", followup.WRONG)
@pytest.mark.parametrize("design", ["dropout", "dropout, coefficient"])
def test_either_model_may_be_wrong(design, wrong, monkeypatch):
    monkeypatch.setattr(followup, "ROWS", 20_000)
    row = followup.trial(0, design, wrong, 0)
    assert abs(row["estimate"] - followup.truth(design, wrong)) < 3 * row["se"]


def visits(rows, seed=0):
    """Leave after a bad visit, if treated; later visits are then missing too. No effect."""
    rng = np.random.default_rng(seed)
    d = pd.DataFrame({"w": np.arange(rows) % 2, "first": rng.normal(size=rows)})
    d["second"] = rng.normal(d["first"])
    d["y"] = rng.normal(d["second"], 0.5)
    early, late = (
        rng.random(rows) < expit(0.7 * d.w * d[v] - 2) for v in ("first", "second")
    )
    return d.assign(second=d["second"].mask(early), y=d.y.mask(early | late))


def test_those_who_leave_before_an_interim_visit_are_represented_too():
    d = visits(30_000)
    with pytest.warns(dina.DinaWarning, match="dropout=True"):
        completers = dina.dina("y ~ w", d).overall().iloc[0]
    fit = dina.dina("y ~ w", d, dropout="second + first")
    row = fit.overall().iloc[0]
    assert abs(row["estimate"]) < 2.5 * row["se"] < -completers["estimate"] / 3
    assert "for nothing" in str(fit.summary())


def test_an_interim_value_that_predicts_the_outcome_restores_the_precision():
    rng = np.random.default_rng(0)
    d = pd.DataFrame({"w": np.arange(4000) % 2, "interim": rng.normal(size=4000)})
    d["y"] = rng.normal(d.interim, 0.01)
    whole = dina.dina("y ~ w", d).tidy()
    fit = dina.dina(
        "y ~ w", d.assign(y=d.y.mask(rng.random(4000) < 0.4)), dropout="interim"
    )
    assert_allclose(
        fit.tidy()[["estimate", "se"]], whole[["estimate", "se"]], atol=5e-4
    )
    assert_allclose(fit.marginal_effects()["se"], whole["se"], rtol=0.01)


def test_hernan_and_robins_estimate():
    terms = "sex + race + age + C(education) + smokeintensity + smokeyrs"
    terms += " + C(exercise) + C(active) + wt71"
    fit = dina.dina(
        f"wt82_71 ~ qsmk | 1 : {terms}", dina.datasets.load("nhefs"), dropout=True
    )
    ends = fit.marginal_effects()[["estimate", "lower", "upper"]]
    # Causal Inference: What If, section 12.6. Theirs has squares where ours has splines.
    assert_allclose(ends, [[3.5, 2.5, 4.5]], atol=0.2)
    assert fit.nobs == 1629


def test_outcomes_that_are_lost_at_random_raise_no_alarm():
    d = study(400)
    d.loc[::15, "y"] = np.nan
    assert dina.dina("y ~ w | x + g", d).nobs == d.y.count()


def test_refusals():
    d = losing(400).assign(z=lambda d: d.x.mask(d.index == 3), n=2)
    with refused("dropout must be True"):
        dina.dina("y ~ w", d, dropout=["x"])
    with refused("counted rows"):
        dina.dina("y ~ w", d, dropout=True, freq_weights="n")
    with refused("list of frames"):
        dina.dina("y ~ w | z", d, dropout=True, missing="impute")
    with refused("represent", "'lost'"):
        g = np.where(d.y.isna(), "lost", np.where(d.index % 3, "a", "b"))
        dina.dina("y ~ w | g", d.assign(g=g), dropout=True)
