"""The search for the treatment's thresholds, on synthetic data whose regions are known."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.special import expit

import dina
from tests.learners.thresholds.helpers import (
    GUIDELINES,
    SCORE,
    covariates,
    misplaced,
    treated_by,
)


@pytest.mark.parametrize("log_odds", ["0 * a", SCORE, "a * b + c**2 - 1", "a - 3.5"])
def test_a_smooth_propensity_gets_no_regions(regions, log_odds):
    for rng in np.random.default_rng(0).spawn(5):
        data = covariates(rng, 1000).assign(y=rng.normal(size=1000))
        data["w"] = rng.binomial(1, expit(data.eval(log_odds)))
        assert regions(data) is None


def test_copies_within_a_cluster_are_no_evidence(regions):
    rng = np.random.default_rng(0)
    data = covariates(rng, 200).assign(w=rng.integers(2, size=200), family=range(200))
    data = data.loc[data.index.repeat(10)].assign(y=rng.normal(size=2000))
    with pytest.warns(dina.DinaWarning, match="Poor overlap"):
        assert regions(data) is not None
    assert regions(data, cluster="family") is None


@pytest.mark.parametrize("rule", [f"{SCORE} > 1", GUIDELINES[0]])
def test_the_regions_ignore_outcome_order_and_units(regions, rule):
    data, _ = treated_by(rule, 2000)
    other = data.assign(
        y=data.w + data.a**2, b=1e4 * data.b + 7, skewed=data.skewed / 50
    )
    assert_array_equal(regions(other[::-1])[::-1], regions(data))


def test_weights_decide_whose_rule_is_found(regions):
    (one, inside), (other, _) = (treated_by(f"b > {cut}", 2000) for cut in (0.5, -0.5))
    data = pd.concat([one.assign(weight=1.0), other.assign(weight=1e-3)])
    assert misplaced(regions(data, weights="weight")[:2000], inside) < 10


def test_the_search_imports_no_heavy_library():
    script = """
import sys
import numpy as np
import pandas as pd
import dina
rng = np.random.default_rng(0)
data = pd.DataFrame(rng.normal(size=(1000, 3)), columns=list("aby"))
data["w"] = rng.binomial(1, np.where(data.a + data.b > 0, 0.8, 0.2))
dina.dina("y ~ w | a : b", data, "gaussian")
assert "sklearn" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
