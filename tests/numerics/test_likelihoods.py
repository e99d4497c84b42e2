import numpy as np
import pytest
from numpy.testing import assert_allclose

from dina.numerics.likelihoods import (
    Bernoulli,
    Contrasted,
    Counts,
    Multinomial,
    Squares,
)
from dina.numerics.partial import Partial
from dina.numerics.problem import Problem
from dina.numerics.risksets import RiskSets

N = 300
rng = np.random.default_rng(0)
EVENT = rng.binomial(1, 0.6, N).astype(float)
TIME = rng.integers(0, 12, N).astype(float)


def partial(strata=None, efron=True):
    return Partial(RiskSets(TIME, EVENT, strata, efron=efron))


LIKELIHOODS = {
    "squares": Squares(rng.normal(size=N)),
    "bernoulli": Bernoulli(EVENT),
    "counts": Counts(TIME, rng.uniform(1, 2, N)),
    "multinomial": Multinomial(rng.integers(0, 4, N), 4),
    "efron": partial(),
    "breslow": partial(efron=False),
    "few strata": partial(rng.integers(0, 3, N)),
    "many strata": partial(np.arange(N) // 3),
    **{
        f"step two, {name}, {arms} arms": Contrasted(
            base, rng.normal(size=(1, 1, N)), rng.normal(size=(1, arms - 1, N))
        )
        for name, base in {"binary": Bernoulli(EVENT), "cox": partial()}.items()
        for arms in (2, 3)
    },
}


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_derivatives_match_differences(name):
    rng, likelihood = np.random.default_rng(1), LIKELIHOODS[name]
    problem = Problem(
        likelihood, rng.normal(size=(3, N)), rng.uniform(0.5, 2, (1, 1, N))
    )
    beta, steps = rng.normal(0, 0.2, (1, problem.size)), 1e-5 * np.eye(problem.size)

    def slope(f):
        return (
            np.array([f(beta + step)[0] - f(beta - step)[0] for step in steps]) / 2e-5
        )

    gradient = problem.gradient(beta)[0]
    assert_allclose(
        gradient,
        slope(lambda b: likelihood.value(problem.predictor(b), problem.weights)),
        atol=1e-5,
    )
    assert_allclose(problem.information(beta), -slope(problem.gradient), atol=1e-5)
    scores = likelihood.scores(problem.x, problem.predictor(beta), problem.weights)
    assert_allclose(scores.sum(axis=1), gradient, atol=1e-9)


@pytest.mark.parametrize("efron", [False, True])
def test_a_tiny_tied_example_matches_algebra(efron):
    # Unsorted: an event at 1, two tied events at 6, one alone at 9, and two censored.
    time, event = np.array([6.0, 1, 9, 1, 8, 6]), np.array([1.0, 1, 1, 0, 0, 1])
    x, r = np.array([1.0, 1, 0, 1, 0, 0]), np.exp(0.7)
    second = (r + 1) / 2 + 2 if efron else r + 3
    expected = 2 * 0.7 - np.log(3 * r + 3) - np.log(r + 3) - np.log(second)
    likelihood = Partial(RiskSets(time, event, None, efron=efron))
    assert likelihood.value(0.7 * x[None, None], np.ones((1, 1, 6)))[
        0
    ] == pytest.approx(expected)


def test_many_strata_sum_to_their_parts():
    strata, u = np.arange(N) // 3, np.random.default_rng(2).normal(size=(1, 1, N))
    apart = sum(
        Partial(RiskSets(TIME[s], EVENT[s], None, efron=True)).value(
            u[..., s], np.ones((1, 1, 3))
        )
        for s in (strata == k for k in range(N // 3))
    )
    assert_allclose(partial(strata).value(u, np.ones((1, 1, N))), apart)
