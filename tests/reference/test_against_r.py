"""Fits worked through with R's glm, multinom, coxph and sandwich; see reference.R."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import raw

CASES = json.loads(Path(__file__).with_name("reference.json").read_text())


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_r(name):
    case = CASES[name]
    data, options, family = (
        raw(case["data"]).query(case["rows"]),
        dict(case["options"]),
        case["family"],
    )
    if family == "cox":
        family = dina.Cox(ties=options.pop("ties"), censoring=options.pop("censoring"))
    options |= {
        "learner": "glm",
        "refine": False,
        "inference": "sandwich",
        "folds": np.arange(len(data)) % 2,
    }
    pooled, averaged = (
        dina.dina(case["formula"], data, family, pool=p, **options)
        for p in (True, False)
    )
    assert pooled.nobs == case["nobs"]
    assert_allclose(averaged.params, case["averaged"], atol=1e-7)
    assert_allclose(pooled.params, case["pooled"], atol=1e-7)
    assert_allclose(pooled.bse, case["pooled_se"], atol=1e-7)
