from dataclasses import replace

import numpy as np
from numpy.testing import assert_array_equal

from dina.learners.thresholds.regions import Regions

X = np.random.default_rng(0).normal(size=(2, 100))
FIRST, SECOND = X[0] > 0.5, X[0] + X[1] > 0
TREE = (
    Regions.whole(2)
    .with_cut(np.array([1.0, 0.0]), 0.5)
    .with_cut(np.array([1.0, 1.0]), 0.0)
    .with_split(0, 0)
    .with_split(1, 1)
)


def test_each_split_takes_its_rows_from_one_leaf():
    inside = TREE.indicators(TREE.margins(X) > 0)
    assert_array_equal(inside, [~FIRST, FIRST & ~SECOND, FIRST & SECOND])


def test_leaves_that_share_a_region_have_no_jump_between_them():
    corner = replace(TREE, region=np.array([0, 0, 1]))
    above = corner.margins(X) > 0
    assert_array_equal(corner.indicators(above)[1], FIRST & SECOND)
    assert_array_equal(corner.jump(above, 0, np.array([1.0, 4.0])), 3 * SECOND)
