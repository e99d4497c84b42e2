import numpy as np
from numpy.testing import assert_allclose

from dina.numerics.survey import SamplingUnits


def test_a_total_has_the_textbooks_variance_with_a_unit_that_has_no_rows():
    design = SamplingUnits(np.array([0, 0, 0, 1, 1]))
    values, unit = np.array([1.0, 2, 5, 4, 9]), np.array([0, 0, 1, 3, 4])
    expected = 3 * np.var([3, 5, 0], ddof=1) + 2 * np.var([4, 9], ddof=1)
    assert_allclose(np.square(design.deviations(values, unit)).sum(), expected)
    assert_allclose(design.variances(values, unit, np.zeros(5, int), 1), expected)
    assert design.df(unit).tolist() == [3]
