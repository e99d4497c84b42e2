"""Time a report on a synthetic trial of 20,000 rows and ten variables, beside statsmodels."""

import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit

import dina
from benchmarks.common import print_rows

ROWS = 20_000


def trial() -> tuple[pd.DataFrame, list[str]]:
    """Draw five numbers, five factors and a binary outcome."""
    rng = np.random.default_rng(0)
    numbers = {f"x{i}": rng.normal(size=ROWS) for i in range(5)}
    factors = {
        f"g{i}": pd.Categorical(rng.integers(2 + i % 2, size=ROWS)) for i in range(5)
    }
    treat = rng.integers(2, size=ROWS)
    y = rng.binomial(1, expit(0.5 * numbers["x0"] + 0.3 * treat - 1))
    return pd.DataFrame(numbers | factors | {"treat": treat, "y": y}), [
        *numbers,
        *factors,
    ]


def seconds(call: Callable[[], object], times: int = 1) -> float:
    """Give the CPU time of a call, as the least of three means of so many."""
    rounds = timeit.repeat(call, timer=time.process_time, repeat=3, number=times)
    return min(rounds) / times


def timings(folder: Path) -> Iterator[dict]:
    """Time each report, in seconds and in fits of the regression on the same terms."""
    data, names = trial()
    terms = " + ".join(names)
    regression = partial(
        smf.glm, f"y ~ treat + {terms}", data, family=sm.families.Binomial()
    )
    whole, built = (
        seconds(lambda: regression().fit(), 20),
        seconds(regression().fit, 20),
    )
    for modifiers, right in (("none", f"1 : {terms}"), ("all ten", terms)):
        fit = dina.dina(f"y ~ treat | {right}", data, "binomial", propensity=0.5)
        for suffix in ("docx", "html"):
            taken = seconds(partial(fit.report, folder / f"report.{suffix}", names))
            yield {
                "modifiers": modifiers,
                "format": suffix,
                "seconds": f"{taken:.1f}",
                "in fits from the formula": f"{taken / whole:.0f}",
                "in fits of a built model": f"{taken / built:.0f}",
            }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_rows(timings(Path(scratch)))
