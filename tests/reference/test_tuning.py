"""The default learner's basis and ridges (N3), against mgcv's REML; see tuning.R."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dina.learners import gam, smoothing
from tests.learners.tuning import distance, learn

R = json.loads(Path(__file__).with_name("tuning.json").read_text())
# A block with a heavier ridge has under 0.02 degrees of freedom, and is on its way out.
HEAVY = 1e5


def ours(case):
    time = np.array(case["time"], dtype=float) if "time" in case else None
    return learn(case["family"], np.array(R["x"]), case["y"], time)


def against_mgcv(case):
    """Give our error, and our distance from mgcv's fit, as shares of its error."""
    eta, theirs = ours(case)[0], (case.get("own") or case["working"])["eta"]
    truth = np.array(R["truths"][case["truth"]])
    error = distance(truth, theirs)
    return distance(eta, truth) / error, distance(eta, theirs) / error


@pytest.fixture
def _to_the_limit(monkeypatch):
    """Take away the caution and the bounds, and update until nothing moves."""
    monkeypatch.setattr(smoothing, "RIDGE_CAUTION", 1.0)
    monkeypatch.setattr(gam, "RIDGE_UPDATES", 1000)
    monkeypatch.setattr(gam, "WEAK_RIDGE", 1e-8)
    monkeypatch.setattr(smoothing, "WEAK_RIDGE", 1e-8)
    monkeypatch.setattr(gam, "HEAVIEST_MAIN_RIDGE", 1e9)
    monkeypatch.setattr(smoothing, "LEAST_EFFECTIVE_DF", 1e-3)


@pytest.mark.usefixtures("_to_the_limit")
@pytest.mark.parametrize("name", R["cases"])
def test_the_update_converges_to_reml(name):
    # The two solve the same equations. But mgcv stops a useless block's ridge at 5e6 or more, on
    # its way to infinity, where that block still adds up to 2e-5 to the predictor.
    case = R["cases"][name]
    (eta, basis), theirs = ours(case), case.get("working") or case["own"]
    assert_allclose(eta, theirs["eta"], rtol=0, atol=5e-5)
    ridges, expected = (
        np.array([*dict.fromkeys(basis.ridge)]),
        np.array(theirs["ridge"]),
    )
    assert_allclose(ridges[ridges < HEAVY], expected[expected < HEAVY], rtol=1e-4)


@pytest.mark.usefixtures("_to_the_limit")
@pytest.mark.parametrize("truth", R["truths"])
@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_holding_the_working_weights_fixed_loses_little(family, truth):
    # mgcv's own criterion follows the weights too, and takes Poisson's dispersion to be one.
    assert against_mgcv(R["cases"][f"{family} {truth}"])[1] < 0.05


@pytest.mark.parametrize("truth", R["truths"])
def test_the_constants_cost_little_against_mgcv(truth):
    cases = [case for case in R["cases"].values() if case["truth"] == truth]
    errors, distances = np.transpose([against_mgcv(case) for case in cases])
    assert distances.mean() < 0.5
    assert errors.max() < 1.2
    # The caution is there to gain where there is nothing to find.
    assert errors.mean() < (0.9 if truth == "linear" else 1.05)
