"""Fine and Gray's model, against cmprsk and survival (tests/reference/families.R)."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import ROOT

R = json.loads((ROOT / "tests" / "reference" / "families.json").read_text())
DATA = pd.DataFrame(R["data"])


def fit(time="t", more="", family="finegray", data=DATA, **options):
    left = f"Surv({time}, cause == 1, competing = cause == 2)"
    return dina.dina(f"{left} ~ w | x : z{more}", data, family, **options)


def test_the_regression_is_crr():
    ours = fit(method="regression")
    assert_allclose(ours.params, R["crr"]["coef"], atol=1e-7)
    assert_allclose(ours.bse, R["crr"]["se"], rtol=1e-6)
    risks = ours.predict_outcome(DATA.head(3), time=1).to_numpy()
    assert_allclose(risks[np.arange(3), DATA["w"].head(3)], R["crr"]["risk"], rtol=1e-6)


@pytest.mark.parametrize(
    ("case", "more", "ties"),
    [
        ("efron", "", "efron"),
        ("breslow", "", "breslow"),
        ("strata", " + strata(s)", "efron"),
    ],
)
def test_with_ties_it_is_coxph_on_the_expanded_rows(case, more, ties):
    ours = fit("day", more, dina.FineGray(ties), method="regression")
    assert_allclose(ours.params, R[case]["coef"], atol=1e-7)
    # coxph takes the weights as known, and we allow for their error, as crr does.
    assert_allclose(ours.bse, R[case]["se"], rtol=0.01)


def test_without_competing_events_it_is_coxs_model():
    data = DATA.assign(cause=DATA["cause"] % 2)
    ours, theirs = fit(data=data), fit(data=data, family="cox")
    assert_allclose(ours.params, theirs.params, atol=1e-7)
    assert_allclose(ours.bse, theirs.bse, rtol=1e-6)


def test_absolute_effects_are_those_of_the_cause_specific_fit():
    ours, theirs = (
        fit(family=one).marginal_effects(time=1) for one in ("finegray", "cox")
    )
    assert_allclose(ours, theirs, rtol=1e-7)


def test_a_refit_with_folds_keeps_the_competing_events():
    options = {"folds": np.arange(len(DATA)) % 2, "learner": "glm"}
    constant = dina.dina(
        "Surv(t, cause == 1, competing = cause == 2) ~ w | 1 : z + x",
        DATA,
        "finegray",
        **options,
    )
    assert_allclose(fit(**options).overall()["estimate"], constant.params, atol=1e-6)


def test_the_words_name_the_model():
    ours = fit()
    assert "log subdistribution hazard ratio" in str(ours.summary())
    assert "Fine JP, Gray RJ" in ours.methods_text()


@pytest.mark.parametrize(
    ("left", "remedy"),
    [
        ("Surv(t, cause == 1)", "competing = other"),
        ("Surv(t / 2, t, cause == 1, competing = cause == 2)", 'Use family="cox"'),
        ("k", r"Surv\(time, event\)"),
    ],
)
def test_a_refusal_names_the_remedy(left, remedy):
    with pytest.raises(dina.DinaError, match=remedy):
        dina.dina(f"{left} ~ w", DATA, "finegray")


def test_imputation_stays_near_the_complete_rows():
    gaps = DATA.assign(z=DATA["z"].where(np.arange(len(DATA)) % 10 > 0))
    whole, imputed = fit(learner="glm"), fit(data=gaps, learner="glm", missing="impute")
    assert (abs(imputed.params - whole.params) < whole.bse / 4).all()
