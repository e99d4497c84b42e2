import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import QUICK, fit, refused
from tests.results.helpers import AGE, FIXTURES, fixture, write


def peak(call):
    """Give the megabytes that a call takes before it is refused."""
    tracemalloc.start()
    try:
        with refused():
            call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_the_callers_constant_is_saved_and_the_callers_function_refused(df, path):
    knots = [2.0, 3.0]

    def bend(values):
        return values**2

    result = dina.dina("y ~ w | bs(z, knots=knots) : bend(x)", df, **QUICK)
    result.save(path)
    knots.clear()
    assert_allclose(dina.load(path).predict(df), result.predict())
    with refused("bend", "column"):
        dina.dina("y ~ w | bend(x)", df, **QUICK).save(path)


@pytest.mark.parametrize("name", ["log", "standardize"])
def test_the_callers_function_under_a_known_name_is_not_saved_as_ours(df, path, name):
    def log(values):
        return np.log10(values)

    def standardize(values):
        return (values - 1) / 10

    with refused(name, "own function"):
        dina.dina(f"y ~ w | {name}(z)", df, **QUICK).save(path)


@pytest.mark.parametrize("formula", ["y ~ w | v", "y ~ w | C(v, Sum)", "y ~ v | x"])
@pytest.mark.parametrize(
    "levels", [(-np.inf, 0.5, np.inf), ("Infinity", "float", np.inf), (0, 1, 2**70)]
)
def test_odd_levels_and_arms_are_saved(df, path, formula, levels):
    df["v"] = pd.Categorical.from_codes(
        pd.factorize(df["g"])[0], pd.Index(levels, dtype=object)
    )
    result = fit(formula, df)
    result.save(path)
    assert str(dina.load(path)) == str(result)
    pd.testing.assert_frame_equal(dina.load(path).effects(df), result.effects(df))


@pytest.mark.parametrize(
    ("tree", "words"),
    [
        (["open", AGE], "not a known transform"),
        ([".", AGE, {"value": "__class__"}], "not a known transform"),
        (["call", {"value": {"type": "str"}}, AGE], "not a known transform"),
        (["log", AGE, {"name": "out", "is": AGE}], "not supported"),
        (["log", {"column": "other"}], "do not match"),
        (["pmax", *[AGE] * 2000], "limit"),
        (["+", AGE, {"value": {"type": "eval"}}], "damaged"),
    ],
)
def test_a_tree_is_checked_against_the_table(path, tree, words):
    content = fixture(2)
    content["model"]["modifiers"]["factors"][1]["tree"] = tree
    write(path, content)
    with refused(words):
        dina.load(path)


@pytest.mark.parametrize("version", [1, 2])
def test_a_huge_term_is_refused_before_it_is_expanded(path, version):
    content = fixture(version)
    ten = {"factor": 0, "names": list("abcdefghij"), "levels": None, "matrix": None}
    content["model"]["modifiers"]["terms"] = [[[ten] * 6]]
    write(path, content)
    assert peak(lambda: dina.load(path)) < 2


@pytest.mark.parametrize(
    "tree",
    [
        ["poly", AGE, {"value": 10**9}],
        [
            "B splines",
            AGE,
            {"value": [0, 99]},
            {"value": 10**6},
            {"value": 0},
            {"value": "raise"},
        ],
        ["in", AGE, [":", {"value": 1}, {"value": 10**9}]],
        ["astype", AGE, {"value": "U100000"}],
        ["*", AGE, {"value": {"array": [[1]] * 3000}}],
        [
            "*",
            AGE,
            [
                "[",
                ["where", AGE, AGE, AGE],
                ["slice", {"value": None}],
                {"value": None},
            ],
        ],
        ["list", AGE, {"value": "x" * 10**4}, {"value": ["x" * 10**4] + [""] * 3000}],
    ],
    ids=lambda tree: tree[0],
)
def test_a_tree_cannot_ask_for_much_memory(path, tree):
    content = fixture(2)
    new = pd.DataFrame({"sex": "male", "age": np.linspace(30, 80, 3000), "nodes": 1})
    dina.load(FIXTURES / "version_2.json").predict(new)
    content["model"]["modifiers"]["factors"][1]["tree"] = tree
    write(path, content)
    assert peak(lambda: dina.load(path).predict(new)) < 5
