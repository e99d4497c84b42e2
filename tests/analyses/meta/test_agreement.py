from contextlib import nullcontext

import pytest

import dina
from tests.helpers import ROOT, refused, study

ONE, OTHER = study(200, 1), study(200, 2)


@pytest.mark.parametrize(
    ("formula", "changed", "data", "words"),
    [
        ("b ~ w | x", {"family": "poisson"}, OTHER, "the family"),
        ("b ~ w | x", {"formula": "b == 0 ~ w | x"}, OTHER, "its event"),
        ("b ~ w | x", {"reference": 1}, OTHER, "reference arm"),
        ("b ~ w | x", {}, OTHER.assign(w=2 * OTHER.w), "active arm"),
        ("b ~ w | x", {"formula": "b ~ w | x + z"}, OTHER, "set of modifiers"),
        ("b ~ w | g", {}, OTHER.query("g != 'a'"), "reference level 'b'"),
        ("b ~ w | fold", {}, OTHER.astype({"fold": "category"}), "one type"),
        ("b ~ w | ns(x, 2)", {}, OTHER, "Boundary.knots"),
        ("b ~ w | scale(x)", {}, OTHER, "a centre or a scale"),
        ("b ~ w | I(x > median(x))", {}, OTHER, "took from the data"),
        ("b ~ w | x", {"penalty": "ridge"}, OTHER, "no standard errors"),
    ],
)
def test_terms_that_mean_something_else_are_refused(formula, changed, data, words):
    call = {"formula": formula, "family": "binomial"}
    fits = {
        "A": dina.dina(**call, data=ONE),
        "B": dina.dina(**call | changed, data=data),
    }
    with refused(words, "'B'"):
        dina.meta_analysis(fits)


def test_the_remedies_work():
    formula = "y ~ w | ns(x, knots = 0, Boundary.knots = c(-2, 2)) + I((z - 3) / 2)"
    fits = {"A": dina.dina(formula, ONE), "B": dina.dina(f"{formula} : g", OTHER)}
    pooled = dina.meta_analysis(fits)
    assert pooled.tidy()["studies"].tolist() == [2] * 4
    assert "not all adjusted for the same" in str(pooled)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_saved_model_of_any_version_pools_with_todays(version):
    saved = dina.load(
        ROOT / "tests" / "results" / "fixtures" / f"version_{version}.json"
    )
    formula, family = saved._model.spec.formula, saved._model.spec.family
    data = dina.datasets.load("indo_rct" if version == 3 else "colon")
    data = data.query("site != 'Case'") if version == 3 else data
    with pytest.warns(dina.DinaWarning) if version == 3 else nullcontext():
        pooled = dina.meta_analysis(
            {"old": saved, "new": dina.dina(formula, data, family)}
        )
    assert pooled.tidy()["term"].tolist() == saved.params.index.tolist()
