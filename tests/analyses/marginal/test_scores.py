import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from benchmarks.everyday import pairs


@pytest.mark.parametrize("competing", ["", ", competing = other"])
def test_without_censoring_survival_is_the_binary_outcome(competing):
    rng, n = np.random.default_rng(1), 500
    d = pd.DataFrame({"w": np.arange(n) % 2, "x": rng.normal(size=n)})
    d["t"] = rng.exponential(np.exp(d["w"] * d["x"])).round(1) + 0.1
    d["other"] = (rng.random(n) < 0.3) & bool(competing)
    d["event"] = ~d["other"]
    d["y"] = d["event"] & (d["t"] <= 1)
    timed = dina.dina(f"Surv(t, event{competing}) ~ w", d).targeting("lower", "x", 1)
    binary = dina.dina("y ~ w", d, "binomial").targeting("lower", "x")
    assert_allclose(timed.area, binary.area, rtol=0.01)


def test_matched_sets_do_not_absorb_the_gain():
    d, _, *_ = pairs("gaussian", np.random.default_rng(0), 6000)
    found = dina.dina("y ~ w | 1 : b + strata(pair)", d).targeting("higher", "a")
    assert (
        abs(found.area["estimate"] - 0.2 / np.sqrt(4 * np.pi))
        < 2.5 * found.area["se"]
        < 0.025
    )
