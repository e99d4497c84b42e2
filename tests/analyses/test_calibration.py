import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.analyses.helpers import flexible_fit
from tests.helpers import refused


def test_a_strong_effect_follows_its_predictions():
    found = flexible_fit().calibration(4)
    assert found.slope == pytest.approx(1, abs=0.15)
    assert found.pvalue < 1e-6
    # The true effect is 0.4 + 2.3 x, and these are the means of a normal's quarters.
    truth = 0.4 + 2.3 * np.array([-1.27, -0.32, 0.32, 1.27])
    assert (abs(found.table["estimate"] - truth) < 3 * found.table["se"]).all()
    assert_allclose(found.table["n"], 100, atol=2)


def test_groups_of_under_ten_rows_are_refused():
    flexible = flexible_fit()
    with refused("groups=41", "40 at most"):
        flexible.calibration(41)
