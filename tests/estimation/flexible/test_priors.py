import numpy as np
from numpy.testing import assert_allclose

from dina.estimation.flexible.priors import ridges


def test_one_large_coefficient_is_left_alone_and_noise_is_dropped():
    z = np.r_[0.1, 12, np.random.default_rng(0).normal(size=20)]
    ridge, df = ridges(
        100 * np.eye(22),
        10 * z,
        np.ones(22),
        np.arange(-1, 21),
        ["line"] * 21,
        np.ones(21),
        {},
    )
    assert_allclose(df, 100 / (100 + ridge), rtol=1e-6)
    assert df[0] == 1
    assert df[1] > 0.95
    assert df[2:].mean() < 0.1
