import numpy as np
from numpy.testing import assert_allclose

from tests.helpers import fit


def test_the_points_and_bars_are_the_coefficients_and_their_intervals(df):
    result = fit("b ~ w | x + z", df, "binomial")
    ax = result.plot("coefficients", alpha=0.1)
    assert_allclose(ax.lines[0].get_xdata(), result.params)
    assert_allclose(
        np.array(ax.collections[0].get_segments())[..., 0], result.conf_int(0.1)
    )
    assert [one.get_text() for one in ax.get_yticklabels()] == ["Intercept", "x", "z"]
