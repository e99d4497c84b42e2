"""Run every family through every analysis, with each feature of a design, on synthetic rows.

A pairing must give finite figures or a `DinaError`; anything else stops the run. The printed
table goes into the manual, and tests/test_contract.py holds the package to it.
"""

import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import dina
from benchmarks.common import print_rows
from benchmarks.outputs import frame

DATA = frame()
WITH_GAPS = DATA.assign(**{n: DATA[n].mask(DATA.index % 9 == 0) for n in "ybpkrt"})
#: Each family's left side.
FAMILIES = {
    "gaussian": "y",
    "binomial": "b",
    "quasibinomial": "p",
    "poisson": "k",
    "negbin": "k",
    "ordinal": "r",
    "cox": "Surv(t, d)",
    "finegray": "Surv(t, d, competing = other)",
}
#: Each feature's right side and options. Two frames stand for those of an imputation.
FEATURES = {
    "nothing more": ("w | x : z", {}),
    "weights": ("w | x : z", {"weights": "s"}),
    "clusters": ("w | x : z", {"cluster": "c"}),
    "strata": ("w | x : z + strata(v)", {}),
    "an offset": ("w | x : z + offset(o)", {}),
    "three arms": ("g | x : z", {}),
    "imputation": ("w | x : z", {"data": [DATA, DATA.eval("z = z + o")]}),
    "dropout": ("w | x : z", {"data": WITH_GAPS, "dropout": "o"}),
    "folds": ("w | x : z", {"folds": 2, "repeats": 1}),
}


def analyses(call: dict, fit: dina.Results) -> dict[str, Callable[[], pd.DataFrame]]:
    """List the analyses, each of which gives the figures that must be finite."""
    at = {"time": 0.8} if call["formula"].startswith("Surv") else {}
    pair, ends = {"contrast": (1, 0)}, ["estimate", "lower", "upper"]
    once = {k: v for k, v in call.items() if k != "repeats"}

    def saved() -> pd.DataFrame:
        with tempfile.TemporaryDirectory() as folder:
            fit.save(path := Path(folder, "model.json"))
            return dina.load(path).effects({"x": [0.5]})[ends]

    def report() -> pd.DataFrame:
        with tempfile.TemporaryDirectory() as folder:
            fit.report(Path(folder, "report.html"), **at)
        return fit.overall()[ends]

    def diagnostics() -> pd.DataFrame:
        str(found := fit.diagnostics())
        return found.balance

    return {
        "the regression": lambda: dina.dina(**call, method="regression").conf_int(),
        "the bootstrap": lambda: fit.conf_int(method="bootstrap"),
        "`subgroups()`": lambda: fit.subgroups("f", shrink=True, **at).tidy()[ends],
        "`risk_groups()`": lambda: fit.risk_groups(2, **at).tidy()[ends],
        "`interaction()`": lambda: fit.interaction("f", **at).tidy()[ends],
        "`screen()`": fit.screen,
        "`search()`": lambda: fit.search(depth=1, **at, **pair).table.tidy()[ends],
        "`marginal_effects()`": lambda: fit.marginal_effects(by="f", **at)[ends],
        "another population": lambda: fit.marginal_effects(population=DATA[::3], **at)[
            ends
        ],
        "`predict_outcome()`": lambda: fit.predict_outcome(**at),
        "a row's absolute effect": lambda: fit.effects(
            DATA[:3], scale="difference", **at
        )[ends],
        "`meta_analysis()`": lambda: fit.meta_analysis("f").tidy()[ends],
        "`targeting()`": lambda: fit.targeting("lower", **at, **pair).area,
        "`nonparametric()`": lambda: dina.nonparametric(**once).predict(),
        "`evalue()`": lambda: fit.evalue()["evalue"],
        "`diagnostics()`": diagnostics,
        "`report()`": report,
        "`save()`": saved,
    }


def works(analysis: Callable[[], pd.DataFrame], where: str) -> bool:
    """Tell whether an analysis gives figures, rather than a refusal."""
    try:
        figures = analysis()
    except dina.DinaError:
        return False
    if not (figures.size and np.isfinite(figures.to_numpy(dtype=float)).all()):
        raise ArithmeticError(f"{where} gave figures that are not finite:\n{figures}")
    return True


def column(family: str) -> dict[str, str]:
    """Say of the fit, and of each analysis, with which features it is refused."""
    found = dict[str, dict[str, bool]]({"`dina()`": {}})
    for feature, (right, options) in FEATURES.items():
        call = {
            "formula": f"{FAMILIES[family]} ~ {right}",
            "data": DATA,
            "family": family,
        }
        call |= options
        with warnings.catch_warnings(action="ignore", category=dina.DinaWarning):
            try:
                fit = dina.dina(**call, n_boot=10)
            except dina.DinaError:
                found["`dina()`"][feature] = False
                continue
            for name, run in {"`dina()`": fit.conf_int, **analyses(call, fit)}.items():
                where = f"{name} of {family} with {feature}"
                found.setdefault(name, {})[feature] = works(run, where)
    return {name: _cell(results) for name, results in found.items()}


def _cell(results: dict[str, bool]) -> str:
    refused = [feature for feature, given in results.items() if not given]
    if len(refused) == len(results):
        return "no"
    return f"not with {' or '.join(refused)}" if refused else "yes"


if __name__ == "__main__":
    columns = {family: column(family) for family in FAMILIES}
    print_rows(
        {"analysis": name} | {family: own[name] for family, own in columns.items()}
        for name in columns["gaussian"]
    )
