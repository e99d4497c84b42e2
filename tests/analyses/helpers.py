"""Synthetic studies that the tests of several analyses share."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import dina
from benchmarks.benefit import STEP, covariates
from benchmarks.everyday import respond
from tests.helpers import study

COLUMNS = [
    "variable",
    "level",
    "arm",
    "n_treated",
    "events_treated",
    "n_reference",
    "events_reference",
    "estimate",
    "se",
    "lower",
    "upper",
    "p_interaction",
    "difference",
    "difference_lower",
    "difference_upper",
]
NAMES = [f"g{j}" for j in range(8)]
COUNTS = [("a", 0, 40, 100), ("a", 1, 38, 100), ("b", 0, 40, 100), ("b", 1, 41, 100)]
METHODS = ["dina", "regression"]
FITS = [{}, {"method": "regression"}, {"refine": False}, {"folds": 5}]


def trial_with_a_subgroup(family="gaussian", step=0.0, n=600, seed=0):
    rng = np.random.default_rng(seed)
    d = pd.DataFrame({"age": rng.integers(20, 80, n), "z": rng.normal(size=n)})
    d["sex"], d["site"] = rng.choice(["F", "M"], n), rng.integers(1, 5, n)
    d["w"], d["s"] = rng.permutation(n) % 2, rng.uniform(0.5, 2, n)
    d["true"] = (d["age"] > 50) & (d["sex"] == "F")
    eta = 0.5 * d["z"] + d["w"] * (step * d["true"] - 0.3)
    return respond(d, family, eta, rng, "w | 1 : age + z + sex + C(site)", [])[:2]


def confounded(family, n):
    rng = np.random.default_rng(0)
    d, baseline, subgroup = covariates(rng, n)
    d["w"] = rng.binomial(1, expit(0.6 * d["a"] + 0.4 * d["b"]))
    eta = baseline + d["w"] * (STEP[family] * subgroup - 0.3)
    return respond(d, family, eta, rng, "w | 1 : a + b + g", [])[:2]


def wide(n=900, seed=2):
    df, rng = study(n, seed), np.random.default_rng(seed + 100)
    return df.assign(
        o=rng.normal(0, 0.2, n),
        v=rng.uniform(0.5, 2, n),
        site=rng.integers(60, size=n),
        s=rng.integers(3, size=n),
        h=np.where(df["x"] + rng.normal(size=n) > 0, "high", "low"),
        three=np.where(df["w"], rng.integers(1, 3, n), 0),
    )


def levels(table):
    return table.tidy().query("variable != 'Overall'")


def assert_near(rows, own, within=0.25):
    assert np.abs((rows["estimate"].to_numpy() - own.params) / own.bse).max() < within
    assert_allclose(rows["se"], own.bse, rtol=0.08)


def trial_of_factors(seed, strong=0.0, n=600):
    rng = np.random.default_rng(seed)
    df = pd.DataFrame(rng.integers(2, size=(n, 9)), columns=["w", *NAMES])
    x = rng.normal(size=n)
    return df.assign(
        x=x, y=x + df["w"] * strong * (df["g0"] - 0.5) + rng.normal(size=n)
    )


def fitted(df, terms="x"):
    return dina.dina(f"y ~ w | 1 : {terms}", df, learner="glm", propensity=0.5)


def worries(result):
    return set(result.diagnostics().table.query("worry").index)


def warns(words):
    return pytest.warns(dina.DinaWarning, match=words)


@cache
def flexible_fit():
    """Fit the effect 0.4 + 2.3 x, with z as an idle modifier."""
    df = study()
    df["y"] += 2 * df["w"] * df["x"]
    return dina.nonparametric("y ~ w | x + z", df, learner="glm")
