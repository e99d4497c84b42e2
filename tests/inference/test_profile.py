import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from dina.inference.profile import Profile, Separation


def test_a_quadratic_profile_gives_walds_interval_in_either_direction():
    roots, contrast = np.linspace(-3, 3, 7), np.array([1.0, 0])
    profile = Profile(contrast, 1 + roots / 2, roots)
    separation = Separation(np.array([1.0, 4]), np.empty((0, 2)), (profile,))
    table = separation.table(np.array([[1.0, -2, 0], [0, 0, 1]]), 0.05)
    p = 2 * stats.norm.sf(2)
    assert_allclose(table[:, 0], [1, *stats.norm(1, 0.5).interval(0.95), p])
    assert_allclose(table[:, 1], [-2, *stats.norm(-2, 1).interval(0.95), p])
    assert_allclose(table[:, 2], [4, np.nan, np.nan, np.nan])
