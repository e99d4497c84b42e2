import numpy as np
from numpy.testing import assert_allclose

from tests.helpers import fit


def test_coefficients_return_to_the_modifiers_own_units(df):
    plain, moved = (
        fit("y ~ w | x", one) for one in (df, df.assign(x=10 * df["x"] + 50))
    )
    change = np.array([[1, -5], [0, 0.1]])
    assert_allclose(moved.params, change @ plain.params, rtol=1e-5)
    assert_allclose(
        moved.cov_params(), change @ plain.cov_params().to_numpy() @ change.T, rtol=1e-5
    )
