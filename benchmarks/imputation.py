"""Measure coverage where a confounder is missing according to the outcome and the arm.

The data are synthetic. About a third of the rows lack the confounder ``b``.
"""

import numpy as np
from scipy.special import expit

import dina
from benchmarks.common import arguments, print_rows, repeat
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


if __name__ == "__main__":
    args = arguments(__doc__, trials=200).parse_args()
    print_rows(
        {"family": family}
        | dict(repeat(trial, args.trials, args.jobs, family).mean().round(3))
        for family in args.families
    )
