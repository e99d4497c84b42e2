import numpy as np
from numpy.testing import assert_allclose

import dina


def test_the_propensity_learns_the_strata_as_a_factor(df):
    chance = df["g"].map({"a": 0.2, "b": 0.5, "c": 0.8})
    df["w"] = np.random.default_rng(0).binomial(1, chance)
    rows = dina.dina("y ~ w | 1 : strata(g)", df, learner="glm").nuisance
    assert_allclose(rows["e_1"], df.groupby("g")["w"].transform("mean"), atol=0.02)
