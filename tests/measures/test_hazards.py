import numpy as np
from numpy.testing import assert_allclose

from dina.measures.hazards import Hazards
from dina.numerics.sample import Outcome


def test_a_baseline_hazard_is_nelson_and_aalens_over_the_rows_common_ratio(df):
    outcome = Outcome.of(df["d"].to_numpy(float), df["t"].to_numpy())
    own = np.full((1, len(df)), np.log(2))
    hazards = Hazards.of(outcome, own, np.array([0, 0.5, 1.0]))
    events = df.query("d == 1 and t <= 1")["t"]
    expected = sum(1 / (df["t"] >= time).sum() for time in events)
    assert_allclose(hazards.rates.sum(), expected / 2)
