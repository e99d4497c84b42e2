"""Synthetic treatments whose regions are known."""

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks import everyday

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
