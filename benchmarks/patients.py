"""Measure how often one patient's absolute effect is covered, in synthetic trials of 1,000."""

import numpy as np
import pandas as pd
from scipy.special import expit

import dina
from benchmarks.common import arguments, means_and_errors, print_rows, repeat
from benchmarks.interactions import FAMILIES, LEFT

ROWS, TIME = 1000, 1.0
PATIENTS = pd.DataFrame(
    {"x": [0.0, 1.2], "z": [0.0, 1.0], "g": [0, 1]}, index=["typical", "high risk"]
)


def natural(d: pd.DataFrame, w: pd.Series | int) -> pd.Series:
    """Give the natural parameter under a treatment."""
    return -0.8 + 0.5 * d.x + 0.4 * d.z + 0.3 * d.g - w * (0.5 + 0.25 * d.x)


def mean(family: str, eta: pd.Series) -> pd.Series:
    """Give what the difference is in; for an ordinal outcome, the chance of its top two."""
    if family == "cox":
        return np.exp(-TIME * np.exp(eta))
    if family == "finegray":
        return 1 - (1 + 0.6 * np.expm1(-TIME)) ** np.exp(eta)
    if family in ("binomial", "ordinal"):
        return expit(eta)
    return eta if family == "gaussian" else np.exp(eta)


def respond(family: str, d: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Draw the outcome."""
    eta = natural(d, d.w)
    if family in LEFT:
        time, cause = rng.exponential(np.exp(-eta)), 1
        if family == "finegray":
            share = (1 - rng.random(ROWS) ** np.exp(-eta)) / 0.6
            time = -np.log1p(-share.where(share < 1, rng.random(ROWS)))
            cause = 2 - (share < 1)
        end = rng.uniform(0.5, 4, ROWS)
        return d.assign(t=np.minimum(time, end), y=cause * (time <= end))
    if family in ("poisson", "negbin"):
        frailty = rng.gamma(2, 0.5, ROWS) if family == "negbin" else 1
        return d.assign(y=rng.poisson(np.exp(eta) * frailty))
    if family == "gaussian":
        return d.assign(y=rng.normal(eta))
    cuts = [-1, 0, 1] if family == "ordinal" else [0]
    return d.assign(y=np.digitize(rng.logistic(eta), cuts))


def trial(seed: int, family: str, first: int) -> dict:
    """Tell whether each patient's interval covers."""
    rng = np.random.default_rng([first, seed])
    d = pd.DataFrame({"x": rng.normal(size=ROWS), "z": rng.normal(size=ROWS)})
    d["g"], d["w"] = rng.integers(0, 2, (2, ROWS))
    formula = f"{LEFT.get(family, 'y')} ~ w | x : z + g"
    fit = dina.dina(formula, respond(family, d, rng), family, propensity=0.5)
    at = {"time": TIME} if family in LEFT else {}
    table = fit.effects(PATIENTS, scale="difference", **at)
    table = table.query("category == 2") if family == "ordinal" else table
    true = mean(family, natural(PATIENTS, 1)) - mean(family, natural(PATIENTS, 0))
    return dict((table["lower"] <= true) & (true <= table["upper"]))


if __name__ == "__main__":
    parser = arguments(__doc__, 500, FAMILIES)
    parser.add_argument("--seed", type=int, default=34)
    args = parser.parse_args()
    print_rows(
        {"family": family}
        | means_and_errors(repeat(trial, args.trials, args.jobs, family, args.seed))
        for family in args.families
    )
