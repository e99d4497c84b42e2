import re

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import dina
from tests.report.helpers import trial


def test_a_reader_can_redo_the_cut_and_the_wald_test():
    data = trial(300)
    fit = dina.dina("b ~ w", data, "binomial", method="regression")
    table = fit.subgroups("x")
    text = table.methods_text()
    assert "tested by a Wald test" in text
    cut = float(re.search(r"We cut x at (\S+), its median", text)[1])
    model = smf.logit("b ~ w * high", data.assign(high=1 * (data["x"] > cut))).fit(
        disp=0
    )
    assert_allclose(
        table.tidy()["p_interaction"].iloc[1], model.pvalues["w:high"], 1e-6
    )


def test_own_baseline_hazards_are_claimed_only_where_the_levels_had_them():
    data = trial(300).assign(pair=np.arange(300) // 2, turn=np.arange(300) % 2)
    table = dina.dina("Surv(t, d) ~ w", data, method="regression").subgroups("sex")
    assert "its levels had their own baseline hazards" in table.methods_text()
    women = data[data["sex"] == "F"]
    alone = smf.phreg("t ~ w", women, status=women["d"], ties="efron").fit()
    assert_allclose(table.tidy()["estimate"].iloc[1], alone.params[0], 1e-6)
    matched = dina.dina("Surv(t, d) ~ turn | 1 : strata(pair)", data)
    assert "own baseline" not in matched.subgroups("sex").methods_text()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, None),
        (
            {"method": "x", "inference": "none"},
            "was by DINA and had sandwich standard errors",
        ),
        ({"penalty": ("ridge", 1.0)}, "had no penalty"),
        ({"inference": "bootstrap", "n_boot": 20}, "had sandwich standard errors"),
        (
            {"learner": "forest", "folds": 2, "repeats": 1},
            "kept the held-out predictions",
        ),
    ],
)
def test_the_methods_say_wherein_the_refit_differs_from_the_fit(options, said):
    text = (
        dina.dina("y ~ w | sex : x", trial(200), **options).subgroups().methods_text()
    )
    assert f"This fit {said}" in text if said else "This fit" not in text


def test_only_the_columns_that_are_shown_are_described():
    table = dina.dina("b ~ w | 1 : x", trial(300), "binomial").subgroups(["sex", "age"])
    by_column = {
        "p": "not adjusted for multiplicity",
        "p_adjusted": "Westfall",
        "p_trend": "trend",
        "difference": "standardisation",
    }
    for column, words in by_column.items():
        text = table.methods_text(columns=["effect", column])
        assert [other for other in by_column.values() if other in text] == [words]
    assert "Altman DG" in table.methods_text(columns="nnt")
    assert "Altman" not in table.methods_text()


def test_shrinkage_sites_and_a_new_imputation_are_told():
    data = trial(300)
    data["x"] = data["x"].mask(data.index < 30)
    fit = dina.dina("y ~ w | sex : x", data, missing="impute")
    plain = fit.subgroups("sex").methods_text()
    text = fit.subgroups("g", shrink=True, within="C(s)").methods_text()
    for words in ("imputed again", "half-Cauchy", "own treatment effect"):
        assert words in text
        assert words not in plain
    assert "sign-flipping" not in text


def test_risk_groups_the_joint_table_and_the_screen_have_their_sentences():
    data = trial(400)
    fit = dina.dina("b ~ w | 1 : x + z", data, "binomial", seed=3)
    assert "into 3 groups" in fit.risk_groups(3).methods_text()
    text = fit.risk_groups([0.5]).methods_text()
    assert "predictions of 0.5" in text
    assert "5 folds, seed 3" in text
    assert "Hosmer DW" in fit.interaction("sex").methods_text()
    means = dina.dina("y ~ w", data)
    assert "excess risk" not in means.interaction("sex").methods_text()
    assert "We screened sex and age" in fit.screen("sex + age").methods_text()
    both = dina.endpoints({"Event": fit, "Level": means}).methods_text()
    assert "no P value was adjusted for the number of outcomes" in both
    assert "For Event: Absolute differences" in both
