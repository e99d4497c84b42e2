"""Measure coverage after imputation, on synthetic data.

First a third of the rows lack a confounder, according to their outcome and arm. Then come the
designs in which the imputation must know the analysis; in each the true figure is zero.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

import dina
from benchmarks.common import arguments, means_and_errors, print_rows, repeat
from benchmarks.everyday import normal, respond

ROWS = 1000


def trial(seed: int, family: str) -> dict:
    """Tell whether each interval covers, from the complete cases and after imputation."""
    rng = np.random.default_rng([3, seed])
    d = normal(rng, ROWS, "abc")
    d["b"] = 0.8 * d.b + 0.6 * d.c
    d["w"] = rng.binomial(1, expit(0.7 * d.b + 0.3 * d.a))
    eta = 0.3 * d.a + 0.6 * d.b + d.w * (0.3 + 0.2 * d.a)
    d, formula, beta, _ = respond(d, family, eta, rng, "w | a : b + c", [0.3, 0.2])
    high = d["event"] if family == "cox" else d["y"] > d["y"].mean()
    d["b"] = d["b"].mask(rng.random(ROWS) < np.where(high == d["w"], 0.5, 0.15))
    found = {}
    for missing in ("drop", "impute"):
        ends = dina.dina(formula, d, family, missing=missing, seed=seed).conf_int()
        covered = (ends["lower"] <= beta) & (beta <= ends["upper"])
        found |= {f"{missing}: {name}": 1.0 * one for name, one in covered.items()}
    return found


def sites(rng: np.random.Generator, seed: int) -> pd.Series:
    """Adjust for 60 numbered sites, and for a confounder that 30% of the rows lack."""
    d = normal(rng, ROWS, "xe").assign(site=rng.integers(0, 60, ROWS))
    level = rng.normal(size=60)[d.site]
    d["x"] += level
    d["w"], d["y"] = rng.binomial(1, expit(d.x)), d.x - 2 * level + 0.7 * d.e
    d["x"] = d.x.mask(rng.random(ROWS) < 0.3)
    fit = dina.dina("y ~ w | 1 : x + C(site)", d, missing="impute", seed=seed)
    return fit.tidy().iloc[0]


def clusters(rng: np.random.Generator, seed: int) -> pd.Series:
    """Treat 200 clusters of five by a confounder that 40% of them lack."""
    d = normal(rng, ROWS // 5, "vu").rename_axis("k").reset_index()
    d["w"], d["u"] = rng.binomial(1, expit(d.v)), 2 * d.v + 0.3 * d.u
    d["v"] = d.v.mask(rng.random(len(d)) < 0.4)
    d = d.loc[d.index.repeat(5)]
    d["y"] = d.u + 3 * rng.normal(size=ROWS)
    fit = dina.dina("y ~ w | 1 : v", d, cluster="k", missing="impute", seed=seed)
    return fit.tidy().iloc[0]


def subgroup(rng: np.random.Generator, seed: int) -> pd.Series:
    """Take the subgroup without an effect, of a variable that the formula lacks."""
    d = normal(rng, ROWS, "xe")
    d["g"], d["w"] = rng.integers(0, 2, (2, ROWS))
    d["y"] = 2 * d.x + 2 * d.w * d.g + 0.7 * d.e
    d["x"] = d.x.mask(rng.random(ROWS) < 0.4)
    fit = dina.dina("y ~ w | 1 : x", d, propensity=0.5, missing="impute", seed=seed)
    return fit.subgroups("g").tidy().iloc[1]


DESIGNS = {one.__name__: one for one in (sites, clusters, subgroup)}


def design_trial(seed: int, name: str) -> dict:
    """Give the estimate of a figure that is zero, and whether its interval covers."""
    row = DESIGNS[name](np.random.default_rng([4, seed]), seed)
    covered = row["lower"] <= 0 <= row["upper"]
    return {"bias": row["estimate"], "se": row["se"], "coverage": 1.0 * covered}


if __name__ == "__main__":
    args = arguments(__doc__, trials=200).parse_args()
    for key, names, one in (
        ("family", args.families, trial),
        ("design", DESIGNS, design_trial),
    ):
        print_rows(
            {key: name} | means_and_errors(repeat(one, args.trials, args.jobs, name))
            for name in names
        )
