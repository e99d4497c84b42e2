"""Record every analysis of many small synthetic fits, to show that a change moves nothing.

Run it with a file's name before the change, which writes the file, and again afterwards, which
lists every table, text, warning and refusal that differs.
"""

import argparse
import pickle
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.text import Text
from scipy.special import expit
from sklearn.linear_model import PoissonRegressor

import dina

RIGHT = "w | x : z + f"
SURV, COMPETING = "Surv(t, d)", "Surv(t, d, competing = other)"
FOLDS = {"folds": 2, "repeats": 2}
BOOTSTRAP = {"inference": "bootstrap", "n_boot": 10}
REGRESSION = {"method": "regression"}
#: Each fit's formula, family and options.
FITS = [
    (f"y ~ {RIGHT}", "gaussian", {}),
    (f"b ~ {RIGHT}", "gaussian", {"propensity": 0.5}),
    (f"b ~ {RIGHT}", "binomial", {}),
    (f"b ~ {RIGHT}", "poisson", {}),
    (f"p ~ {RIGHT}", "quasibinomial", {}),
    (f"k ~ {RIGHT}", "poisson", REGRESSION),
    (f"k ~ {RIGHT} + offset(o)", "poisson", {}),
    (f"b ~ {RIGHT} + offset(o)", "quasipoisson", FOLDS),
    (f"r ~ {RIGHT}", "ordinal", {}),
    (f"r ~ {RIGHT} + strata(v)", "ordinal", REGRESSION),
    (f"{SURV} ~ {RIGHT}", "cox", BOOTSTRAP),
    (f"{SURV} ~ {RIGHT} + strata(v)", dina.Cox("breslow"), {"cluster": "c"}),
    (f"{SURV} ~ {RIGHT}", dina.Cox(cumulative_hazard="estimate"), FOLDS),
    (f"{COMPETING} ~ {RIGHT}", "cox", {"propensity": 0.5}),
    (f"{COMPETING} ~ {RIGHT}", "cox", REGRESSION | {"weights": "s"}),
    (f"Surv(start, t, d) ~ {RIGHT}", "cox", {}),
    ("b ~ g | x : z", "binomial", {"weights": "s", "cluster": "c"} | BOOTSTRAP),
    ("y ~ g | x : z", "gaussian", REGRESSION | {"cluster": "c"}),
    ("b ~ w | x : z + strata(set)", "binomial", {}),
    ("b ~ w | x : z + strata(set)", "binomial", REGRESSION),
    ("b ~ w | thin : z", "binomial", {}),
    ("b ~ w | thin : z", "binomial", REGRESSION),
    ("b ~ w | x : gaps", "binomial", {"missing": "impute", "learner": "glm"}),
    ("y ~ w | x : gaps", "gaussian", {"missing": "impute"} | REGRESSION),
    (f"b ~ {RIGHT}", "binomial", {"method": "pa-x", "n_boot": 6, "learner": "glm"}),
    (f"b ~ {RIGHT}", "binomial", {"penalty": ("ridge", 0.1)}),
    (f"k ~ {RIGHT}", "poisson", {"learner": PoissonRegressor()} | FOLDS),
]


def frame(n: int = 240) -> pd.DataFrame:
    """Draw a study with an outcome for each family."""
    rng = np.random.default_rng(5)
    d = pd.DataFrame(rng.normal(size=(n, 3)), columns=list("xzo")).eval("o = o / 3")
    d["w"] = rng.binomial(1, expit(0.5 * d.z))
    eta = 0.5 * d.z + d.w * (0.3 + 0.3 * d.x) - 0.5
    time, cause = rng.exponential(np.exp(-eta)) + 0.01, rng.choice(4, n)
    b = rng.binomial(1, expit(eta))
    return d.assign(
        f=rng.choice(list("abc"), n),
        v=rng.integers(2, size=n),
        g=rng.integers(3, size=n),
        c=rng.integers(40, size=n),
        s=rng.uniform(0.5, 2, n),
        set=np.arange(n) // 4,
        thin=(np.arange(n) < 30) & ((b == 0) | (d.w == 0)),
        gaps=d.z.where(rng.random(n) > 0.1),
        y=rng.normal(eta),
        b=b,
        p=expit(rng.normal(eta)),
        k=rng.poisson(np.exp(eta + d.o)),
        r=np.digitize(rng.logistic(eta), [-1, 0, 1]),
        t=time,
        start=time * rng.random(n) / 2,
        d=1 * (cause < 2),
        other=1 * (cause == 2),
    )


