import pickle

import pytest

from tests.analyses.helpers import flexible_fit


def test_the_slope_is_a_number_that_keeps_its_interval_when_pickled():
    found = flexible_fit().calibration(3)
    slope = pickle.loads(pickle.dumps(found)).slope
    assert isinstance(slope, float)
    assert slope == slope.estimate == found.slope
    assert (slope.upper - slope.lower) / 2 == pytest.approx(1.96 * slope.se, rel=0.05)
    assert found.table.index.tolist() == [1, 2, 3]
