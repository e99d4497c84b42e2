import numpy as np
from numpy.testing import assert_allclose

from dina.numerics.splines import curves


def test_curves_span_scipys_natural_splines():
    from scipy.interpolate import CubicSpline

    knots, x = np.array([-2, -0.5, 0.3, 1, 2]), np.linspace(-2, 2, 50)
    target = CubicSpline(knots, [1, -1, 2, 0, 3], bc_type="natural")(x)
    basis = np.vstack([np.ones(50), x, curves(x, knots)]).T
    assert_allclose(basis @ np.linalg.lstsq(basis, target)[0], target, atol=1e-9)
