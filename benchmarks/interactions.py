"""Test for interaction in synthetic trials whose effect is real, and constant on the tested scale.

An ordered variable outside the formula is strongly prognostic, and gives each of its levels another
shape of baseline. A second variable has a level of 12 rows.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

import dina
from benchmarks.common import arguments, means_and_errors, print_rows, repeat

ROWS, THIN, EFFECT, DIFFERENCE, TIME = 480, 12, 0.7, 0.15, 1.0
LEFT = {"cox": "Surv(t, y == 1)", "finegray": "Surv(t, y == 1, competing = y == 2)"}
FAMILIES = ("gaussian", "binomial", "poisson", "negbin", "ordinal", "cox", "finegray")


def people(rng: np.random.Generator) -> pd.DataFrame:
    """Draw the covariates, and a treatment that is balanced in the thin level."""
    d = pd.DataFrame({"x": rng.normal(size=ROWS), "stage": rng.integers(0, 3, ROWS)})
    d["w"], d["thin"] = np.arange(ROWS) % 2, np.arange(ROWS) < THIN
    return d.assign(eta=0.4 * d.x + (d.stage - 1.0) - 0.3)


def censored(
    d: pd.DataFrame, time: object, cause: object, rng: np.random.Generator
) -> pd.DataFrame:
    """End the follow-up at random."""
    end = rng.uniform(1, 5, ROWS)
    return d.assign(t=np.minimum(time, end), y=cause * (time <= end))


def counts(family: str, mean: pd.Series, rng: np.random.Generator) -> np.ndarray:
    """Draw counts, overdispersed for the negative binomial."""
    return rng.poisson(mean * (rng.gamma(2, 0.5, ROWS) if family == "negbin" else 1))


def constant_ratio(
    family: str, d: pd.DataFrame, rng: np.random.Generator
) -> pd.DataFrame:
    """Draw an outcome with one effect on the link scale."""
    eta, shape = d.eta + EFFECT * d.w, 0.6 + 0.6 * d.stage
    if family == "cox":
        return censored(d, rng.exponential(np.exp(-eta)) ** (1 / shape), 1, rng)
    if family == "finegray":
        share = (1 - rng.random(ROWS) ** np.exp(-eta)) / 0.6
        time = -np.log1p(-share.where(share < 1, rng.random(ROWS)))
        return censored(d, time ** (1 / shape), 2 - (share < 1), rng)
    if family in ("poisson", "negbin"):
        return d.assign(y=counts(family, 2 * np.exp(eta), rng))
    if family == "ordinal":
        return d.assign(
            y=np.digitize(rng.logistic(eta) / shape, [-1.5, -0.5, 0.5, 1.5])
        )
    return d.assign(
        y=rng.normal(eta) if family == "gaussian" else rng.logistic(eta) > 0
    )


def constant_difference(
    family: str, d: pd.DataFrame, rng: np.random.Generator
) -> pd.DataFrame:
    """Draw an outcome with one absolute effect."""
    if family in ("poisson", "negbin"):
        return d.assign(y=counts(family, 2 * np.exp(d.eta) + d.w, rng))
    event = rng.random(ROWS) < 0.8 * expit(d.eta) + DIFFERENCE * d.w
    if family not in LEFT:
        return d.assign(y=1.0 * event)
    other = (family == "finegray") & ~event & (rng.random(ROWS) < 0.4)
    time = rng.random(ROWS) * TIME + ~(event | other) * rng.uniform(TIME, 4, ROWS)
    return censored(d, time, 1 + other, rng)


def trial(seed: int, family: str, first: int) -> dict:
    """Tell which tests reject, and which intervals cover."""
    rng = np.random.default_rng([first, seed])
    d, formula = people(rng), f"{LEFT.get(family, 'y')} ~ w | 1 : x"
    fit = dina.dina(formula, constant_ratio(family, d, rng), family, propensity=0.5)
    *_, stage, _, thin = fit.subgroups(["stage", "thin"]).tidy().itertuples()
    results = {
        "P": stage.p_interaction < 0.05,
        "P, 12 rows": thin.p_interaction < 0.05,
        "trend": stage.p_trend < 0.05,
        "adjusted": np.fmin(stage.p_adjusted, thin.p_adjusted) < 0.05,
        "search": fit.search("stage + x", depth=1).pvalue < 0.05,
        "covers": stage.interaction_lower < 0 < stage.interaction_upper,
        "covers, 12 rows": not (
            thin.interaction_lower > 0 or thin.interaction_upper < 0
        ),
    }
    if family == "ordinal":
        return results
    fit = dina.dina(
        formula, constant_difference(family, d, rng), family, propensity=0.5
    )
    at = {"time": TIME} if family in LEFT else {}
    *_, stage, _, thin = fit.subgroups(["stage", "thin"], **at).tidy().itertuples()
    ends = stage.difference_interaction_lower, stage.difference_interaction_upper
    return results | {
        "absolute P": stage.p_difference < 0.05,
        "absolute P, 12 rows": thin.p_difference < 0.05,
        "absolute covers": ends[0] < 0 < ends[1],
    }


if __name__ == "__main__":
    parser = arguments(__doc__, 1000, FAMILIES)
    parser.add_argument("--seed", type=int, default=31)
    args = parser.parse_args()
    names = list(trial(0, "gaussian", args.seed))
    print_rows(
        {"family": family}
        | means_and_errors(
            repeat(trial, args.trials, args.jobs, family, args.seed), names
        )
        for family in args.families
    )
