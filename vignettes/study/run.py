"""Run the paper's simulation study on synthetic data, and write its tables as CSV.

``python vignettes/study/run.py`` is the full run; it writes beside this file.
"""

import argparse
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
)

import dina

FAMILIES = ["gaussian", "binomial", "poisson", "cox"]
SIZES = [1024, 1448, 2048, 2896, 4096, 5792]
PAPER = {"learner": "glm", "folds": 2, "repeats": 1, "pool": False, "refine": False}
POINT = PAPER | {"inference": "none"}
TERMS = "treat | x1 + x2 + x3 + x4 + x5"
FORMULA = dict.fromkeys(FAMILIES, f"y ~ {TERMS}") | {
    "cox": f"Surv(time, event) ~ {TERMS}"
}


def record(fit: dina.Results, data: pd.DataFrame, **labels: object) -> dict:
    """Give a fit's error, and the coverage and width of its intervals if it has any."""
    row = labels | {"error": np.mean(np.square(fit.predict() - data["tau"]))}
    for j, ((lower, upper), beta) in enumerate(
        zip(fit.conf_int().to_numpy(), data.attrs["beta"], strict=True)
    ):
        if np.isfinite(lower):
            row |= {
                f"cover{j}": float(lower <= beta <= upper),
                f"width{j}": upper - lower,
            }
    return row


def collapsibility(seed: int, sizes: list[int], replicates: int) -> Iterator[dict]:
    """Leave a prognostic covariate out of a randomised trial whose mean effect is 1."""
    rng, n = np.random.default_rng(seed), sizes[-1]
    x, z, treat = rng.uniform(-1, 1, n), rng.normal(size=n), rng.binomial(1, 0.5, n)
    for family, effect in product(FAMILIES[:3], ["constant", "heterogeneous"]):
        eta = -1 + x / 2 + 0.8 * z + treat * (1 + 0.4 * z * (effect != "constant"))
        y = {
            "gaussian": rng.normal(eta),
            "binomial": rng.binomial(1, 1 / (1 + np.exp(-eta))),
            "poisson": rng.poisson(np.exp(eta)),
        }[family]
        data = {"y": y, "treat": treat, "x": x}
        fit = dina.dina("y ~ treat | x", data, family, method="se", **POINT)
        yield {
            "family": family,
            "setting": effect,
            "method": "se",
            "error": fit.params.iloc[0] - 1,
        }


def confounding(seed: int, sizes: list[int], replicates: int) -> Iterator[dict]:
    """Fit counts under confounding, non-collapsibility, and both."""
    for scenario in ["confounding", "noncollapsibility", "both"]:
        data = dina.simulate("poisson", sizes[-1], scenario=scenario, seed=seed)
        fits = dina.compare(
            FORMULA["poisson"], data, "poisson", methods=["se", "e", "dina"], **POINT
        )
        yield from (
            record(fit, data, setting=scenario, method=m) for m, fit in fits.items()
        )


def censoring(seed: int, sizes: list[int], replicates: int) -> Iterator[dict]:
    """Fit the full likelihood, with the true baseline, under more and more censoring."""
    full = dina.Cox(cumulative_hazard=lambda t: t**2 / 2)
    for share in [0.05, 0.5, 0.95]:
        data = dina.simulate("cox", sizes[-1], censored=share, seed=seed)
        fits = dina.compare(
            FORMULA["cox"], data, full, methods=["se", "e", "dina"], **POINT
        )
        yield from (
            record(fit, data, setting=f"{share:.0%} censored", method=m)
            for m, fit in fits.items()
        )


