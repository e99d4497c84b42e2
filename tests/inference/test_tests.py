import numpy as np
import pytest

import dina
from dina.inference.influence import Influence
from dina.inference.tests import JointTest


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
