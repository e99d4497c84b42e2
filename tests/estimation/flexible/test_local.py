import numpy as np
from numpy.testing import assert_allclose

from dina.estimation.flexible.local import LocalLinear


def test_a_wave_is_followed_and_rows_without_weight_are_ignored():
    x = np.random.default_rng(0).uniform(-3, 3, (2000, 1))
    weights = np.arange(2000) % 2.0
    y = np.where(weights, np.sin(x[:, 0]), 100)
    grid = np.linspace(-2.5, 2.5, 30)
    assert_allclose(
        LocalLinear(0.1).fit(x, y, weights).predict(grid[:, None]),
        np.sin(grid),
        atol=0.02,
    )