def baseline(seed: int, sizes: list[int], replicates: int) -> Iterator[dict]:
    """Fit the partial likelihood, and the full one with a true and a fixed baseline."""
    for shape in [1, 2, 5]:
        data = dina.simulate("cox", sizes[-1], censored=0.5, shape=shape, seed=seed)
        true = dina.Cox(cumulative_hazard=lambda t, k=shape: t**k / k)
        calls = {
            "se": (true, "se"),
            "partial": ("cox", "dina"),
            "full": (true, "dina"),
            "full, t²": (dina.Cox(cumulative_hazard=lambda t: t**2 / 2), "dina"),
        }
        for label, (family, method) in calls.items():
            fit = dina.dina(FORMULA["cox"], data, family, method=method, **POINT)
            yield record(fit, data, setting=f"shape {shape}", method=label)


def main_design(family: str, n: int, seed: int) -> pd.DataFrame:
    """Draw the main design; as in the paper, 75% of survival times are censored."""
    return dina.simulate(
        family, n, censored=0.75 if family == "cox" else None, seed=seed
    )


def linear(seed: int, sizes: list[int], replicates: int) -> Iterator[dict]:
    """Fit the five methods with linear nuisances, and this package's default."""
    for family, n in product(FAMILIES, sizes):
        data = main_design(family, n, seed)
        call = {
            "formula": FORMULA[family],
            "data": data,
            "family": family,
            "n_boot": replicates,
            "seed": seed,
        }
        fits = {**dina.compare(**call, **PAPER), "default": dina.dina(**call)}
        yield from (
            record(fit, data, family=family, n=n, method=m) for m, fit in fits.items()
        )


def boosted(seed: int, sizes: list[int], replicates: int) -> Iterator[dict]:
    """Fit the five methods with plain boosted trees; intervals at the extreme sizes."""
    trees = {"max_iter": 50, "max_depth": 3, "max_bins": 31, "early_stopping": False}
    for family, n in product(FAMILIES, sizes):
        loss = "squared_error" if family == "gaussian" else "poisson"
        learner = HistGradientBoostingRegressor(loss=loss, **trees)
        if family == "binomial":
            learner = HistGradientBoostingClassifier(**trees)
        options = POINT | {"learner": learner, "propensity": "glm", "seed": seed}
        if n in (sizes[0], sizes[-1]):
            options |= {"inference": "bootstrap", "n_boot": replicates}
        data = main_design(family, n, seed)
        fits = dina.compare(FORMULA[family], data, family, **options)
        yield from (
            record(fit, data, family=family, n=n, method=m) for m, fit in fits.items()
        )


#: Each experiment's trials and bootstrap replicates in the full run.
EXPERIMENTS = {
    collapsibility: (100, 0),
    confounding: (100, 0),
    censoring: (100, 0),
    baseline: (100, 0),
    linear: (100, 100),
    boosted: (20, 15),
}


def summarise(
    experiment, trials: int, sizes: list[int], replicates: int, jobs: int
) -> pd.DataFrame:
    """Reduce the trials to the quantiles of the error, and mean coverages and widths."""

    def trial(seed: int) -> list[dict]:
        with warnings.catch_warnings(action="ignore", category=dina.DinaWarning):
            return list(experiment(seed, sizes, replicates))

    done = Parallel(jobs)(delayed(trial)(seed) for seed in range(trials))
    table = pd.DataFrame([row for rows in done for row in rows])
    groups = table.groupby(
        [k for k in ("family", "setting", "n", "method") if k in table], sort=False
    )
    levels = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
    quantiles = {
        name: groups["error"].quantile(level) for name, level in levels.items()
    }
    return groups.mean().assign(trials=groups.size(), **quantiles)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="one trial, two sizes")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent)
    parser.add_argument("--jobs", type=int, default=-1)
    names = [experiment.__name__ for experiment in EXPERIMENTS]
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    args = parser.parse_args()
    for experiment, (trials, replicates) in EXPERIMENTS.items():
        if experiment.__name__ not in args.only:
            continue
        size = (1, [1024, 2048], 2) if args.small else (trials, SIZES, replicates)
        table = summarise(experiment, *size, args.jobs)
        table.to_csv(args.out / f"{experiment.__name__}.csv", float_format="%.4g")
