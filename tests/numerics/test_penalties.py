import numpy as np
import pytest
from numpy.testing import assert_allclose

from dina.numerics.penalties import Penalty, solve


def test_the_lasso_on_orthogonal_columns_is_a_soft_threshold():
    penalty = Penalty(lasso=np.array([0.0, 1, 1, 1]))
    step = penalty.step(2 * np.eye(4), np.array([0.5, 3, -2, 0.5]), np.zeros(4))
    assert_allclose(step, [0.25, 1, -0.5, 0], atol=1e-8)


def test_a_nearly_singular_system_is_not_solved():
    with pytest.raises(np.linalg.LinAlgError):
        solve(np.array([[1, 1], [1, 1 + 1e-14]]), np.ones(2))
