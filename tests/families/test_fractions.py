import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import dina
from tests.helpers import assert_same, fit, refused


@pytest.fixture
def shares(df):
    return df.assign(p=expit(df["y"]).round(1))


def test_step_two_is_statsmodels_fractional_logit(shares):
    result = fit("p ~ w | x : z", shares, "quasibinomial", refine=False)
    rows = result.nuisance
    x = sm.add_constant(shares["x"]).mul(shares["w"] - rows["a_1"], axis=0)
    theirs = sm.GLM(shares["p"], x, sm.families.Binomial(), offset=rows["nu"]).fit(
        cov_type="HC0", tol=1e-12
    )
    assert_allclose([result.params, result.bse], [theirs.params, theirs.bse], rtol=1e-6)


def test_a_classifier_learns_fractions_as_glm_does(shares):
    exact = LogisticRegression(C=1e12, tol=1e-10)
    theirs = fit(
        "p ~ w | x : z", shares, "quasibinomial", learner=exact, propensity="glm"
    )
    assert_same(theirs, fit("p ~ w | x : z", shares, "quasibinomial"), rtol=1e-4)


def test_the_default_gives_the_arms_means(shares):
    row = dina.dina("p ~ w", shares, "quasibinomial").marginal_effects().iloc[0]
    assert_allclose(
        row[["reference", "treated"]], shares.groupby("w")["p"].mean(), rtol=1e-3
    )


def test_a_binary_outcome_is_taken_as_before(df):
    assert_same(fit("b ~ w | x", df, "quasibinomial"), fit("b ~ w | x", df, "binomial"))


def test_refusals(shares):
    with refused("between 0 and 1", "100"):
        fit("p ~ w", shares.assign(p=np.round(100 * shares["p"])), "quasibinomial")
    with refused("strata()", "C()"):
        fit("p ~ w | 1 : strata(g)", shares, "quasibinomial")
