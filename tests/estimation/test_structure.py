import numpy as np
import pytest

import dina
from benchmarks import everyday
from tests.estimation.helpers import hospitals
from tests.helpers import refused


def test_folds_that_hold_whole_sites_are_refused():
    data = hospitals(40, 25)
    with refused("site", "split"):
        dina.dina("y ~ w | 1 : C(site)", data, folds=data["site"] % 5)


def test_a_treatment_that_is_constant_within_a_factor_is_refused():
    data = hospitals(40, 25).eval("w = site % 2")
    with (
        pytest.warns(dina.DinaWarning) as caught,
        refused("determine the treatment", "cluster="),
    ):
        dina.dina("y ~ w | 1 : C(site)", data)
    assert any(
        "C(site)" in str(one.message) and "cluster=" in str(one.message)
        for one in caught
    )
    with refused("strata()", "cluster="):
        dina.dina("y ~ w | 1 : strata(site)", data)


def test_small_levels_past_a_link_are_pointed_to_strata():
    data, call, _, options = everyday.sites(
        "binomial", np.random.default_rng(0), 100, 6
    )
    with pytest.warns(dina.DinaWarning, match=r"strata\(\)"):
        dina.dina(call, data, "binomial", **options)
