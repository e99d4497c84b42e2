"""The correction of the bias that covariates add, against simulated truth and the regression."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import dina

LEFT = {"binomial": "b", "ordinal": "o", "cox": "Surv(t, d)"}


def trial(rows, covariates, seed):
    """Draw a trial whose effect is one, with a single covariate that matters."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(rows, covariates))).add_prefix("x")
    w = np.arange(rows) % 2
    eta = 0.5 * data["x0"] + w - 0.5
    event, end = rng.exponential(np.exp(-eta)), rng.exponential(2, rows)
    return data.assign(
        w=w,
        b=rng.binomial(1, expit(eta)),
        o=np.digitize(rng.logistic(eta), [-1, 0, 1]),
        t=np.minimum(event, end),
        d=event < end,
    )


def effect(data, family, covariates, **options):
    terms = " + ".join(f"x{j}" for j in range(covariates)) or "1"
    formula = f"{LEFT[family]} ~ w | 1 : {terms}"
    options = {"learner": "glm", "propensity": 0.5} | options
    return dina.dina(formula, data, family, **options).params.iloc[0]


@pytest.mark.parametrize("family", LEFT)
def test_useless_covariates_inflate_the_regression_and_not_the_default(family):
    # Set against the fit to the one true covariate, which takes out most of the noise.
    totals = np.zeros(3)
    for seed in range(40):
        data = trial(300, 25, seed)
        totals += [
            effect(data, family, 25),
            effect(data, family, 25, method="regression"),
            effect(data, family, 1, method="regression"),
        ]
    default, regression = totals[:2] / totals[2] - 1
    assert regression > 0.04
    assert abs(default) < 0.6 * regression


@pytest.mark.parametrize("family", LEFT)
def test_the_correction_fades_as_one_over_the_rows(family):
    def share(data):
        plain = effect(data, family, 8, method="regression")
        return 1 - effect(data, family, 8) / plain

    # Copies leave the regression as it is, but for Efron's rule.
    data = trial(400, 8, 0)
    small, large = share(data), share(pd.concat([data] * 10))
    assert 0.005 < small < 0.06
    assert abs(large) < 0.2 * small


@pytest.mark.parametrize("family", LEFT)
def test_without_covariates_the_estimate_is_the_regressions(family):
    data = trial(60, 1, 1)
    assert_allclose(
        effect(data, family, 0, learner="gam"),
        effect(data, family, 0, method="regression"),
        rtol=1e-6,
    )


def test_the_methods_mention_the_correction_only_where_it_was_made():
    data = trial(200, 2, 2)
    said = {
        call: "first-order bias" in str(dina.dina(call, data, family).methods_text())
        for call, family in [
            ("b ~ w | 1 : x0 + x1", "binomial"),
            ("b ~ w", "binomial"),
            ("t ~ w | 1 : x0 + x1", "gaussian"),
        ]
    }
    assert list(said.values()) == [True, False, False]
