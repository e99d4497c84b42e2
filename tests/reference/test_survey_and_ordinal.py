"""Against svyglm, svycoxph, polr and grf; survey.R and targeting.R wrote the values."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina

HERE = Path(__file__).parent
R, GRF = (json.loads((HERE / f"{n}.json").read_text()) for n in ("survey", "targeting"))
NHANES, API = (
    pd.read_csv(HERE / "data" / f"{n}.csv.gz") for n in ("nhanes", "apistrat")
)
PEOPLE = {"weights": "WTMEC2YR", "cluster": "SDMVPSU", "survey_strata": "SDMVSTRA"}
SCHOOLS = {"weights": "pw", "survey_strata": "stype"}


def agree(fit, name, rtol=1e-6):
    assert_allclose(fit.params, R[name]["estimate"], rtol=rtol)
    assert_allclose(fit.bse, R[name]["se"], rtol=rtol)


@pytest.mark.parametrize(
    ("name", "formula", "family"),
    [
        ("binomial", "HI_CHOL ~ female | 1 : agecat + C(race)", "binomial"),
        ("modified", "HI_CHOL ~ female | I(race == 2) : agecat", "binomial"),
        ("cox", "Surv(time, event) ~ female | 1 : agecat", "cox"),
    ],
)
def test_nhanes(name, formula, family):
    fit = dina.dina(formula, NHANES, family, method="regression", **PEOPLE)
    agree(fit, name)
    assert fit.df.iloc[0] == R[name]["df"] == 16


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("gaussian", "api00 ~ awards | meals : ell"),
        ("poisson", "enroll ~ awards | 1 : meals"),
    ],
)
def test_schools_drawn_one_by_one(name, formula):
    agree(dina.dina(formula, API, name, method="regression", **SCHOOLS), name)


@pytest.mark.filterwarnings("ignore:Most of the")
@pytest.mark.parametrize("column", ["WTMEC2YR", "HI_CHOL"])
def test_a_subgroup_keeps_the_whole_design(column):
    outside = 0 if column == "WTMEC2YR" else np.nan
    data = NHANES.assign(**{column: NHANES[column].where(NHANES["race"] == 4, outside)})
    formula = "HI_CHOL ~ female | 1 : agecat"
    agree(dina.dina(formula, data, "binomial", method="regression", **PEOPLE), "domain")


def test_a_stratum_of_one_unit():
    data, formula = (
        NHANES.query("SDMVSTRA != 75 or SDMVPSU == 1"),
        "HI_CHOL ~ female | 1 : agecat",
    )
    with pytest.warns(dina.DinaWarning, match="75 of 'SDMVSTRA' has one sampling unit"):
        fit = dina.dina(formula, data, "binomial", method="regression", **PEOPLE)
    agree(fit, "lone")
    assert fit.df.item() == R["lone"]["df"]


def test_dina_and_its_tables_take_the_design():
    fit = dina.dina(
        "HI_CHOL ~ female | 1 : agecat + C(race)", NHANES, "binomial", **PEOPLE
    )
    assert_allclose(fit.bse, R["binomial"]["se"], rtol=0.03)
    assert fit.df.item() == 16
    plain = dina.dina("HI_CHOL ~ female", NHANES, "binomial", **PEOPLE)
    differences = plain.marginal_effects(by="race")
    assert_allclose(differences["estimate"], R["differences"]["estimate"], rtol=1e-6)
    # Ours are adjusted for the rows' leverage.
    assert_allclose(differences["se"], R["differences"]["se"], rtol=0.02)


@pytest.mark.parametrize(("name", "left"), [("three", "differ"), ("many", "nodes")])
def test_the_ordinal_regression_is_polr(name, left):
    colon = dina.datasets.load("colon").dropna(subset=["nodes", "differ"])
    grades = pd.Categorical(colon["differ"], ["well", "moderate", "poor"], ordered=True)
    formula = f'{left} ~ sex == "male" | I((age - 60) / 10) : obstruct'
    fit = dina.dina(
        formula, colon.assign(differ=grades), "ordinal", method="regression"
    )
    assert_allclose(fit.params, R[name]["estimate"], atol=1e-5)
    assert_allclose(fit.bse, R[name]["se"], atol=1e-5)


@pytest.mark.parametrize("score", ["risk", "age"])
def test_targeting_is_grfs_qini(score):
    fit = dina.dina("outcome ~ rx", dina.datasets.load("indo_rct"), "binomial")
    found, grf = fit.targeting("lower", score), GRF[score]
    assert found.area["estimate"] == pytest.approx(grf["area"], rel=1e-6)
    # grf's standard errors are from half-sample bootstraps.
    assert found.area["se"] == pytest.approx(grf["se"], rel=0.03)
    share, tenths = np.array(grf["share"]), found.table[10::10]
    assert_allclose(tenths["gain"], share * grf["toc"], atol=2e-4)
    half_width = (tenths["upper"] - tenths["lower"]) / 2
    assert_allclose(half_width, 1.96 * share * grf["toc_se"], rtol=0.08, atol=1e-12)
