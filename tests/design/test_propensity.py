import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.linear_model import LogisticRegression

import dina
from tests.design.helpers import N, warned
from tests.helpers import assert_same, fit, refused, study, text


@pytest.fixture
def known(df):
    df["p"] = 1 / (1 + np.exp(-1.5 * df["x"]))
    df["w"] = np.random.default_rng(2).binomial(1, df["p"])
    return df.assign(arm=np.where(df["w"], "Drug", "Placebo"))


def test_a_matrix_of_propensities_goes_to_the_sorted_arms(known):
    x = known[["x"]]
    matrix = LogisticRegression().fit(x, known["arm"]).predict_proba(x)
    named = {"Placebo": matrix[:, 1], "Drug": matrix[:, 0]}
    right = fit("y ~ arm", known, propensity=named)
    for given in (matrix, pl.DataFrame(named), pa.table(named), pd.DataFrame(named)):
        assert_same(fit("y ~ arm", known, propensity=given), right)
    with warned("to 'Placebo', 'Drug'"):
        assert_same(fit("y ~ arm", known, propensity=matrix[:, ::-1]), right)
    with warned("swapped"):
        fit("y ~ arm", known, propensity=matrix[:, 1])


def test_a_matrix_for_three_arms_does_not_follow_the_reference(df):
    matrix = np.tile([0.2, 0.3, 0.5], (N, 1))
    df["g"] = np.random.default_rng(0).choice(list("abc"), N, p=matrix[0])
    right = fit("y ~ g", df, propensity={"a": 0.2, "b": 0.3, "c": 0.5}, reference="c")
    assert_same(fit("y ~ g", df, propensity=matrix, reference="c"), right)


def test_one_propensity_does_not_flip_with_the_reference(known):
    right = fit("y ~ w", known, propensity={1: "p"}, reference=1)
    result = fit("y ~ w", known, propensity="p", reference=1)
    assert_same(result, right)
    assert "in order, to 1, 0" in text(result)
    flipped = known.assign(w=pd.Categorical(known["w"], [1, 0]))
    assert_same(fit("y ~ w", flipped, propensity="p"), right)
    with warned("names no arm"):
        fit("y ~ w", known, propensity=0.51, reference=1)


def test_the_keys_of_a_propensity_are_the_arms_labels(known):
    right = fit("y ~ w", known, propensity="p")
    for key in (1.0, True, "1", "e_1"):
        assert_same(fit("y ~ w", known, propensity={key: "p"}), right)
    known["arm"] = np.where(known["w"], "e_cigarette", "control")
    assert_same(fit("y ~ arm", known, propensity={"e_cigarette": "p"}), right)
    with refused("one entry for each arm"):
        fit("y ~ w", known, propensity={1: 0.5, "1": 0.5})


def test_arms_that_the_propensity_cannot_have_given_are_questioned():
    def trial(treated):
        w = np.repeat([0, 1], [10_000, treated])
        return {
            "w": w,
            "y": np.sin(np.arange(len(w))),
            "site": np.arange(len(w)) // 1000,
        }

    with pytest.warns(dina.DinaWarning, match="0.500.*0.474.*lost"):
        dina.dina("y ~ w", trial(9_000), propensity=0.5)
    # Nine sites against ten are no surprise, and nor are 9,700 people against 10,000.
    dina.dina("y ~ w", trial(9_000), propensity=0.5, cluster="site")
    dina.dina("y ~ w", trial(9_700), propensity=0.5)


def test_with_dropout_the_allocation_is_judged_in_everyone():
    data = study(2000).assign(w=np.arange(2000) % 2)
    data["y"] = data["y"].mask((data["w"] == 1) & (data.index % 3 == 0))
    assert dina.dina("y ~ w", data, propensity=0.5, dropout=True).nobs == 2000
    with pytest.warns(dina.DinaWarning, match="share of the rows is 0.5"):
        dina.dina("y ~ w", data, propensity=0.4, dropout=True)


def test_a_crossover_s_allocation_raises_no_warning():
    data = study(200).assign(w=np.arange(200) % 2, person=np.arange(200) // 2)
    with warnings.catch_warnings(action="error"):
        assert dina.dina("y ~ w", data, id="person", propensity=0.5).nobs == 200
