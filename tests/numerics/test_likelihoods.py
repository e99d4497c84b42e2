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
from dina.numerics.problem import Problem
from tests.numerics.helpers import EVENT, TIME, N, partial, rng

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
