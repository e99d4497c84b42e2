"""Values from R's coxph and survfit; see survival.R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina

R = json.loads(Path(__file__).with_name("survival.json").read_text())
DATA = pd.DataFrame(R["data"])


@pytest.mark.parametrize("case", R["cox"])
def test_the_regression_with_entry_is_that_of_coxph(case):
    fit = dina.dina(
        "Surv(start, stop, cause == 1) ~ w | 1 : x"
        + " + strata(site)" * case["stratified"],
        DATA,
        dina.Cox(ties=case["ties"]),
        method="regression",
        weights="weight" if case["weighted"] else None,
        inference="sandwich",
    )
    assert_allclose(fit.params, case["coef"][0], atol=1e-6)
    assert_allclose(fit.bse, case["robust_se"][0], atol=1e-6)


def agrees(row, means, errors, within):
    """Compare with two arms' figures, to a share of their standard errors."""
    assert_allclose(
        row[["reference", "treated"]], means, rtol=0, atol=within * min(errors)
    )
    assert row["se"] == pytest.approx(np.hypot(*errors), rel=within / 3)


@pytest.mark.parametrize("name", R["curves"])
@pytest.mark.parametrize(
    ("kind", "events"),
    [("survival", "cause > 0"), ("incidence", "cause == 1, competing = cause == 2")],
)
def test_without_covariates_the_curves_are_those_of_survfit(name, kind, events):
    case, start = R["curves"][name], "" if name == "plain" else "start, "
    weights = "weight" if "weighted" in name else None
    fit = dina.dina(
        f"Surv({start}stop, {events}) ~ w", DATA, weights=weights, propensity=0.5
    )
    for measure in ("mean", "restricted_mean"):
        row = fit.marginal_effects(time=case["time"], measure=measure).iloc[0]
        agrees(row, *np.transpose([arm[kind][measure] for arm in case["arms"]]), 0.12)


def test_the_stroke_trial():
    ist, known = dina.datasets.load("ist"), R["ist"]
    deaths = dina.dina("Surv(time180, dead180) ~ aspirin", ist, propensity=0.5)
    agrees(deaths.marginal_effects(time=180).iloc[0], *known["survival"], 0.02)
    days = deaths.marginal_effects(time=180, measure="restricted_mean")
    agrees(days.iloc[0], *known["restricted_mean"], 0.02)
    left = "Surv(time180, dead180 * DEAD1, competing = dead180 * (1 - DEAD1))"
    strokes = dina.dina(f"{left} ~ aspirin", ist, propensity=0.5)
    agrees(strokes.marginal_effects(time=180).iloc[0], *known["incidence"], 0.02)
    assert strokes.params.iloc[0] == pytest.approx(known["cause_specific"], abs=5e-4)
