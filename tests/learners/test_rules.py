"""The search for the treatment's thresholds, on synthetic data whose regions are known."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.special import expit

import dina
from benchmarks import everyday
from dina.learners.gam import Gam

SCORE = "(a + 0.8 * b - 0.6 * c + 0.5 * skewed + 0.7 * flag)"
GUIDELINES = [
    "a > 0.5 & b > -0.3 | c < -0.8 & d > 0",
    "(a > 0 | b > 1) & (c > 0 | d < -0.5)",
    "a > 0.5 & b > 0 | c < -0.5 & d > 0.3 | a < -0.7 & d < -0.2",
]


def covariates(rng, n):
    data = everyday.normal(rng, n, "abcd")
    return data.assign(skewed=rng.lognormal(0, 0.8, n), flag=rng.binomial(1, 0.3, n))


def treated_by(rule, n, trend=0.0):
    rng = np.random.default_rng(0)
    data = covariates(rng, n)
    inside = data.eval(rule)
    chance = expit(np.where(inside, 1.4, -1.4) + trend * data.d)
    return data.assign(w=rng.binomial(1, chance), y=rng.normal(size=n)), inside


def misplaced(region, truth):
    """Count the rows that are not of their region's commonest kind."""
    counts = pd.crosstab(region, np.asarray(truth))
    return len(region) - counts.max(axis=1).sum()


@pytest.fixture
def regions(monkeypatch):
    """Give a function for each row's region in a default fit, or None if there are none."""
    found, search = [], Gam.find_rules

    def recorded(self, task):
        found.append(search(self, task))
        return found[-1]

    def fit(data, **options):
        dina.dina("y ~ w | a : b + c + d + skewed + flag", data, "gaussian", **options)
        return None if found[-1] is None else found[-1].argmax(axis=0)

    monkeypatch.setattr(Gam, "find_rules", recorded)
    return fit


@pytest.mark.parametrize(("cut", "trend"), [(1, 0), (3, 0), (1, 0.5)])
def test_a_cut_on_a_score_of_raw_values_is_found(regions, cut, trend):
    data, inside = treated_by(f"{SCORE} > {cut}", 3000, trend)
    assert misplaced(regions(data), inside) < 0.01 * len(data)


def test_three_arms_by_two_cuts_on_a_score_are_found(regions):
    rng = np.random.default_rng(0)
    data = covariates(rng, 2000).assign(y=rng.normal(size=2000))
    advised = np.digitize(data.eval(SCORE), [0, 1.8])
    data["w"] = np.where(rng.random(2000) < 0.6, advised, rng.integers(3, size=2000))
    assert misplaced(regions(data), advised) < 0.015 * len(data)


@pytest.mark.parametrize("rule", GUIDELINES)
def test_a_guideline_is_found_in_few_pieces(regions, rule):
    data, inside = treated_by(rule, 4000)
    region = regions(data)
    assert misplaced(region, inside) < 0.005 * len(data)
    assert region.max() < 4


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
