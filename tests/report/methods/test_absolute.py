import re

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import dina
from tests.report.helpers import page_text, trial


def test_a_reader_can_redo_a_difference_in_means_from_its_methods():
    data = trial(400)
    fit = dina.dina("y ~ w | 1 : x", data, learner="glm", propensity=0.5)
    effects = fit.marginal_effects()
    for said in ("g-computation", "(GLM)", "targeting step", "the known propensity"):
        assert said in effects.methods_text()
    x = sm.add_constant(data[["w", "x"]])
    model = sm.OLS(data["y"], x).fit()
    treated, reference = (
        model.predict(x.assign(w=arm)).mean() + model.resid[data["w"] == arm].mean()
        for arm in (1, 0)
    )
    assert_allclose(effects["estimate"], treated - reference)


def test_without_covariates_no_model_is_claimed_and_the_curves_are_kaplan_meier_s():
    data = trial(300)
    effects = dina.dina("Surv(t, d) ~ w", data).marginal_effects(time=0.5)
    text = effects.methods_text()
    assert "the arms' shares and each arm's curve of censoring" in text
    assert "GAM" not in text
    arm = data[data["w"] == 1]
    curve = sm.SurvfuncRight(arm["t"], arm["d"])
    assert_allclose(effects["treated"], curve.surv_prob[curve.surv_times <= 0.5][-1])


#: Each fit and analysis, what its methods must say, and what they must not.
BRANCHES = {
    "regression": (
        ("b ~ w | 1 : x", "binomial", {"method": "regression"}),
        {"scale": "ratio"},
        ["risk ratio", "a model of the propensity (GAM)", "logarithm"],
        ["censoring"],
    ),
    "folds": (
        ("y ~ w | 1 : x", None, {"learner": "glm", "folds": 2}),
        {"population": "treated", "by": "sex"},
        [
            "without its own value, by a generalised linear",
            "to the treated, within each level of sex",
        ],
        ["GAM", "logarithm"],
    ),
    "carried": (
        ("y ~ w | 1 : x", None, {"learner": "glm", "folds": 2}),
        {"population": trial(50)},
        ["50 members", "Dahabreh IJ", "both samples"],
        ["without its own"],
    ),
    "negbin": (
        ("k ~ w | 1 : x", "negbin", {}),
        {},
        ["form of a Poisson"],
        ["negative"],
    ),
    "finegray": (
        ("Surv(t, d, competing = 1 - d) ~ w | 1 : x", "finegray", {}),
        {"time": 0.5},
        ["form of a Cox", "competing cause"],
        ["Fine"],
    ),
    "late entry": (
        ("Surv(start, t, d) ~ w | 1 : x", None, {}),
        {"time": 0.5},
        ["not augmented for censoring"],
        ["Robins", "model of censoring"],
    ),
    "pairs": (
        ("y ~ turn | 1 : x + strata(pair)", None, {}),
        {},
        ["shares of each matched set"],
        ["propensity"],
    ),
    "dropout": (
        ("lost ~ w | 1 : x", None, {"dropout": True}),
        {},
        ["the model of being observed"],
        ["imputed"],
    ),
    "imputed": (
        ("y ~ w | 1 : gaps", None, {"missing": "impute"}),
        {"by": "sex"},
        ["imputed again"],
        [],
    ),
}


@pytest.mark.parametrize("name", BRANCHES)
def test_the_methods_name_the_models_that_gave_an_absolute_effect(name):
    (formula, family, options), analysis, said, unsaid = BRANCHES[name]
    data, rows = trial(300), np.arange(300)
    data = data.assign(
        start=data["t"] * (rows % 3 == 0) / 2,
        pair=rows // 2,
        turn=rows % 2,
        lost=data["y"].mask(rows < 30),
        gaps=data["x"].mask(rows < 30),
    )
    fit = dina.dina(formula, data, family, **options)
    text = fit.marginal_effects(**analysis).methods_text()
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []


@pytest.mark.parametrize("rare", [True, False])
def test_an_evalue_s_methods_say_whether_its_ratio_was_converted(rare):
    fit = dina.dina("b ~ w | 1 : x", trial(300), "binomial")
    evalues = fit.evalue(effect="overall", rare=rare)
    assert_allclose(evalues["risk_ratio"], evalues["estimate"] ** (1 if rare else 0.5))
    text = evalues.methods_text()
    assert ("without conversion" in text) == rare != ("first converted" in text)
    assert "the overall odds ratio" in text
    assert "2017;167:268-274" in text


def test_those_whom_an_absolute_effect_leaves_out_are_never_called_all(tmp_path):
    data = trial(300).assign(pair=np.arange(300) // 2)
    alike = 2 * (data.groupby("pair")["w"].nunique() == 1).sum()
    fit = dina.dina("b ~ w | 1 : strata(pair)", data, "binomial")
    with pytest.warns(dina.DinaWarning, match="left out"):
        effects = fit.marginal_effects()
    fit.report(path := tmp_path / "report.html")
    for text in (effects.methods_text(), effects.as_markdown(), page_text(path)):
        assert f"{alike} participants in matched sets that lack an arm" in text
        assert not re.search("to all (the )?participants", text)
