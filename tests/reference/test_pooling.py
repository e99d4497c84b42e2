"""Regressions over imputed frames, against mice::pool; see pooling.R."""

import json
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina

R = json.loads(Path(__file__).with_name("pooling.json").read_text())
FRAMES = [pd.DataFrame(R["data"]).assign(x=x) for x in R["x"]]


@pytest.mark.parametrize("name", R["cases"])
def test_agrees_with_mice(name, tmp_path):
    case = R["cases"][name]
    fit = dina.dina(case["formula"], FRAMES, case["family"], method="regression")
    fit.save(tmp_path / "model.json")
    for one in (fit, dina.load(tmp_path / "model.json")):
        assert_allclose(
            [one.params, one.bse, one.df, one.pvalues],
            [case[key] for key in ("estimate", "se", "df", "p")],
            rtol=1e-5,
        )


@pytest.mark.parametrize(("left", "family"), [("b", "binomial"), ("Surv(t, e)", "cox")])
def test_the_overall_effect_is_pooled_as_the_model_without_modifiers(left, family):
    varying, constant = (
        dina.dina(f"{left} ~ w | {terms}", FRAMES, family, method="regression")
        for terms in ("x : z", "1 : x + z")
    )
    assert_allclose(varying.overall(), constant.overall(), rtol=1e-6)
