from numpy.testing import assert_allclose

from tests.analyses.helpers import flexible_fit


def test_each_group_stands_at_its_prediction_beside_the_line_of_equality():
    found = flexible_fit().calibration(3)
    points, equality = found.plot().lines[:2]
    assert_allclose(points.get_xydata(), found.table[["predicted", "estimate"]])
    assert_allclose(equality.get_xdata(), equality.get_ydata())
