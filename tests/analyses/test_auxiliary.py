import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina


@pytest.mark.usefixtures("few_frames")
def test_imputed_values_keep_the_interaction_with_a_column_outside_the_formula():
    rng, n = np.random.default_rng(0), 1500
    data = pd.DataFrame({"w": np.arange(n) % 2, "g": rng.integers(2, size=n)})
    data["x"] = rng.normal(size=n)
    data["y"] = data["x"] + 2 * data["w"] * data["g"] + rng.normal(0, 0.3, n)
    data["x"] = data["x"].mask(rng.random(n) < 0.5)
    result = dina.dina(
        "y ~ w | 1 : x", data, learner="glm", propensity=0.5, missing="impute"
    )
    assert_allclose(result.subgroups("g").tidy()["estimate"][1:], [0, 2], atol=0.15)
