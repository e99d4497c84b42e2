from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from dina.numerics.likelihoods import (
    Bernoulli,
    Counts,
    Multinomial,
    class_probabilities,
)
from dina.numerics.newton import Optimum, maximise
from dina.numerics.partial import Partial
from dina.numerics.problem import Problem
from dina.numerics.risksets import RiskSets

rng = np.random.default_rng(0)
X = np.vstack([np.ones(500), rng.normal(size=(3, 500))])
ONES = np.ones((1, 1, 500))


@pytest.mark.parametrize(
    ("likelihood", "family", "y"),
    [
        (Bernoulli, sm.families.Binomial(), rng.binomial(1, 1 / (1 + np.exp(-X[1])))),
        (Counts, sm.families.Poisson(), rng.poisson(np.exp(6 + X[1]))),
    ],
)
def test_a_fit_and_its_replicates_match_statsmodels(likelihood, family, y):
    problem = Problem(likelihood(y.astype(float)), X, ONES)
    solution, theirs = maximise(problem), sm.GLM(y, X.T, family).fit(tol=1e-12)
    assert_allclose(solution.beta[0], theirs.params, atol=1e-8)
    weights = np.random.default_rng(1).exponential(size=(5, 1, 500))
    block = maximise(
        replace(problem, weights=weights), warm_start=Optimum(problem, solution)
    )
    assert block.converged.all()
    for beta, w in zip(block.beta, weights[:, 0], strict=True):
        exact = sm.GLM(y, X.T, family, var_weights=w).fit().params
        assert (np.abs(beta - exact) < 0.03 * theirs.bse).all()


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_stratified_cox_matches_statsmodels(ties):
    rng = np.random.default_rng(2)
    time, event = np.ceil(rng.exponential(9 * np.exp(-X[1]))), rng.binomial(1, 0.7, 500)
    strata = rng.integers(0, 3, 500)
    ours = maximise(
        Problem(
            Partial(RiskSets(time, event, strata, efron=ties == "efron")), X[1:], ONES
        )
    )
    theirs = sm.PHReg(time, X[1:].T, event, strata=strata, ties=ties).fit()
    assert_allclose(ours.beta[0], theirs.params, atol=1e-7)


def test_multinomial_matches_statsmodels():
    y = (X[1:] + np.random.default_rng(3).gumbel(size=(3, 500))).argmax(axis=0)
    problem = Problem(Multinomial(y, 3), X, ONES)
    ours = class_probabilities(problem.predictor(maximise(problem).beta))[0]
    assert_allclose(ours.T, sm.MNLogit(y, X.T).fit(disp=0).predict(), atol=1e-7)


def test_separation_is_not_called_convergence():
    assert not maximise(Problem(Bernoulli((X[1] > 0) * 1.0), X, ONES)).converged[0]
