import numpy as np
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import cells


def test_an_empty_cell_gives_the_odds_ratio_with_a_half_added_to_each():
    with pytest.warns(dina.DinaWarning, match="Firth"):
        found = dina.dina("y ~ w", cells(["w"], [(0, 12, 40), (1, 0, 30)]), "binomial")
    assert_allclose(found.params, np.log(0.5 / 30.5 / (12.5 / 28.5)), rtol=1e-3)
