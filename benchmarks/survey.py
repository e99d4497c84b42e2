"""Coverage in stratified two-stage samples from a synthetic population.

The population has 15 strata of 200 units of 100 people. Strata and units differ in their outcomes
and in the effect. Two units are drawn from each stratum, and in each unit 20 to 50 people. The
truth is what the same call gives on the whole population.
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

import dina
from benchmarks.common import arguments, means_and_errors, print_rows, repeat
from benchmarks.everyday import normal, respond

STRATA, UNITS, PEOPLE = 15, 200, 100


@cache
def population(family: str) -> tuple[pd.DataFrame, str]:
    """Draw everyone, and give the formula."""
    rng, unit = np.random.default_rng(5), np.arange(STRATA * UNITS).repeat(PEOPLE)
    d = normal(rng, len(unit), "ab").assign(stratum=unit // UNITS, unit=unit % UNITS)
    level, effect = (
        rng.normal(0, 0.3, STRATA)[d.stratum]
        + rng.normal(0, 0.15, STRATA * UNITS)[unit]
        for _ in range(2)
    )
    d["w"] = rng.binomial(1, expit(0.5 * d.b))
    eta = level + 0.3 * d.a + 0.4 * d.b + d.w * (effect - 0.3 + 0.2 * d.a)
    return respond(d, family, eta, rng, "w | a : b", [])[:2]


def figures(data: pd.DataFrame, family: str, **design: str) -> pd.DataFrame:
    """Give the coefficients, one subgroup's effect and the absolute difference."""
    fit = dina.dina(population(family)[1], data, family, **design)
    time = 1.0 if family == "cox" else None
    rows = (
        fit.tidy(),
        fit.subgroups("b > 0.5").tidy()[-1:],
        fit.marginal_effects(time=time),
    )
    return pd.concat(rows).set_axis(["Intercept", "a", "subgroup", "difference"])


def trial(seed: int, family: str, truth: pd.Series) -> dict:
    """Draw a sample, and tell which intervals cover."""
    rng, rows = np.random.default_rng([6, seed]), []
    sizes = np.linspace(20, 50, STRATA).astype(int)
    for stratum, size in enumerate(sizes):
        for unit in stratum * UNITS + rng.choice(UNITS, 2, replace=False):
            rows.extend(unit * PEOPLE + rng.choice(PEOPLE, size, replace=False))
    sample = population(family)[0].iloc[rows]
    sample = sample.assign(weight=1 / sizes[sample.stratum])
    found = figures(
        sample, family, weights="weight", cluster="unit", survey_strata="stratum"
    )
    return dict(1.0 * truth.between(found["lower"], found["upper"]))


if __name__ == "__main__":
    # Workers can find a cached function only in a module that they can import.
    from benchmarks import survey

    args = arguments(__doc__, trials=500).parse_args()

    def _row(family):
        truth = figures(population(family)[0], family)["estimate"]
        covered = repeat(survey.trial, args.trials, args.jobs, family, truth)
        return {"family": family} | means_and_errors(covered)

    print_rows(map(_row, args.families))
