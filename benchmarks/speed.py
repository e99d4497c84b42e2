"""Time dina beside its peers, in one process and on the same synthetic data.

The parts "script", "warm" and "table" need only statsmodels, and count CPU seconds;
"against_peers" and "errors" need the "peers" extra. Each time is the best of several runs.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import dina
from benchmarks import peers
from benchmarks.common import COVARIATES, FAMILIES, PAPER, formula, print_rows

PAPER_SANDWICH = PAPER | {"inference": "sandwich"}
REGRESSION = f"y ~ treat * ({' + '.join(COVARIATES)})"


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


def in_a_new_process(code: str, **variables: str) -> list[float]:
    """Run code with further environment variables, and read the numbers that it prints."""
    run = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | variables,
        capture_output=True,
        text=True,
        check=True,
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


def script(rounds: int = 7) -> Iterator[dict]:
    """Time a whole script that imports, reads 2,000 rows, fits and summarises."""
    fits = (
        f"import dina; fit = dina.dina({formula('binomial')!r}, data, 'binomial')",
        f"import statsmodels.formula.api as smf; fit = smf.logit({REGRESSION!r}, data).fit(disp=0)",
    )
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "study.csv")
        dina.simulate("binomial", 2000).to_csv(path)
        scripts = [
            f"import time, pandas; data = pandas.read_csv({path!r}); {fit}; "
            "str(fit.summary()); print(time.process_time())"
            for fit in fits
        ]
        # The first round compiles both sides, as installing a package does.
        run = partial(
            in_a_new_process,
            PYTHONPYCACHEPREFIX=folder,
            PYTHONDONTWRITEBYTECODE="",
            OMP_NUM_THREADS="1",
        )
        times = [[run(code)[0] for code in scripts] for _ in range(rounds + 1)]
    ours, theirs = np.min(times[1:], axis=0)
    yield {
        "dina (s)": f"{ours:.2f}",
        "statsmodels' logit (s)": f"{theirs:.2f}",
        "dina over statsmodels": f"{ours / theirs:.2f}",
    }


def in_turns(works: Sequence[Callable[[], object]], rounds: int) -> np.ndarray:
    """Give each work's least CPU seconds, with one thread."""
    timers = [timeit.Timer(work, timer=time.process_time) for work in works]
    with threadpool_limits(1):
        return np.min(
            [[one.timeit(1) for one in timers] for _ in range(rounds)], axis=0
        )


def warm() -> Iterator[dict]:
    """Time the default call and its summary, in fits of statsmodels' GLM from a formula."""
    import statsmodels.api as sm

    def ours(data: pd.DataFrame) -> str:
        return str(dina.dina(formula("binomial"), data, "binomial").summary())

    def theirs(data: pd.DataFrame) -> object:
        return sm.formula.glm(REGRESSION, data, family=sm.families.Binomial()).fit()

    for rows, rounds in {300: 40, 5000: 20, 1_000_000: 2}.items():
        data = dina.simulate("binomial", rows)
        mine, other = in_turns([partial(ours, data), partial(theirs, data)], rounds)
        yield {
            "rows": f"{rows:,}",
            "dina (s)": f"{mine:.3f}",
            "statsmodels' GLM (s)": f"{other:.3f}",
            "dina over statsmodels": f"{mine / other:.2f}",
        }


def peak_megabytes(work: Callable[[], object]) -> float:
    """Give the most memory that some work holds at once."""
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def table(rows: int = 200_000) -> Iterator[dict]:
    """Time a fit with a table of subgroups against the fit alone, and trace its memory."""
    study, rng = dina.simulate("binomial", rows), np.random.default_rng(1)

    def fit(data: pd.DataFrame) -> dina.Results:
        return dina.dina(formula("binomial"), data, "binomial")

    def tabulate(data: pd.DataFrame, by: list[str]) -> str:
        return str(fit(data).subgroups(by))

    for variables, levels in ((1, 10), (1, 40), (10, 4)):
        groups = {
            f"g{k}": pd.Categorical(rng.integers(levels, size=rows))
            for k in range(variables)
        }
        data = study.assign(**groups)
        works = [partial(fit, data), partial(tabulate, data, list(groups))]
        alone, both = in_turns(works, 2)
        yield {
            "variables × levels": f"{variables} × {levels}",
            "fit (s)": f"{alone:.2f}",
            "fit and table (s)": f"{both:.2f}",
            "ratio": f"{both / alone:.1f}",
            "fit (MB)": f"{peak_megabytes(works[0]):.0f}",
            "fit and table (MB)": f"{peak_megabytes(works[1]):.0f}",
        }


if __name__ == "__main__":
    beside_peers = (against_peers, errors, script, warm)
    alone = (defaults, table, scaling, registry, imports)
    parts = {one.__name__: one for one in (*beside_peers, *alone)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", default=parts, choices=parts)
    warnings.simplefilter("ignore", FutureWarning)
    for part in parser.parse_args().parts:
        print_rows(parts[part]())
        print()
