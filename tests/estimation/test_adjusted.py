import numpy as np
from scipy.special import expit

import dina


def test_the_propensity_takes_up_confounding_that_the_outcome_model_misses():
    rng = np.random.default_rng(0)
    x = rng.normal(size=4000)
    e = expit(1.5 * x)
    w = rng.binomial(1, e)
    data = {"x": x, "w": w, "y": 20 * e + w + rng.normal(0, 0.3, 4000)}
    plain, adjusted = (
        dina.dina("y ~ w | 1 : x", data, method=method, learner="glm").params.item()
        for method in ("x", "pa-x")
    )
    assert abs(adjusted - 1) < 0.1 < abs(plain - 1)
