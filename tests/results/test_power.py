import numpy as np
import pytest

import dina


def test_each_of_the_three_figures_follows_from_the_other_two():
    plan = dina.power("cox", baseline=0.3, interaction=np.log(2), power=0.8)
    assert plan.tidy()["n"].item() == plan.n
    solved = dina.power("cox", baseline=0.3, n=plan.n, power=0.8)
    assert solved.interaction == pytest.approx(np.log(2), rel=1e-3)
