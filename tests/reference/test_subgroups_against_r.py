"""Subgroup tables and the conventional regression, against the fits of subgroups.R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtri

import dina

R = json.loads(Path(__file__).with_name("subgroups.json").read_text())
COUNTS = ["n_treated", "events_treated", "n_reference", "events_reference"]


def dead_by(day, time, died):
    return np.where(time > day, 0, np.where(died == 1, 1, np.nan))


def study(name):
    """Give a real trial, or a cohort of 7,874 people with a synthetic arm."""
    if name == "trial":
        rows = dina.datasets.load("colon").query("rx != 'Lev'")
        return rows.assign(
            arm=(rows["rx"] != "Obs").astype(int),
            dead=dead_by(1826, rows["time"], rows["status"]),
            old=rows["age"] >= 65,
        )
    rows = pd.read_csv(Path(__file__).with_name("data") / "flchain.csv")
    return rows.assign(
        dead=dead_by(1826, rows["futime"], rows["death"]),
        old=rows["age"] >= 75,
        period=pd.cut(rows["year"], [0, *range(1995, 1999), 2003], labels=[*"ABCDE"]),
        chains=pd.cut(rows["group"], [0, 5, 9, 10], labels=["low", "high", "top"]),
    )


def levels(table, name, expected):
    rows = table[table["variable"] == name]
    names = [level.upper() for level in expected["level"]]
    return rows.set_index(rows["level"].astype(str).str.upper()).loc[names]


@pytest.mark.parametrize("model", ["crude", "adjusted"])
@pytest.mark.parametrize("data", ["trial", "cohort"])
def test_the_table_is_near_that_of_glm(data, model):
    known = R[data][model]
    formula = f"dead ~ arm | 1 : {known['terms']}"
    # In 600 rows, the default's smooth terms are too unlike R's linear ones.
    options = {"learner": "glm"} if (data, model) == ("trial", "adjusted") else {}
    fit = dina.dina(formula, study(data), "binomial", propensity=0.5, **options)
    table = fit.subgroups(list(known["by"])).tidy()
    assert table.loc[0, COUNTS].tolist() == R[data]["counts"]
    whole = known["overall"]
    assert abs(table.loc[0, "estimate"] - whole["estimate"][0]) < whole["se"][0] / 3
    for name, expected in known["by"].items():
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


@pytest.mark.parametrize(
    ("data", "formula"),
    [
        ("trial", "Surv(time, status) ~ arm | age + node4 + sex : obstruct + surg"),
        ("cohort", "Surv(futime, death) ~ arm | age + chains + sex : group + period"),
    ],
)
def test_the_overall_effect_stays_when_modifiers_are_added(data, formula):
    found = dina.dina(formula, study(data), propensity=0.5).overall()
    expected = R[f"{data}_death"]
    assert (
        abs(found["estimate"].item() - expected["estimate"][0]) < expected["se"][0] / 3
    )
    assert_allclose(found["se"], expected["se"], rtol=0.04)


@pytest.mark.parametrize(("data", "by"), [("trial", "node4"), ("cohort", "chains")])
@pytest.mark.filterwarnings("ignore:The outcome is missing in")
def test_the_regression_is_glm(data, by):
    known = R[data]["adjusted"]
    fit = dina.dina(
        f"dead ~ arm | age : {known['terms']}",
        study(data),
        "binomial",
        method="regression",
        learner="glm",
        propensity=0.5,
    )
    expected = known["by"][by]
    rows = levels(fit.subgroups(by).tidy(), by, expected)
    assert_allclose(rows["p_interaction"], expected["p"], rtol=1e-3)
    for name in ("estimate", "se"):
        assert_allclose(fit.overall()[name], known["overall"][name], rtol=1e-4)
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
