"""Measure the negative binomial and Fine-Gray families under curved confounding (synthetic)."""

import numpy as np
import pandas as pd
from scipy.special import expit

import dina
from benchmarks.common import arguments, means_and_errors, print_rows, repeat
from benchmarks.everyday import normal

BETA, ROWS, THETA, TIME = np.array([-0.3, 0.2]), 1500, 1.5, 1.0
#: The share who ever have the event, at a predictor of zero.
EVER = 0.5


def people(rng: np.random.Generator, rows: int) -> pd.DataFrame:
    """Draw covariates whose square and product, which no formula names, drive arm and outcome."""
    d = normal(rng, rows, "abc").clip(-3, 3)
    severity = 0.4 * d.b + 0.3 * (d.b**2 - 1 + d.b * d.c)
    d["w"] = rng.binomial(1, expit(severity))
    return d.assign(untreated=0.3 * d.a + severity, tau=BETA[0] + BETA[1] * d.a)


def mean(family: str, eta: pd.Series) -> pd.Series:
    """Give the mean count, or the cumulative incidence at `TIME`."""
    if family == "negbin":
        return 2 * np.exp(eta)
    return 1 - (1 + EVER * np.expm1(-TIME)) ** np.exp(eta)


def trial(seed: int, family: str, difference: float) -> dict:
    """Tell which intervals cover: the default's, and the regression's."""
    rng = np.random.default_rng([7, seed])
    d = people(rng, ROWS)
    eta, left, at = d.untreated + d.w * d.tau, "y", {}
    if family == "negbin":
        d["y"] = rng.negative_binomial(THETA, THETA / (THETA + mean(family, eta)))
    else:
        # Fine and Gray's own way: invert the incidence, which stops short of one.
        share = (1 - rng.random(ROWS) ** np.exp(-eta)) / EVER
        first, end = share < 1, rng.uniform(0, 4, ROWS)
        time = -np.log1p(-share.where(first, rng.random(ROWS)))
        d["time"], d["cause"] = np.minimum(time, end), (time <= end) * (2 - first)
        left, at = "Surv(time, cause == 1, competing = cause == 2)", {"time": TIME}
    formula = f"{left} ~ w | a : b + c"
    fit = dina.dina(formula, d, family)
    usual = dina.dina(formula, d, family, method="regression", learner="glm")
    ends, theirs, apart = fit.conf_int(), usual.conf_int(), fit.marginal_effects(**at)
    return {
        **((ends["lower"] <= BETA) & (ends["upper"] >= BETA)),
        "difference": apart["lower"].item() <= difference <= apart["upper"].item(),
        "regression: Intercept": theirs.iloc[0, 0] <= BETA[0] <= theirs.iloc[0, 1],
        "bias": fit.params.iloc[0] - BETA[0],
        "regression's bias": usual.params.iloc[0] - BETA[0],
    }


def row(family: str, trials: int, jobs: int) -> dict:
    """Summarise one family's trials."""
    d = people(np.random.default_rng(0), 2_000_000)
    truth = (mean(family, d.untreated + d.tau) - mean(family, d.untreated)).mean()
    found = repeat(trial, trials, jobs, family, truth).dropna()
    return {"family": family, "fits": len(found)} | means_and_errors(found)


if __name__ == "__main__":
    args = arguments(__doc__, 500, ("negbin", "finegray")).parse_args()
    print_rows(row(family, args.trials, args.jobs) for family in args.families)
