import numpy as np
from numpy.testing import assert_allclose

from dina.learners.basis import Spline


def test_a_spline_is_orthonormal_and_orthogonal_to_the_line(df):
    x, weights = df["x"].to_numpy(), df["z"].to_numpy()
    curves = Spline.of(0, x, weights, 5)(x[None])
    weighted = curves * weights / weights.sum()
    assert_allclose(weighted @ curves.T, np.eye(3), atol=1e-8)
    assert_allclose(weighted @ np.c_[np.ones(len(x)), x], 0, atol=1e-8)


def test_a_spline_is_straight_beyond_the_data(df):
    spline = Spline.of(0, df["x"].to_numpy(), np.ones(len(df)), 5)
    outside = spline(np.array([[-7.0, -6, -5, 5, 6, 7]])).reshape(-1, 3)
    assert_allclose(np.diff(outside, 2), 0, atol=1e-8)


def test_two_values_get_no_spline(df):
    assert Spline.of(0, df["d"].to_numpy(float), np.ones(len(df)), 5) is None
