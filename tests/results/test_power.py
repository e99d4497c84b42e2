import numpy as np

import dina
from tests.helpers import text


def test_the_plot_and_the_text_show_the_solution():
    plan = dina.power("cox", baseline=0.3, interaction=np.log(2), power=0.8)
    sizes, powers = plan.plot().lines[0].get_data()
    np.testing.assert_allclose(np.interp(plan.n, sizes, powers), 0.8, atol=2e-3)
    assert f"With {plan.n:,} participants" in plan.methods_text()
    assert "Ratio of hazard ratios of 2" in text(plan)
    assert plan.tidy()["n"].item() == plan.n
