import numpy as np
import pytest
from numpy.testing import assert_allclose

from dina.numerics.hat import Hat


@pytest.mark.parametrize("ridge", [0.0, 2.0])
def test_residuals_are_those_of_the_dense_hat_matrix(ridge):
    rng = np.random.default_rng(0)
    x, weights, codes = (
        rng.normal(size=(3, 40)),
        rng.uniform(1, 2, 40),
        np.arange(40) % 4,
    )
    dense = np.vstack([x, np.eye(4)[:, codes]]) * np.sqrt(weights)
    expected = dense.T @ np.linalg.solve(dense @ dense.T + ridge * np.eye(7), dense)
    hat = Hat(x, weights, ridge, ((codes, ridge),))
    # The leverage leaves out the levels' part.
    levels = dense[3:].T @ (dense[3:] / (np.bincount(codes, weights) + ridge)[:, None])
    assert_allclose(hat.leverage, (expected - levels).diagonal())
    assert_allclose(hat.residuals(np.eye(40)), np.eye(40) - expected, atol=1e-12)
