import numpy as np
import pytest
from numpy.testing import assert_allclose

import dina
from benchmarks.coverage import trial
from tests.helpers import FAMILIES, assert_same, formula


@pytest.mark.parametrize("family", FAMILIES)
def test_intervals_cover(family):
    # A small version of benchmarks/coverage.py: 240 intervals for each family.
    options = {"repeats": 1, "n_boot": 30}
    scores = [trial(seed, "main", family, 1024, options) for seed in range(40)]
    covered = np.array([list(score.values())[1:] for score in scores])
    assert 0.91 <= covered.mean() <= 0.99
    assert covered.mean(axis=0).min() >= 0.82


@pytest.mark.parametrize("family", FAMILIES)
def test_the_three_kinds_of_interval_agree_in_a_large_sample(family):
    data = dina.simulate(family, 5000, seed=1)
    sandwich, multiplier, bootstrap = (
        dina.dina(formula(family), data, family, inference=kind)
        for kind in ("sandwich", "multiplier", "bootstrap")
    )
    assert_same(multiplier, sandwich)
    assert_allclose(bootstrap.params, sandwich.params)
    assert_allclose(bootstrap.bse, sandwich.bse, rtol=0.05)
    for result in (multiplier, bootstrap):
        gap = result.conf_int(method="percentile") - result.conf_int()
        assert (gap.abs().max(axis=1) < 0.6 * result.bse).all()
