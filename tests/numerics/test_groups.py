import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from dina.numerics.groups import cross, mean_by


def test_a_group_without_weight_has_the_mean_zero():
    values, weights = np.array([1.0, 5, 7, 2]), np.array([3.0, 1, 0, 2])
    assert_allclose(mean_by(values, weights, np.array([0, 0, 1, 2])), [2, 0, 2])


@pytest.mark.parametrize("levels", [3, 1000])
def test_crossed_groups_are_numbered_as_pandas_does(levels):
    a, b = np.random.default_rng(0).integers(0, levels, (2, 40))
    expected = pd.DataFrame({"a": a, "b": b}).groupby(["a", "b"]).ngroup()
    assert cross(a, b).tolist() == expected.tolist()
