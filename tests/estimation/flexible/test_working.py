import numpy as np
from numpy.testing import assert_allclose
from scipy.special import expit

from dina.estimation.flexible.working import Working
from dina.numerics.likelihoods import Bernoulli, Contrasted
from dina.numerics.problem import Problem


def test_a_binary_outcome_has_the_working_response_of_logistic_regression():
    rng = np.random.default_rng(0)
    y, (nu, centred, tau) = rng.binomial(1, 0.5, 50) * 1.0, rng.normal(size=(3, 50))
    likelihood = Contrasted(Bernoulli(y), nu[None, None], centred[None, None])
    problem = Problem(likelihood, np.ones((1, 50)), np.full((1, 1, 50), 2.0))
    working, p = Working.of(problem, tau[None], None), expit(nu + centred * tau)
    assert_allclose(working.weights, 2 * p * (1 - p))
    assert_allclose(working.residual, (y - p) / (p * (1 - p)))