def analyses(
    fit: dina.Results, data: pd.DataFrame, at: dict
) -> dict[str, Callable[[], object]]:
    """List the calls to make of a fit; `at` holds the time of a survival outcome."""
    restricted, by = {"measure": "restricted_mean"} | at, ["v", "f"]
    columns = ["counts", "summary", "effect", "p", "difference"]

    def saved() -> object:
        with tempfile.TemporaryDirectory() as folder:
            fit.save(path := Path(folder, "model.json"))
            return dina.load(path).summary()

    return {
        "summary": fit.summary,
        "covariance": fit.cov_params,
        "bootstrap": lambda: fit.conf_int(method="percentile"),
        "nuisance": lambda: fit.nuisance,
        "saved": saved,
        "methods": fit.methods_text,
        "diagnostics": fit.diagnostics,
        "evalue": fit.evalue,
        "marginal": lambda: fit.marginal_effects(by="v", **at),
        "no time": fit.marginal_effects,
        "a time": lambda: fit.marginal_effects(time=[0.3, 0.6], scale="ratio"),
        "odds": lambda: fit.marginal_effects(scale="odds_ratio", **at),
        "treated": lambda: fit.marginal_effects(population="treated", **restricted),
        "table": lambda: fit.subgroups(by, shrink=True),
        "columns": lambda: fit.subgroups("v", **at).as_markdown(columns=columns),
        "nnt": lambda: fit.subgroups("v", **at).as_markdown(columns=["nnt"]),
        "described": lambda: fit.subgroups("v").as_markdown(columns=["summary"]),
        "restricted": lambda: fit.subgroups("v", **restricted).tidy(columns=columns),
        "endpoints": lambda: dina.endpoints({"one": fit}, **at),
        "risk groups": lambda: fit.risk_groups(2, **at),
        "screen": fit.screen,
        "search": lambda: fit.search(depth=1, **at),
        "targeting": lambda: fit.targeting("lower", **at),
        "outcomes": lambda: fit.predict_outcome(data.dropna().head(5), **at),
        "curve": lambda: fit.plot("effect", scale="difference", **at),
        "survival": lambda: fit.plot("survival", time=0.1),
        "categories": lambda: fit.plot("categories"),
    }


def plain(value: object) -> Iterator[object]:
    """Reduce a result to tables and texts."""
    if isinstance(value, pd.DataFrame | pd.Series):
        yield pd.DataFrame(value)
    elif isinstance(value, Axes):
        yield [text.get_text() for text in value.findobj(Text) if text.get_text()]
        yield from (pd.DataFrame(line.get_xydata()) for line in value.lines)
        pyplot.close("all")
    else:
        yield str(value)
        if hasattr(value, "tidy"):
            yield value.tidy()


def record() -> dict[tuple[str, str], list[object]]:
    """Run everything."""
    data, found = frame(), {}
    for number, (formula, family, options) in enumerate(FITS):
        with warnings.catch_warnings(action="ignore"):
            fit = dina.dina(formula, data, family, **options)
        at = {"time": 0.8} if formula.startswith("Surv") else {}
        for name, call in analyses(fit, data, at).items():
            with warnings.catch_warnings(record=True, action="always") as said:
                try:
                    results = list(plain(call()))
                except dina.DinaError as error:
                    results = [f"Refused: {error}"]
            results += [str(one.message) for one in said]
            found[f"{number}: {formula}", name] = results
    return found


def same(before: object, after: object) -> bool:
    """Compare texts exactly, and numbers to the solvers' tolerance."""
    if not (isinstance(before, pd.DataFrame) and isinstance(after, pd.DataFrame)):
        return before == after
    try:
        pd.testing.assert_frame_equal(before, after, rtol=1e-6, atol=1e-8)
    except AssertionError:
        return False
    return True


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    path = parser.parse_args().file
    matplotlib.use("agg")
    now = record()
    if not path.exists():
        path.write_bytes(pickle.dumps(now))
        print(f"Recorded {len(now):,} outputs.")
        sys.exit()
    moved = 0
    for key, before in pickle.loads(path.read_bytes()).items():
        if len(before) != len(now[key]) or not all(map(same, before, now[key])):
            moved += 1
            print(key, *before, "-- is now --", *now[key], sep="\n")
    print(f"{moved:,} of {len(now):,} outputs differ.")
    sys.exit(bool(moved))
