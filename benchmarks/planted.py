"""Set the default beside the regression, in small trials with real covariates and a planted effect.

The covariates are rows of the shipped data sets. The treatment and the outcome are synthetic.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

import dina
from benchmarks.common import (
    arguments,
    mean_and_error,
    print_rows,
    ratio_and_error,
    repeat,
)

#: The treatment's coefficient and its interaction, in the half of the trials that have an effect.
EFFECTS = {
    "gaussian": (0.6, 0.3),
    "binomial": (1.0, 0.5),
    "poisson": (0.5, 0.2),
    "cox": (-0.7, 0.3),
    "ordinal": (1.0, 0.5),
}
#: Rows and covariates.
SHAPES = ((100, 4), (150, 10), (300, 8), (300, 20), (600, 20))
#: Each data set's baseline columns.
BASELINES = {
    "nhefs": "age smokeintensity smokeyrs wt71 ht sex race education exercise active",
    "rotterdam": "age nodes pgr er year meno size grade chemo hormon",
    "randhie": "xage educdec income disea mhi num female black physlm health",
}


def baseline(name: str) -> pd.DataFrame:
    """Give standardised columns, with a factor as the indicator of its commonest level."""
    frame = dina.datasets.load(name)[BASELINES[name].split()].apply(
        lambda c: 1.0 * (c if pd.api.types.is_numeric_dtype(c) else c == c.mode()[0])
    )
    return ((frame - frame.mean()) / frame.std()).clip(-3, 3)


TABLES = [baseline(name) for name in BASELINES]


def covariates(rng: np.random.Generator, rows: int, count: int) -> pd.DataFrame:
    """Draw a continuous modifier and other covariates. Past ten, a second data set adds its own."""
    first, second = (
        TABLES[k].sample(rows, random_state=rng, ignore_index=True)
        for k in rng.permutation(len(TABLES))[:2]
    )
    modifier = rng.choice([name for name in first if first[name].nunique() > 15])
    order = [modifier, *rng.permutation(first.columns.drop(modifier))]
    return pd.DataFrame(np.hstack([first[order], second])[:, :count]).add_prefix("x")


def study(seed: int, family: str, curved: bool) -> tuple[dict, np.ndarray]:
    """Give the arguments of a call, and the two true coefficients."""
    rng = np.random.default_rng([6, seed, list(EFFECTS).index(family)])
    rows, count = SHAPES[seed // 2 % len(SHAPES)]
    d = covariates(rng, rows, count)
    right, left = f"w | x0 : {' + '.join(d)}", "y"
    d["w"], beta = rng.permutation(rows) % 2, np.array(EFFECTS[family]) * (seed % 2)
    eta = 0.4 * d.x0 + 0.5 * d.x1 - 0.3 * d.x2 + d.w * (beta[0] + beta[1] * d.x0)
    if curved:
        eta += 0.9 * (d.x0.abs() - 0.8) + 0.5 * (d.x0 * d.x1).clip(-3, 3)
    if family == "gaussian":
        d["y"] = rng.normal(eta)
    elif family == "binomial":
        d["y"] = rng.binomial(1, expit(eta - 0.5))
    elif family == "poisson":
        d["y"] = rng.poisson(np.exp(eta))
    elif family == "ordinal":
        d["y"] = np.digitize(rng.logistic(eta), [-1, 0, 1, 2])
    else:
        event, end = rng.exponential(np.exp(-eta)), rng.exponential(2, rows)
        d["time"], d["event"] = np.minimum(event, end), event < end
        left = "Surv(time, event)"
    call = {"formula": f"{left} ~ {right}", "data": d, "family": family}
    return call | {"propensity": 0.5}, beta


def scored(fit: dina.Results, beta: np.ndarray) -> dict:
    """Average over the two coefficients: coverage, squared error, and relative bias."""
    error, ends = fit.params.to_numpy() - beta, fit.conf_int()
    return {
        "covers": ((ends["lower"] <= beta) & (beta <= ends["upper"])).mean(),
        "error": np.square(error).mean(),
        "bias": (error / beta).mean() if beta.all() else np.nan,
    }


def trial(seed: int, family: str, curved: bool) -> dict:
    """Score the default and the regression on one trial."""
    call, beta = study(seed, family, curved)
    # The regression's estimate does not depend on the learner.
    usual = scored(dina.dina(**call, method="regression", learner="glm"), beta)
    return scored(dina.dina(**call), beta) | {f"usual {k}": v for k, v in usual.items()}


def resampled(seed: int, family: str) -> dict:
    """Score the sandwich and both bootstrap intervals, in a trial of 100 or 150."""
    call, beta = study(seed // 4 * 2 * len(SHAPES) + seed % 4, family, curved=False)
    sandwich = dina.dina(**call).conf_int()
    fit = dina.dina(**call, inference="bootstrap", seed=seed)
    intervals = {
        "sandwich": sandwich,
        "bootstrap": fit.conf_int(),
        "percentile": fit.conf_int(method="percentile"),
    }
    found = {}
    for name, ends in intervals.items():
        found[name] = ((ends["lower"] <= beta) & (beta <= ends["upper"])).mean()
        found[f"{name} width"] = (ends["upper"] - ends["lower"]).mean()
    return found


def beside_the_regression(family: str, curved: bool, trials: int, jobs: int) -> dict:
    """Make a row of the main table."""
    found = repeat(trial, trials, jobs, family, curved).dropna(
        subset=["error", "usual error"]
    )
    return {
        "truth": "curved" if curved else "linear",
        "family": family,
        "fits": len(found),
        "covers": mean_and_error(found["covers"]),
        "regression covers": mean_and_error(found["usual covers"]),
        "bias": mean_and_error(found["bias"]),
        "regression's bias": mean_and_error(found["usual bias"]),
        "error ratio": ratio_and_error(found["error"], found["usual error"], root=True),
    }


def bootstrap(family: str, trials: int, jobs: int) -> dict:
    """Make a row of the bootstrap's table."""
    found = repeat(resampled, trials, jobs, family).dropna()
    row = {"family": family, "fits": len(found)}
    row |= {
        n: mean_and_error(found[n]) for n in ("sandwich", "bootstrap", "percentile")
    }
    width = found["bootstrap width"] / found["sandwich width"]
    return row | {"bootstrap's width over the sandwich's": mean_and_error(width)}


if __name__ == "__main__":
    parser = arguments(__doc__, trials=1000, families=tuple(EFFECTS))
    parser.add_argument("--bootstrap", action="store_true")
    args = parser.parse_args()
    if args.bootstrap:
        print_rows(bootstrap(one, args.trials, args.jobs) for one in args.families)
    else:
        print_rows(
            beside_the_regression(family, curved, args.trials, args.jobs)
            for curved in (False, True)
            for family in args.families
        )
