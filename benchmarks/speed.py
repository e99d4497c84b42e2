"""Time dina beside its peers, in one process and on the same synthetic data.

Needs the "peers" extra. Each time is the best of several runs after a warm-up.
"""

import argparse
import subprocess
import sys
import timeit
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

import dina
from benchmarks import peers
from benchmarks.common import COVARIATES, FAMILIES, PAPER, formula, print_rows

PAPER_SANDWICH = PAPER | {"inference": "sandwich"}


def seconds(work: Callable[[], object], runs: int) -> float:
    """Give the best of some runs."""
    return min(timeit.repeat(work, number=1, repeat=runs))


def race(work: str, ours: Callable, peer: str, theirs: Callable, rounds: int) -> dict:
    """Time both sides in turns, so that a slow spell of the machine hits both."""
    times = [(seconds(ours, 4), seconds(theirs, 1)) for _ in range(rounds)]
    mine, other = np.min(times, axis=0)
    return {
        "work": work,
        "dina (s)": f"{mine:.3f}",
        "peer": peer,
        "peer (s)": f"{other:.3f}",
        "ratio": f"{other / mine:.3g}",
    }


def against_peers() -> Iterator[dict]:
    """Race the paper's algorithm and the default call against the peers."""
    data = dina.simulate("binomial", 300)
    yield race(
        "default call with its summary, binomial, 300 rows",
        lambda: str(dina.dina(formula("binomial"), data, "binomial").summary()),
        "statsmodels' logit, with its summary",
        partial(peers.logit_summary, data),
        30,
    )
    for family in FAMILIES[1:]:
        data = dina.simulate(family, 5792)
        ours = partial(dina.dina, formula(family), data, family, **PAPER)
        theirs = partial(peers.on_statsmodels, data, family, PAPER["n_boot"])
        work = f"paper's algorithm, {family}, 5,792 rows"
        yield race(work, ours, "statsmodels", theirs, 1 if family == "cox" else 3)
    data = dina.simulate("gaussian", 1_000_000)
    ours = partial(dina.dina, formula("gaussian"), data, **PAPER_SANDWICH)
    work = "paper's settings, sandwich, 1,000,000 rows"
    yield race(work, ours, "LinearDML", partial(peers.linear_dml, data, linear=True), 3)
    yield race(work, ours, "DoubleML", partial(peers.double_ml, data), 2)
    data = dina.simulate("gaussian", 5792)
    ours = partial(dina.dina, formula("gaussian"), data)
    theirs = partial(peers.linear_dml, data, linear=False)
    yield race("default call, 5,792 rows", ours, "LinearDML", theirs, 2)


def errors(trials: int = 12) -> Iterator[dict]:
    """Compare the error of the two default calls."""
    found = []
    for seed in range(trials):
        data = dina.simulate("gaussian", 5792, seed=seed)
        x = np.column_stack([np.ones(len(data)), data[COVARIATES]])
        ours = dina.dina(formula("gaussian"), data).params
        theirs, _ = peers.linear_dml(data, linear=False)
        found.append([np.mean(np.square(x @ b - data["tau"])) for b in (ours, theirs)])
    table = pd.DataFrame(found, columns=["dina", "LinearDML"])
    table["difference"] = table["dina"] - table["LinearDML"]
    for name, column in table.items():
        yield {"default call": name, "mse": f"{column.mean():.5f} ± {column.sem():.5f}"}


def defaults() -> Iterator[dict]:
    """Time the default call on a narrow and on a wide study."""
    for family in FAMILIES:
        narrow, wide = dina.simulate(family, 5792), dina.simulate(family, 6000)
        noise = np.random.default_rng(1).normal(size=(len(wide), 45))
        wide = wide.drop(columns="tau").join(pd.DataFrame(noise).add_prefix("z"))
        calls = {
            "5,792 × 5": (formula(family), narrow),
            "6,000 × 50, 5 modifiers": (formula(family) + " : .", wide),
            "6,000 × 50, 50 modifiers": (formula(family, "."), wide),
        }
        yield {"family": family} | {
            f"{name} (s)": f"{seconds(partial(dina.dina, *call, family), 2):.2f}"
            for name, call in calls.items()
        }


def in_a_new_process(code: str) -> list[float]:
    """Run code, and read the numbers that it prints."""
    run = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    return list(map(float, run.stdout.split()))


def cost(family: str, rows: int, **options: str) -> list[float]:
    """Give the seconds of a call, its own peak in MB, and the whole process's."""
    return in_a_new_process(f"""
import resource, time, tracemalloc, dina
call = lambda data: dina.dina({formula(family)!r}, data, {family!r}, **{options!r})
call(dina.simulate({family!r}, 500))
data = dina.simulate({family!r}, {rows})
tracemalloc.start()
start = time.perf_counter()
call(data)
print(time.perf_counter() - start, tracemalloc.get_traced_memory()[1] / 1e6)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6)
""")


def scaling() -> Iterator[dict]:
    """Give the growth of time and memory with ten times the rows."""
    for family in FAMILIES:
        small, large = (np.array(cost(family, rows)) for rows in (100_000, 1_000_000))
        yield {
            "family": family,
            "100,000 rows (s)": f"{small[0]:.2f}",
            "1,000,000 rows (s)": f"{large[0]:.2f}",
            "time ratio": f"{large[0] / small[0]:.1f}",
            "memory ratio": f"{large[1] / small[1]:.1f}",
        }


def registry() -> Iterator[dict]:
    """Give the peak memory at ten million rows, including Python and the data."""
    for family in FAMILIES:
        row = {"family": family}
        for learner in ("glm", "gam"):
            *_, peak = cost(family, 10_000_000, learner=learner, inference="sandwich")
            row[f"{learner} (GB)"] = f"{peak / 1e3:.2f}"
        yield row


def imports() -> Iterator[dict]:
    """Time the import."""
    code = "import time; t = time.perf_counter(); import {}; print(time.perf_counter() - t)"
    names = ("dina", "pandas, formulaic")
    times = [
        [in_a_new_process(code.format(name))[0] for name in names] for _ in range(7)
    ]
    ours, base = np.min(times, axis=0)
    yield {
        "dina (s)": f"{ours:.2f}",
        "pandas, formulaic (s)": f"{base:.2f}",
        "ratio": f"{ours / base:.2f}",
    }


if __name__ == "__main__":
    parts = {
        one.__name__: one
        for one in (against_peers, errors, defaults, scaling, registry, imports)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", default=parts, choices=parts)
    warnings.simplefilter("ignore", FutureWarning)
    for part in parser.parse_args().parts:
        print_rows(parts[part]())
        print()
