"""The level, power, bias and coverage of `search` and `targeting`, on synthetic studies.

A study has 500 rows and eight covariates. Its effect is constant, or larger in a subgroup of two
cuts. In an "observational" one the treatment follows two covariates, and there are weights and 50
clusters.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

import dina
from benchmarks.common import arguments, mean_and_error, print_rows, repeat
from benchmarks.everyday import LEVEL, normal, respond
from dina.families import as_family

#: What the subgroup adds to the effect, chosen so that the search has middling power.
STEP = {"gaussian": 0.9, "binomial": 2.0, "poisson": 0.8, "cox": 1.2}
TERMS = "a + b + c + d + e + f + g + h"


def covariates(
    rng: np.random.Generator, rows: int
) -> tuple[pd.DataFrame, pd.Series, pd.Series]:
    """Draw the covariates, the baseline and the subgroup."""
    d = normal(rng, rows, "abcdef").assign(
        g=rng.binomial(1, 0.5, rows), h=rng.binomial(1, 0.3, rows)
    )
    return d, 0.5 * d.a - 0.3 * d.b + 0.3 * d.g, (d.b > 0) & (d.g == 1)


def study(seed: int, family: str, design: str, level: float, step: float) -> tuple:
    """Fit one study, and give each row's true effect beside it."""
    rng = np.random.default_rng([3, seed])
    d, baseline, subgroup = covariates(rng, 500)
    options: dict = {"propensity": 0.5}
    if design == "observational":
        options = {
            "weights": rng.lognormal(0, 0.4, 500),
            "cluster": np.arange(500) // 10,
        }
    d["w"] = rng.binomial(
        1, 0.5 if design == "trial" else expit(0.6 * d.a + 0.4 * d.b), 500
    )
    tau = level + step * subgroup
    data, formula, *_ = respond(
        d, family, baseline + d.w * tau, rng, f"w | b + c + g : {TERMS}", []
    )
    return dina.dina(formula, data, family, **options), tau


def searched(seed: int, family: str, design: str, step: float) -> dict:
    """Score the subgroup's estimates; an error away from the overall effect is positive."""
    fit, tau = study(seed, family, design, -0.3, step)
    found = fit.search()
    overall, row = (found.table.tidy().iloc[i] for i in (0, 1))
    truth, side = (
        tau[found.members].mean(),
        np.sign(row["plain_estimate"] - overall["estimate"]),
    )
    return {
        "finds one": found.pvalue < 0.05,
        "plain bias": side * (row["plain_estimate"] - truth),
        "corrected bias": side * (row["estimate"] - truth),
        "plain covers": row["plain_lower"] <= truth <= row["plain_upper"],
        "corrected covers": row["lower"] <= truth <= row["upper"],
    }


def true_gains(family: str) -> tuple[float, float]:
    """Give the area, and the gain at one half, of treating in order of `b`."""
    d, baseline, subgroup = covariates(np.random.default_rng(0), 2_000_000)
    eta = np.array([baseline - 0.3 + STEP[family] * subgroup, baseline]) + LEVEL[family]
    means = -np.expm1(-np.exp(eta)) if family == "cox" else as_family(family).mean(eta)
    benefit, rank = means[0] - means[1], d.b.rank(pct=True)
    return np.mean(benefit * (rank - 0.5)), np.mean(benefit * ((rank > 0.5) - 0.5))


def targeted(seed: int, family: str, design: str, truth: tuple[float, float]) -> dict:
    """Score a given order against the truth, and test the held-out one."""
    time = 1.0 if family == "cox" else None
    fit, placebo = (
        study(seed, family, design, *one)[0] for one in ((-0.3, STEP[family]), (0, 0))
    )
    given = fit.targeting("higher", "b", time)
    half = given.table.iloc[50]
    return {
        "area covers": given.area["lower"] <= truth[0] <= given.area["upper"],
        "gain at one half covers": half["lower"] <= truth[1] <= half["upper"],
        "held out: power": fit.targeting("higher", time=time).pvalue < 0.05,
        "held out: false alarms": placebo.targeting("higher", time=time).pvalue < 0.05,
    }


if __name__ == "__main__":
    parser = arguments(__doc__, trials=200)
    parser.add_argument("analysis", choices=["search", "targeting"])
    args = parser.parse_args()

    def _row(labels, trial, *more):
        found = repeat(
            trial, args.trials, args.jobs, labels["family"], labels["design"], *more
        )
        return labels | {name: mean_and_error(found[name]) for name in found}

    cells = [
        {"family": f, "design": d}
        for f in args.families
        for d in ("trial", "observational")
    ]
    if args.analysis == "search":
        print_rows(
            _row(cell | {"effect": effect}, searched, step * STEP[cell["family"]])
            for effect, step in (("constant", 0), ("subgroup", 1))
            for cell in cells
        )
    else:
        print_rows(_row(cell, targeted, true_gains(cell["family"])) for cell in cells)
