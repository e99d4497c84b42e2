import re
from dataclasses import replace

import numpy as np
import pytest

import dina
from dina.report.methods import fit as methods
from tests.helpers import ROOT, refused
from tests.report.helpers import page_text, trial

#: Each study's call, what its methods must say, and what they must not.
STUDIES = {
    "trial": (
        ("y ~ w | 1 : x", None, {"propensity": 0.5}),
        ["mean difference in y", "known to be equal", "fitted once", "Satterthwaite"],
        ["cross-fitted", "confounding", "Heterogeneity", "bootstrap"],
    ),
    "folds": (
        (
            "b ~ three | sex : x",
            "binomial",
            {"learner": "glm", "folds": 3, "repeats": 2},
        ),
        [
            "cross-fitted in 3 folds",
            "2 random splits",
            "(GLM)",
            "a Wald test",
            "confounding",
        ],
        ["fitted once", "score test"],
    ),
    "design": (
        (
            "k ~ w | sex : offset(log(years))",
            "poisson",
            {"weights": "v", "cluster": "site"},
        ),
        [
            "rate ratio",
            "log(years) as an offset",
            "weights (v)",
            "site (30 clusters)",
            "score test",
        ],
        [],
    ),
    "regression": (
        ("Surv(t, d) ~ w | sex : strata(s)", None, {"method": "regression"}),
        ["conventional regression", "Efron", "own baseline hazards", "model-based"],
        ["DINA", "propensity", "sandwich"],
    ),
    "penalty": (
        ("share ~ w | sex + g", "quasibinomial", {"penalty": ("ridge", 0.5)}),
        ["ridge penalty, whose strength was 0.5", "No confidence intervals"],
        ["Satterthwaite"],
    ),
    "bootstrap": (
        ("y ~ w | 1 : x", None, {"inference": "bootstrap", "n_boot": 20, "id": "site"}),
        ["20 replicates", "300 observations of 30 participants"],
        [],
    ),
}


@pytest.mark.parametrize("name", STUDIES)
def test_the_methods_say_what_was_done_and_the_report_holds_them(name, tmp_path):
    (formula, family, options), said, unsaid = STUDIES[name]
    fit = dina.dina(formula, trial(300), family, **options)
    paragraph, references = fit.methods_text().split("\n\nReferences\n")
    assert [one for one in [*said, dina.__version__] if one not in paragraph] == []
    assert [one for one in unsaid if one in paragraph] == []
    assert len(re.findall(r"[a-z.] (?:19|20)\d\d[);]", paragraph)) == len(
        references.splitlines()
    )
    fit.report(path := tmp_path / "report.html", "sex")
    assert paragraph in page_text(path)
    assert "could not be given" not in page_text(path)


def test_missing_values_in_the_methods():
    data = trial(200)
    frames = [
        data.assign(x=data["x"].mask(data.index < 9, value)) for value in (0, 1, np.nan)
    ]
    assert (
        "9 were excluded for missing values of x (9)"
        in dina.dina("y ~ w | x", frames[2]).methods_text()
    )
    assert (
        "the 2 imputed data sets" in dina.dina("y ~ w | x", frames[:2]).methods_text()
    )
    with refused("saved model"):
        dina.load(
            ROOT / "tests" / "results" / "fixtures" / "version_2.json"
        ).methods_text()


def test_convergence_is_claimed_only_if_it_was_recorded():
    result = dina.dina("b ~ w | sex : x", trial(300), "binomial")
    assert "updated in turn until convergence" in result.methods_text()
    fit = result._fit
    frame = replace(fit.first, record=replace(fit.first.record, settled=False))
    text = methods.paragraph(result._tested, replace(fit, frames=[frame]))
    assert "without reaching convergence" in text
    assert "until convergence" not in text


def test_separate_estimation_is_the_least_squares_that_its_text_describes():
    data = trial(300)
    options = {"learner": "glm", "folds": 2, "repeats": 1, "inference": "none"}
    fit = dina.dina("y ~ w | x : z", data, method="se", **options)
    text = fit.methods_text()
    assert "regressed on the modifiers by least squares" in text
    assert "offset" not in text
    assert "as a constant, by DINA" in text
    apart = fit.nuisance["eta_1"] - fit.nuisance["eta_0"]
    np.testing.assert_allclose(fit.params, np.polyfit(data["x"], apart, 1)[::-1])


def test_recurrent_events_and_an_assumption_on_censoring_are_told():
    data = trial(300)
    heavy = dina.dina("Surv(t, d) ~ w", data, dina.Cox(censoring="heavy"))
    assert "taking nearly everyone to be censored" in heavy.methods_text()
    assert "recur" not in heavy.methods_text()
    visit = np.arange(300) % 2
    spells = data.assign(a=visit, b=visit + data["share"], w=np.arange(300) // 2 % 2)
    fit = dina.dina("Surv(a, b, d) ~ w", spells, id=np.arange(300) // 2)
    assert "Events could recur" in fit.methods_text()
