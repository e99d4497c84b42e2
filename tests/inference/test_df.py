"""The moments behind the degrees of freedom."""

import numpy as np
from scipy.linalg import qr

from dina.constants import LEADING_AXES
from dina.inference.df import _most_concentrated_first
from dina.numerics.columns import gram, whitener


def test_the_axes_are_those_of_lapacks_pivoted_qr():
    x = np.random.default_rng(0).standard_t(3, size=(LEADING_AXES + 8, 5000))
    x[-1] = x[0] - x[1]
    white = whitener(gram(x))
    theirs = qr(white @ x, mode="economic", pivoting=True)[0].T @ white
    ours = _most_concentrated_first(white, x)
    np.testing.assert_allclose(np.abs(ours @ x), np.abs(theirs @ x), atol=1e-10)
