import numpy as np
from numpy.testing import assert_allclose

from dina.measures.base import Standardised, averaged


def test_the_splits_means_and_residuals_are_averaged():
    one = np.array([[1.0, 2], [3, 4]])
    found = averaged([Standardised(k * one, k * one[0], one[None]) for k in (1, 2, 6)])
    assert_allclose(found.means, 3 * one)
    assert_allclose(found.residuals, [3, 6])
