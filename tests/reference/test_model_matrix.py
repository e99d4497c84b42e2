"""Our columns against those of R's model.matrix, which model_matrix.R has stored."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dina import DinaError
from tests.formula.columns import columns

DATA, *CASES = map(
    json.loads, Path(__file__).with_name("model_matrix.jsonl").read_text().splitlines()
)
FRAME = pd.DataFrame(DATA)
# What we refuse on purpose, because R's own reading of it is a trap.
TRAPS = "Both sides of an interaction"
# The cases in which R takes an absent margin for granted, and so loses a level.
R_LOSES_A_LEVEL = (114, 185, 194, 312, 326, 379, 415, 425, 490)


def factors_of(name):
    """Give the same key for R's name of a column and for ours."""
    name = re.sub(r"\[(?:T\.)?(\w+)\]", r"\1", name.replace("(Intercept)", "Intercept"))
    return frozenset(
        re.sub("flag(TRUE|True)?$", "flag", p).replace("False", "FALSE")
        for p in name.split(":")
    )


def differences(case):
    ours = columns(case["terms"], FRAME)
    lengths = np.maximum(np.linalg.norm(ours, axis=0), 1e-300)
    basis, sizes, _ = np.linalg.svd(ours / lengths, full_matrices=False)
    basis = basis[:, sizes > 1e-10]
    if basis.shape[1] != case["rank"]:
        yield "rank"
    if not np.allclose(
        basis[:3] @ (basis.T @ FRAME["probe"]), case["projection"], atol=1e-6
    ):
        yield "column space"
    products = FRAME["probe"] @ ours
    theirs = {factors_of(name): value for name, value in case["columns"].items()}
    for name, value in products.items():
        # A contrast that R names otherwise has no match, and promises nothing.
        if "(" not in name and not np.isclose(
            value, theirs.get(factors_of(name), value)
        ):
            yield name
    # A transform on its own has R's very columns, but for the basis of ns().
    alone = case in CASES[:71] and not case["terms"].startswith("ns(")
    if alone and "intercept" not in case["terms"]:
        np.testing.assert_allclose(
            products, [*case["columns"].values()], rtol=1e-6, err_msg=case["terms"]
        )


def test_the_columns_are_rs_or_the_formula_is_refused_by_name():
    wrong, refusals = {}, {}
    for case in CASES:
        try:
            if found := list(differences(case)):
                wrong[case["terms"]] = found
        except DinaError as error:
            refusals[case["terms"]] = str(error)
    wider = [CASES[i] for i in R_LOSES_A_LEVEL]
    assert wrong == {case["terms"]: ["rank", "column space"] for case in wider}
    for case in wider:
        assert np.linalg.matrix_rank(columns(case["terms"], FRAME)) > case["rank"]
    assert {k: v for k, v in refusals.items() if not re.search(TRAPS, v)} == {}
    assert len(CASES) == 500
    assert len(refusals) == 8


@pytest.mark.parametrize(
    "terms",
    [
        "x * g",
        "g / x",
        "0 + g * h",
        "(g + h + x)^2",
        "0 + flag",
        "x %in% g",
        "flag * h",
    ],
)
def test_plain_names_are_among_rs(terms):
    known = {factors_of(name) for case in CASES for name in case["columns"]}
    assert set(map(factors_of, columns(terms, FRAME))) <= known
