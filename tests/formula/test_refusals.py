"""Inputs that get a message naming the column, the cause and the remedy."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import dina
from tests.helpers import ROOT, fit, refused, study, text

DF = study()


def put(column, value, rows=(0,)):
    values = DF[column].astype(object)
    values[list(rows)] = value
    return DF.assign(**{column: values})


CASES = {
    "column": (
        "y ~ w | agee",
        DF.rename(columns={"x": "age"}),
        {},
        ["'agee'", "'age'"],
    ),
    "family": ("y ~ w", DF, {"family": "binomal"}, ["'binomial'"]),
    "learner": ("y ~ w", DF, {"learner": "forrest"}, ["'forest'"]),
    "option": ("y ~ w", DF, {"nboot": 5}, ["'n_boot'"]),
    "glm's option": ("y ~ w", DF, {"offset": "x"}, ["'offset'", "offset(column)"]),
    "reference": ("y ~ g", DF, {"reference": "A1"}, ["'A1'", "'g'"]),
    "decimal comma": (
        "y ~ w | z",
        DF.assign(z=DF["z"].map("{:.1f}".format).str.replace(".", ",")),
        {},
        ["'z'", "text", "decimal="],
    ),
    "dot": ("y ~ w | 1 : z", put("z", "."), {}, ["'z'", "'.'", "to_numeric"]),
    "below a limit": ("y ~ w | 1 : k", put("k", "<5"), {}, ["'k'", "'<5'"]),
    "identifier": (
        "y ~ w | 1 : id",
        DF.assign(id=[f"p{i}" for i in DF.index]),
        {},
        ["'id'", "identifier"],
    ),
    "case in treatment": ("y ~ g", put("g", "A"), {}, ["'g'", "letter case"]),
    "case in outcome": (
        "b ~ w",
        DF.assign(b=DF["k"].clip(0, 2).map({0: "no", 1: "yes", 2: "Yes"})),
        {"family": "binomial"},
        ["'b'", "letter case"],
    ),
    "date": (
        "y ~ w | 1 : day",
        DF.assign(day=pd.date_range("2020", periods=len(DF))),
        {},
        ["'day'", "dt.days"],
    ),
    "date as text": (
        "y ~ w | 1 : day",
        DF.assign(day=np.where(DF["d"], "2020-01-03", "2021-05-06")),
        {},
        ["'day'", "dates"],
    ),
    "infinite": ("y ~ w | x", put("x", np.inf), {}, ["'x'", "infinite"]),
    "infinite outcome": ("y ~ w", put("y", -np.inf), {}, ["'y'", "infinite"]),
    "log(0)": ("y ~ w | 1 : log(k)", DF, {}, ["log(k)", "-inf"]),
    "log(-1)": ("y ~ w | log(x)", DF, {}, ["log(x)", "undefined"]),
    "bare power": ("y ~ w | x + x^2", DF, {}, ["'x'", "I(x^2)"]),
    "bare Python power": ("y ~ w | 1 : z**2", DF, {}, ["'z'", "I(z^2)"]),
    "package prefix": ("y ~ w | splines::ns(x, 3)", DF, {}, ["'::'", "ns(x, 3)"]),
    "not binary": ("k ~ w", DF, {"family": "binomial"}, ["'k'", "binary"]),
    "negative count": ("y ~ w", DF, {"family": "poisson"}, ["'y'", "negative"]),
    "text outcome": ("g ~ w", DF, {}, ["'g'", "numeric"]),
    "negative time": ("Surv(x, d) ~ w", DF, {}, ["'x'", "negative"]),
    "negative weight": ("y ~ w", DF, {"weights": "x"}, ["'x'", "negative"]),
    "negative exposure": (
        "k ~ w | 1 : offset(log(x))",
        DF,
        {"family": "poisson"},
        ["log(x)"],
    ),
    "propensity": ("y ~ w", DF, {"propensity": 1.0}, ["between 0 and 1"]),
    "short weights": ("y ~ w", DF, {"weights": [1, 2]}, ["weights", "400"]),
    "one arm": ("y ~ w", DF.assign(w=1), {}, ["'w'", "one arm", "400"]),
    "continuous treatment": ("y ~ x", DF, {}, ["'x'", "400 distinct", "continuous"]),
    "no events": (
        "b ~ w",
        DF.assign(b=0),
        {"family": "binomial"},
        ["no events", "0 of 400"],
    ),
    "small arm": (
        "y ~ w",
        put("w", 2, [0, 1]),
        {"folds": 5},
        ["w = 2", "2 rows", "5 folds"],
    ),
    "few clusters": (
        "y ~ w",
        DF,
        {"folds": 5, "cluster": "g"},
        ["3 clusters", "5 folds"],
    ),
    "no rows": ("y ~ w", DF[:0], {}, ["no rows"]),
    "no complete rows": ("y ~ w | x", DF.assign(x=np.nan), {}, ["x: 400"]),
    "treatment as covariate": (
        "y ~ w | x : w",
        DF,
        {},
        ["treatment 'w'", "covariates"],
    ),
    "outcome as covariate": (
        "Surv(t, d) ~ w | log(t)",
        DF,
        {},
        ["outcome 't'", "covariates"],
    ),
    "duplicate names": (
        "y ~ w | x",
        DF.rename(columns={"z": "x"}),
        {},
        ["duplicate", "'x'"],
    ),
    "aliased": (
        "y ~ w | x + z + s",
        DF.assign(s=DF["x"] - DF["z"]),
        {},
        ["'s'", "aliased"],
    ),
    "folds and repeats": ("y ~ w", DF, {"repeats": 2}, ["repeats=2", "given"]),
    "not a table": ("y ~ w", [1, 2], {}, ["DataFrame", "list"]),
}


@pytest.mark.parametrize("case", CASES)
def test_refusal(case):
    formula, data, options, words = CASES[case]
    with refused(*words):
        fit(formula, data, **options)


def test_a_warning_comes_once_at_the_users_line_and_stands_in_the_summary():
    with pytest.warns(dina.DinaWarning, match="'g'.*letter case") as caught:
        result = dina.dina("y ~ w | 1 : g", put("g", "A", range(30)), n_boot=10)
    assert [warning.filename for warning in caught] == [__file__]
    assert "letter case" in text(result)


def test_a_threshold_that_the_default_learner_finds_is_refused():
    with refused("determine the treatment", 'method="regression"'):
        fit("y ~ w | 1 : x", DF.assign(w=DF["x"] > 0), learner="gam")


def test_no_overlap_is_warned_of():
    with pytest.warns(dina.DinaWarning, match=r"Poor overlap: in \d+ of 400 rows"):
        result = fit("y ~ w | 1 : x", DF.assign(w=DF["x"] > 0), learner="glm")
    assert np.isfinite([result.params, result.bse]).all()
    assert "clipped" in text(result)


@pytest.mark.parametrize(("side", "most"), [("{} | 1", 500), ("1 | {}", 2000)])
def test_too_many_columns_of_bases_are_refused_before_they_are_built(side, most):
    terms = " + ".join(f"poly(x + {k}, 100, raw=TRUE)" for k in range(200))
    # The first basis imports a library, whose memory is not in question.
    fit("y ~ w | 1 : poly(x, 2, raw=TRUE)", DF)
    tracemalloc.start()
    try:
        with refused(f"limit of {most:,}"):
            fit(f"y ~ w | {side.format(terms)}", DF)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3 * most * len(DF) * 8 + 5e6


@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's resource limits")
def test_limits_refuse_under_a_cap_on_memory_and_time():
    script = """
import resource, numpy as np, pandas as pd, dina
data = pd.DataFrame(np.random.default_rng(0).integers(0, 90, (5000, 40))).add_prefix("v")
data["w"] = data["v0"] % 2
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for right in [
    "v2", "w | " + "v2 + " * 20000 + "v3", "w | " + "(" * 500 + "v2" + ")" * 500,
    "w | 1 : (.)^12", "w | " + "*".join(data.columns[2:30]), "w | 1 : C(v2):C(v3):C(v4):C(v5)",
    "w | poly(v2, 10**8)", "w | I(" + "v2+" * 600 + "1)",
    "w | I(v2 %in% 1:1e12)", "w | 1 : " + "(.)^2 + " * 3000 + "1",
    "w | " + "-" * 9000 + "v2", "w | I(v2" + "^2" * 9000 + ")",
]:
    try:
        dina.dina("v1 ~ " + right, data)
    except dina.DinaError as error:
        print("limit" in str(error))
"""
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT
    )
    assert run.stdout.split() == ["True"] * 12, run.stderr
