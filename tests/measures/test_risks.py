import numpy as np
from numpy.testing import assert_allclose

from dina.measures.risks import risks_by_row
from dina.numerics.sample import Outcome


def test_risks_from_entry_are_breslows(df):
    outcome, eta = Outcome.of(df["d"].to_numpy(float), df["t"].to_numpy()), df["x"] / 2
    new, entry = np.array([-1.0, 0, 1]), np.array([0, 0.2, 0.5])
    found = risks_by_row(
        outcome, eta.to_numpy()[None], new[None, None], 1.0, np.zeros(3, int), entry
    )
    events = df.query("d == 1 and t <= 1")["t"].to_numpy()
    steps = [1 / np.exp(eta[df["t"] >= time]).sum() for time in events]
    assert_allclose(
        found[0], -np.expm1(-np.exp(new) * ((events > entry[:, None]) @ steps))
    )
