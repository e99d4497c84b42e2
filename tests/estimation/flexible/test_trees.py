from operator import itemgetter

import numpy as np
from numpy.testing import assert_allclose

from dina.estimation.flexible.trees import grow


def test_the_first_split_is_at_the_step_and_has_mean_zero_and_variance_one():
    x = np.random.default_rng(0).normal(size=(2, 1000))
    above = x[1] > 0.4
    first, *_ = grow(
        [itemgetter([0]), itemgetter([1])], x, above - 0.5, np.ones(1000), 0
    )
    expected = (above - above.mean()) / above.std()
    assert_allclose(np.ravel(first(x)), -expected)
