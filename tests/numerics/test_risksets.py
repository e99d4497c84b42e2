import numpy as np
from numpy.testing import assert_allclose

from dina.numerics.risksets import RiskSets


def test_sums_with_ties_strata_and_late_entry_are_those_of_a_table_of_who_is_at_risk():
    rng = np.random.default_rng(0)
    entry, length = rng.integers(1, 6, (2, 80)).astype(float)
    time, event, strata = entry + length, rng.binomial(1, 0.6, 80), np.arange(80) % 3
    sets = RiskSets(time, event, strata, efron=False, entry=entry)
    assert sorted(sets.events) == np.flatnonzero(event).tolist()
    moment = time[sets.events, None]
    table = (entry < moment) & (moment <= time) & (strata == strata[sets.events, None])
    by_row, by_event = rng.uniform(size=80), rng.uniform(size=event.sum())
    assert_allclose(sets.at_risk(by_row), table @ by_row)
    assert_allclose(sets.met(by_event), by_event @ table, atol=1e-12)
