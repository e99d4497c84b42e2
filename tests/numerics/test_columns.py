import numpy as np
from numpy.testing import assert_allclose

from dina.numerics.columns import correlations, independent


def test_weighted_correlations_are_numpys_across_chunks_far_from_zero():
    rng = np.random.default_rng(0)
    x, weights = (
        1e6 + rng.normal(size=(3, 50_000)).cumsum(axis=0),
        rng.uniform(size=50_000),
    )
    covariance = np.cov(x, aweights=weights)
    sd = np.sqrt(covariance.diagonal())
    assert_allclose(correlations(x, weights), covariance / np.outer(sd, sd))


def test_of_aliased_columns_the_last_is_blamed():
    a, b, c = np.random.default_rng(0).normal(size=(3, 30))
    x = np.array([a, b, 100 * (a - b), c])
    assert independent(x @ x.T).tolist() == [True, True, False, True]
