import numpy as np
from numpy.testing import assert_allclose

import dina
from tests.helpers import cells


def test_a_two_by_two_table_gives_its_log_odds_ratio_and_woolfs_error():
    found = dina.dina("y ~ w", cells(["w"], [(0, 60, 200), (1, 150, 300)]), "binomial")
    assert_allclose(found.params, np.log(150 * 140 / (150 * 60)), rtol=1e-5)
    assert_allclose(found.bse, np.sqrt(1 / 60 + 1 / 140 + 2 / 150), rtol=0.01)
