import numpy as np
import pytest

import dina
from tests.helpers import study


def test_independent_variables_take_sidaks_adjustment():
    d = study(4000).assign(u=np.arange(4000) % 2 == 0, v=np.arange(4000) % 4 < 2)
    fit = dina.dina("y ~ w | 1 : x", d)
    table = fit.subgroups(["u", "v"]).tidy()
    least = table["p_interaction"].min()
    assert table["p_adjusted"].min() == pytest.approx(1 - (1 - least) ** 2, abs=0.01)
    assert table["p_adjusted"].min() == fit.screen(["u", "v"])["p_adjusted"].min()
