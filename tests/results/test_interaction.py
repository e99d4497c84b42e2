import numpy as np
import pytest

import dina
from tests.helpers import study


def test_several_arms_each_have_their_reri():
    d = study().assign(arm=np.arange(400) % 3)
    table = dina.dina("b ~ arm", d, "binomial").interaction("x > 0")
    alone = dina.dina("b ~ arm", d[d.arm != 1], "binomial").interaction("x > 0")
    assert table.reri["arm"].tolist() == [1, 2]
    assert table.reri["estimate"].iloc[1] == pytest.approx(
        alone.reri["estimate"].item(), 1e-4
    )
