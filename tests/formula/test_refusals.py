"""Inputs that get a message naming the column, the cause and the remedy."""

import numpy as np
import pandas as pd
import pytest

import dina
from tests.formula.helpers import DF
from tests.helpers import fit, refused, text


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
