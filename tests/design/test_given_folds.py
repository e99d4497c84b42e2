"""Folds that hold whole sites, which no other fold can then adjust for."""

import numpy as np
import pandas as pd
import pytest

import dina
from tests.helpers import refused, text

FORMULA = "y ~ w | 1 : x + C(site)"
OPTIONS = {"folds": "fold", "inference": "sandwich"}


def sites(size, confounding=0.0, n=2000):
    rng = np.random.default_rng(0)
    site, x = rng.integers(0, size, n), rng.normal(size=n)
    level = rng.normal(size=size)[site]
    w = rng.random(n) < 0.5 + confounding * np.tanh(level)
    y = level + x + 0.5 * w + rng.normal(size=n)
    return pd.DataFrame({"y": y, "w": w, "x": x, "site": site, "fold": site % 4})


@pytest.mark.parametrize("learner", ["glm", "gam"])
@pytest.mark.parametrize("size", [4, 80])
def test_a_known_propensity_needs_no_adjustment(size, learner):
    fit = dina.dina(FORMULA, sites(size), propensity=0.5, learner=learner, **OPTIONS)
    assert abs(fit.params.iloc[0] - 0.5) < 3 * fit.bse.iloc[0] < 0.3
    assert "not adjusted for" in text(fit)


def test_an_estimated_propensity_is_warned_of_and_a_confounder_refused():
    with pytest.warns(dina.DinaWarning, match=r"whole levels of C\(site\)"):
        fit = dina.dina(FORMULA, sites(12), **OPTIONS)
    assert abs(fit.params.iloc[0] - 0.5) < 3 * fit.bse.iloc[0] < 0.3
    with refused("whole levels of C(site)", "shares differ"):
        dina.dina(FORMULA, sites(12, confounding=0.3), **OPTIONS)
