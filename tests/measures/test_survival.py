from datetime import timedelta

import numpy as np
from numpy.testing import assert_allclose

import dina
from dina.measures.survival import horizon
from dina.numerics.sample import Outcome
from tests.helpers import refused


def test_without_censoring_the_restricted_mean_is_that_of_the_capped_times(df):
    found = dina.dina("Surv(t) ~ w", df).marginal_effects(
        time=2, measure="restricted_mean"
    )
    expected = df["t"].clip(upper=2).groupby(df["w"]).mean().diff()[1]
    assert_allclose(found["estimate"], expected, atol=0.005)


def test_a_horizon_is_in_days_and_within_the_follow_up():
    outcome = Outcome.of(np.ones(2), np.array([1.0, 3]))
    assert horizon(timedelta(hours=36), outcome) == 1.5
    for time in (0, 3.1, None):
        with refused("above 0 and up to 3"):
            horizon(time, outcome)
