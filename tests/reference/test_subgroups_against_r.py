"""Subgroup tables and the conventional regression, against the fits of subgroups.R."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtri

import dina

R = json.loads(Path(__file__).with_name("subgroups.json").read_text())
TERMS = {"1": "1", "adjusted": "AGE + RSBP + RCONSC + SEX + STYPE"}
COUNTS = ["n_treated", "events_treated", "n_reference", "events_reference"]


@pytest.fixture(scope="module")
def ist():
    return dina.datasets.load("ist").eval("old = AGE >= 75")


def levels(table, name, expected):
    rows = table[table["variable"] == name]
    return rows.set_index(rows["level"].astype(str).str.upper()).loc[expected["level"]]


@pytest.mark.parametrize("model", TERMS)
def test_the_stroke_trial(ist, model):
    formula = f"dead_or_dependent ~ aspirin | 1 : {TERMS[model]}"
    fit = dina.dina(formula, ist, "binomial", propensity=0.5)
    table = fit.subgroups(list(R[model]["by"])).tidy()
    assert table.loc[0, COUNTS].tolist() == [9639, 6000, 9646, 6125]
    whole = R[model]["overall"]
    assert abs(table.loc[0, "estimate"] - whole["estimate"][0]) < whole["se"][0] / 3
    for name, expected in R[model]["by"].items():
        rows = levels(table, name, expected)
        assert_array_equal(rows[COUNTS].T, [expected[one] for one in COUNTS])
        assert (
            np.abs((rows["estimate"] - expected["estimate"]) / expected["se"]).max()
            < 1 / 3
        )
        # R's errors are model-based, and ours corrected for small samples.
        gaps = np.abs(rows["se"] / expected["se"] - 1)
        assert (gaps < np.where(rows["n_treated"] > 1000, 0.02, 0.1)).all()
        assert_allclose(ndtri(rows["p_interaction"]), ndtri(expected["p"]), atol=1 / 3)


def test_the_overall_effect_stays_when_modifiers_are_added(ist):
    formula = "Surv(time180, dead180) ~ aspirin | AGE + RCONSC + SEX : RSBP + STYPE"
    found, expected = dina.dina(formula, ist, propensity=0.5).overall(), R["death"]
    assert (
        abs(found["estimate"].item() - expected["estimate"][0]) < expected["se"][0] / 3
    )
    assert_allclose(found["se"], expected["se"], rtol=0.1)


def test_the_regression_is_glm(ist):
    formula = f"dead_or_dependent ~ aspirin | AGE : {TERMS['adjusted']}"
    fit = dina.dina(
        formula, ist, "binomial", method="regression", learner="glm", propensity=0.5
    )
    expected = R["adjusted"]["by"]["RCONSC"]
    rows = levels(fit.subgroups("RCONSC").tidy(), "RCONSC", expected)
    assert_allclose(rows["p_interaction"], expected["p"], rtol=1e-3)
    for name in ("estimate", "se"):
        assert_allclose(fit.overall()[name], R["adjusted"]["overall"][name], rtol=1e-4)
        assert_allclose(rows[name], expected[name], rtol=1e-3)


def test_the_regression_is_coxph():
    colon = dina.datasets.load("colon").eval("weight = 1 + age % 3")
    formula = "Surv(time, status) ~ rx | age : node4"
    for case, weights, kind in [
        ("colon", None, "model"),
        ("colon_weighted", "weight", "sandwich"),
    ]:
        fit = dina.dina(
            f"{formula} + strata(extent)", colon, method="regression", weights=weights
        )
        assert fit.cov_type == kind
        assert_allclose(fit.params.iloc[[0, 2, 1, 3]], R[case]["estimate"], rtol=1e-5)
        assert_allclose(fit.bse.iloc[[0, 2, 1, 3]], R[case]["se"], rtol=1e-5)
    both, expected = (
        dina.compare(formula, colon, methods=["dina", "regression"]),
        R["colon_by_sex"],
    )
    own, usual = (
        one.subgroups("sex").tidy().query("variable == 'sex'") for one in both.values()
    )
    assert_allclose(usual[["estimate", "se"]].T, list(expected.values()), rtol=1e-5)
    assert (
        np.abs((own["estimate"] - expected["estimate"]) / expected["se"]).max() < 1 / 3
    )
