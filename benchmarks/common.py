"""What the benchmarks share: formulas, a loop over trials, and the printing of tables."""

import argparse
import warnings
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.typing import ArrayLike
from scipy import stats

import dina

FAMILIES = ("gaussian", "binomial", "poisson", "cox")
COVARIATES = ["x1", "x2", "x3", "x4", "x5"]
#: The paper's algorithm.
PAPER = {
    "learner": "glm",
    "folds": 2,
    "repeats": 1,
    "pool": False,
    "refine": False,
    "inference": "bootstrap",
    "n_boot": 100,
}


def formula(family: str, terms: str = " + ".join(COVARIATES)) -> str:
    """Write the formula for a frame from `dina.simulate`."""
    return f"{'Surv(time, event)' if family == 'cox' else 'y'} ~ treat | {terms}"


def arguments(
    description: str | None, trials: int, families: tuple[str, ...] = FAMILIES
) -> argparse.ArgumentParser:
    """Begin a command line with the options of every simulation."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--trials", type=int, default=trials)
    parser.add_argument("--families", nargs="+", default=families, choices=families)
    parser.add_argument("--jobs", type=int, default=-1)
    return parser


def repeat(
    trial: Callable[..., dict], trials: int, jobs: int, *args: object
) -> pd.DataFrame:
    """Tabulate ``trial(seed, *args)`` over seeds. A refused fit gives an empty row."""

    def quietly(seed: int) -> dict:
        with warnings.catch_warnings(action="ignore", category=dina.DinaWarning):
            try:
                return trial(seed, *args)
            except dina.DinaError:
                return {}

    return pd.DataFrame(
        Parallel(jobs)(delayed(quietly)(seed) for seed in range(trials))
    )


def score(fit: dina.Results, beta: Iterable[float], tau: pd.Series) -> dict:
    """Give the error of the effect, and whether each interval covers its coefficient."""
    ends, beta = fit.conf_int(), np.array(beta)
    covered = (ends["lower"] <= beta) & (beta <= ends["upper"])
    return {"mse": np.mean(np.square(fit.predict() - tau)), **covered.astype(float)}


def coverage(scores: pd.DataFrame) -> dict:
    """Summarise the scores of many trials."""
    covered = scores.drop(columns="mse").mean()
    return {
        "fits": scores["mse"].count(),
        "lowest coverage": f"{covered.min():.3f}",
        "highest": f"{covered.max():.3f}",
        "mse": f"{scores['mse'].mean():#.3g} ± {scores['mse'].sem():.2g}",
    }


def print_rows(rows: Iterable[dict]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    for number, row in enumerate(rows):
        if not number:
            print("| " + " | ".join(row) + " |\n|" + "---|" * len(row))
        print("| " + " | ".join(map(str, row.values())) + " |", flush=True)


def mean_and_error(values: pd.Series, digits: int = 3) -> str:
    """Print a mean over trials with its Monte Carlo error."""
    values = values.astype(float)
    return f"{values.mean():.{digits}f} ± {values.sem():.{digits}f}"


def means_and_errors(trials: pd.DataFrame, names: Iterable[str] = ()) -> dict[str, str]:
    """Print the named columns' means, or all; a column that the trials lack is blank."""
    return {
        name: mean_and_error(trials[name]) if name in trials else ""
        for name in list(names) or trials
    }


def ratio_and_error(
    above: ArrayLike, below: ArrayLike, *, root: bool = False, digits: int = 3
) -> str:
    """Print a ratio of sums over trials, or its root, with the delta method's error."""
    above, below = np.broadcast_arrays(
        np.asarray(above, float), np.asarray(below, float)
    )
    ratio = above.sum() / below.sum()
    error = stats.sem(above - ratio * below) / below.mean()
    if root:
        ratio, error = np.sqrt(ratio), error / (2 * np.sqrt(ratio))
    return f"{ratio:.{digits}f} ± {error:.{digits}f}"
