"""Values from R's coxph and survfit; see survival.R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from dina.numerics.newton import Problem, maximise
from dina.numerics.partial import Partial
from dina.numerics.risksets import RiskSets

R = json.loads(Path(__file__).with_name("survival.json").read_text())
DATA = pd.DataFrame(R["data"])


@pytest.mark.parametrize("case", R["cox"])
def test_the_likelihood_with_entry_is_that_of_coxph(case):
    start, stop, cause, weight = (
        DATA[["start", "stop", "cause", "weight"]].to_numpy(float).T
    )
    strata = DATA["site"].to_numpy() - 1 if case["stratified"] else None
    efron = case["ties"] == "efron"
    likelihood = Partial(
        RiskSets(stop, 1.0 * (cause == 1), strata, efron=efron, entry=start)
    )
    x, weights = DATA[["w", "x"]].to_numpy().T, weight[None, None] ** case["weighted"]
    problem = Problem(likelihood, x, weights)
    beta = maximise(problem, tolerance=1e-9).beta
    at = x, problem.predictor(beta), weights
    influence = np.linalg.solve(likelihood.information(*at), likelihood.scores(*at))
    assert_allclose(beta[0], case["coef"], atol=1e-7)
    assert_allclose(np.linalg.norm(influence, axis=1), case["robust_se"], atol=1e-7)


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
