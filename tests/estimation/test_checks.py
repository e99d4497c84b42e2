import numpy as np
import pytest

import dina
from tests.helpers import refused


def test_one_cluster_in_an_arm_is_refused(df):
    with refused("1 cluster"):
        dina.dina("y ~ w", df.assign(c=np.where(df["w"], -1, df.index)), cluster="c")


@pytest.mark.parametrize("method", ["dina", "se", "x"])
def test_a_threshold_design_extrapolates_a_linear_model_and_says_so(method):
    rng = np.random.default_rng(0)
    x = rng.normal(size=600)
    d = {"x": x, "w": 1 * (x > 0), "y": x + (x > 0) + rng.normal(size=600)}
    with pytest.warns(dina.DinaWarning) as caught:
        fitted = dina.dina("y ~ w | 1 : x", d, method=method, learner="glm", n_boot=20)
    assert any("extrapolates the outcome model" in str(w.message) for w in caught)
    assert fitted.conf_int()["lower"].item() < 1 < fitted.conf_int()["upper"].item()
