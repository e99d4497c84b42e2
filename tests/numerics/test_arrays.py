import numpy as np
import pytest
from numpy.testing import assert_allclose

from dina.numerics.arrays import chunks, exp


@pytest.mark.parametrize("rows", [0, 1, 1024, 5001])
def test_chunks_hold_every_row_once_and_in_order(rows):
    every = list(range(rows))
    assert [row for some in chunks(rows, 500) for row in every[some]] == every


def test_a_bounded_exponential_does_not_overflow():
    found = exp(np.array([-1000.0, 1, 1000]), within=300)
    assert_allclose(found, np.exp([-300, 1, 300]))
