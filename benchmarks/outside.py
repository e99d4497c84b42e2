"""Benchmarks that others wrote: IHDP, benchtm, ACIC 2016 and forestsearch.

Their data are not shipped. The folder holds them with a module `sets.py`, whose functions `ihdp`,
`benchtm`, `acic2016` and `forestsearch` each give a frame, the true effects and `arguments()`.
"""

import argparse
import importlib
import os
import sys
import time
from collections.abc import Iterator

import numpy as np

import dina
from benchmarks.common import mean_and_error, print_rows, ratio_and_error, repeat


def load(folder: str, name: str, *args: object) -> object:
    """Read one data set."""
    sys.path.append(folder)
    return getattr(importlib.import_module("sets"), name)(*args)


def by_row(number: int, folder: str, name: str, sets: list[tuple]) -> dict:
    """Score each row's effect, in standard deviations of the outcome."""
    one, started = load(folder, name, *sets[number]), time.process_time()
    found = dina.nonparametric(**one.arguments()).effects()
    return {
        "seconds": time.process_time() - started,
        "error": np.mean((found["estimate"] - one.effect) ** 2) ** 0.5
        / one.frame["y"].std(),
        "coverage": np.mean(
            (found["lower"] <= one.effect) & (one.effect <= found["upper"])
        ),
    }


def on_the_treated(number: int, folder: str) -> dict:
    """Score the default call's effect among the treated."""
    one = load(folder, "acic2016", 1 + 3 * number)
    truth = one.effect[one.frame["treat"] == 1].mean()
    row = dina.dina(**one.arguments("1")).marginal_effects(population="treated").iloc[0]
    return {
        "square": ((row["estimate"] - truth) / one.frame["y"].std()) ** 2,
        "coverage": float(row["lower"] <= truth <= row["upper"]),
    }


def searched(number: int, folder: str, name: str, sets: list[tuple]) -> dict:
    """Tell whether the search finds a subgroup."""
    fit = dina.dina(**load(folder, name, *sets[number]).arguments("1"))
    started = time.process_time()
    return {
        "found": 1.0 * (fit.search().pvalue < 0.05),
        "seconds": time.process_time() - started,
    }


def trials(outcome: str, strength: int, seeds: range) -> list[tuple]:
    """List benchtm's trials of each scenario."""
    return [(one, outcome, strength, seed) for one in (1, 2, 3, 4) for seed in seeds]


def effects(folder: str, jobs: int) -> Iterator[dict]:
    """Yield the rows of the table of errors."""
    for name, sets in {
        "ihdp": [(number,) for number in range(1, 21)],
        "benchtm": trials("continuous", 2, range(8)),
        "acic2016": [(number,) for number in range(1, 78, 3)],
    }.items():
        found = repeat(by_row, len(sets), jobs, folder, name, sets)
        yield {
            "each row's effect": name,
            "sets": found["error"].count(),
            "error": mean_and_error(found["error"]),
            "coverage": mean_and_error(found["coverage"]),
            "seconds": f"{found['seconds'].median():.2f}",
        }


def searches(folder: str, jobs: int, first: int) -> Iterator[dict]:
    """Yield the rows of the table of power and false alarms."""
    seeds = range(first, first + 50)
    for label, (name, sets) in {
        "forestsearch, a harmed subgroup": (
            "forestsearch",
            [("alt", n + 1) for n in range(100)],
        ),
        "forestsearch, none": ("forestsearch", [("null", n + 1) for n in range(100)]),
        "benchtm, continuous, strength 2": ("benchtm", trials("continuous", 2, seeds)),
        "benchtm, binary, strength 2": ("benchtm", trials("binary", 2, seeds[:25])),
        "benchtm, continuous, none": ("benchtm", trials("continuous", 0, seeds)),
    }.items():
        found = repeat(searched, len(sets), jobs, folder, name, sets)
        yield {
            "search": label,
            "sets": found["found"].count(),
            "finds one at 5%": mean_and_error(found["found"]),
            "seconds": f"{found['seconds'].median():.2f}",
        }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", default=os.environ.get("DINA_BENCHMARKS"))
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()
    if not args.folder:
        parser.error("name the folder of the data in --folder or DINA_BENCHMARKS")
    print_rows(effects(args.folder, args.jobs))
    treated = repeat(on_the_treated, 26, args.jobs, args.folder)
    print_rows(
        [
            {
                "effect on the treated": "acic2016",
                "sets": treated["square"].count(),
                "error": ratio_and_error(treated["square"].dropna(), 1, root=True),
                "coverage": mean_and_error(treated["coverage"]),
            }
        ]
    )
    print_rows(searches(args.folder, args.jobs, args.first_seed))
