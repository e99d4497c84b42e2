import numpy as np

import dina
from tests.helpers import text


def test_the_text_gives_the_solution_and_each_subgroup_s_effect():
    plan = dina.power(
        "cox", baseline=0.3, effect=np.log(0.8), interaction=np.log(2), power=0.8
    )
    assert f"With {plan.n:,} participants" in plan.methods_text()
    assert "Ratio of hazard ratios of 2" in text(plan)
    assert "0.8 in the first subgroup and 1.6 in the second" in text(plan)
