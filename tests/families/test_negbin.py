"""The negative binomial family, against MASS (tests/reference/families.R) and algebra."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dina
from dina.families.negbin import OverdispersedCounts
from dina.numerics.sample import Outcome, Sample
from tests.helpers import ROOT

R = json.loads((ROOT / "tests" / "reference" / "families.json").read_text())
DATA, CALL = pd.DataFrame(R["data"]), "k ~ w | x : z + offset(log(years))"


@pytest.mark.parametrize(("case", "theta"), [("negbin", None), ("given", 3)])
def test_the_regression_is_glm_nb(case, theta):
    fit = dina.dina(CALL, DATA, dina.NegativeBinomial(theta), method="regression")
    assert_allclose(fit.params, R[case]["coef"], atol=1e-6)
    assert_allclose(fit.bse, R[case]["se"], rtol=1e-5)


def test_the_summary_shows_theta():
    fit = dina.dina(CALL, DATA, "negbin", method="regression")
    shown = float(re.search(r"theta = ([\d.]+)", str(fit.summary()))[1])
    assert shown == pytest.approx(R["negbin"]["theta"], rel=1e-3)


def test_the_likelihood_is_scipys():
    y, u = DATA["k"].to_numpy(float), DATA["z"].to_numpy()
    ours = OverdispersedCounts(y, 1.5).value(u[None, None], np.ones((1, 1, len(y))))
    chances = stats.nbinom.logpmf(y, 1.5, 1.5 / (1.5 + np.exp(u)))
    constant = np.log([float(np.prod(np.arange(1, k + 1))) for k in y]).sum()
    assert_allclose(ours, chances.sum() + constant, rtol=1e-10)


def test_the_weights_make_the_score_orthogonal():
    # One kind of person in each arm, with outcomes at their means.
    family, e, eta = (
        dina.NegativeBinomial(0.7),
        np.array([0.3, 0.7]),
        np.array([0.2, 1.6]),
    )
    outcome = Outcome.of(np.exp(eta))
    sample = Sample(outcome, np.arange(2), 2, np.ones((1, 2)), None)
    by_arm = np.tile(eta[None, :, None], 2)
    tilted = e * family.variance(sample, None, by_arm)(by_arm)[0, :, 0]

    def score(a, error):
        residual = family.likelihood(outcome).residual((eta + error)[None, None], e)
        return residual[0, 0] @ (np.arange(2) - a)

    poisson = e * np.exp(eta)
    assert abs(score(tilted[1] / tilted.sum(), 1e-4)) < 1e-8
    assert abs(score(poisson[1] / poisson.sum(), 1e-4)) > 1e-6


def test_counts_that_vary_little_give_poissons_fit():
    data = DATA.assign(k=np.random.default_rng(0).binomial(4, 0.5, len(DATA)))
    ours, theirs = (
        dina.dina("k ~ w | x : z", data, family, method="regression")
        for family in ("negbin", "poisson")
    )
    assert_allclose(ours.params, theirs.params, atol=1e-6)
    assert "theta is infinite" in str(ours.summary())


def test_a_level_without_events_in_an_arm_gets_a_finite_interval():
    thin = np.arange(len(DATA)) < 20
    data = DATA.assign(thin=thin, k=DATA["k"] * ~(thin & (DATA["w"] == 1)))
    with pytest.warns(dina.DinaWarning, match="Firth"):
        row = dina.dina(CALL, data, "negbin").subgroups("thin").tidy().iloc[-1]
    assert row["lower"] < row["estimate"] < row["upper"] < 0


@pytest.mark.parametrize(
    ("formula", "remedy"),
    [
        ("I(k - 1) ~ w", "negative in .* Set codes for missing to NaN"),
        ("I(k / years) ~ w", r"offset\(log\(time\)\)"),
        ("k ~ w | 1 : strata(s)", r"write C\(\)"),
    ],
)
def test_a_refusal_names_the_remedy(formula, remedy):
    with pytest.raises(dina.DinaError, match=remedy):
        dina.dina(formula, DATA, "negbin")


@pytest.mark.parametrize("theta", [0, -1, np.inf, np.nan, "2", True])
def test_theta_must_be_a_positive_number(theta):
    with pytest.raises(dina.DinaError, match="Leave it out"):
        dina.NegativeBinomial(theta)
