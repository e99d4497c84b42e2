import numpy as np
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

from dina.numerics.absorbed import Absorbed
from dina.numerics.likelihoods import Squares
from dina.numerics.penalties import Penalty
from dina.numerics.problem import Problem


def test_a_newton_step_with_a_factor_and_an_offset_is_ridge_regression():
    rng = np.random.default_rng(0)
    x, (y, offset), codes = (
        rng.normal(size=(2, 50)),
        rng.normal(size=(2, 50)),
        np.arange(50) % 4,
    )
    problem = Problem(
        Squares(y), x, np.ones((1, 1, 50)), offset, Penalty(3.0), Absorbed(codes, 4)
    )
    start = rng.normal(size=(1, 6))
    step = problem.solve(problem.gradient(start), problem.predictor(start))
    expected = Ridge(3.0, fit_intercept=False).fit(
        np.c_[x.T, np.eye(4)[codes]], y - offset
    )
    assert_allclose((start + step)[0], expected.coef_)
