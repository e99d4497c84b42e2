import numpy as np

import dina


def test_the_curve_passes_through_the_solution():
    plan = dina.power("cox", baseline=0.3, interaction=np.log(2), power=0.8)
    sizes, powers = plan.plot().lines[0].get_data()
    np.testing.assert_allclose(np.interp(plan.n, sizes, powers), 0.8, atol=2e-3)
