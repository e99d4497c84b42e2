"""Values from R's coxph and survfit; see survival.R."""

import json
from functools import partial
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


@pytest.mark.parametrize(
    ("name", "arm", "time", "event", "competing", "within"),
    [
        ("flchain", "arm", "futime", "circulatory", "death * (1 - circulatory)", 0.02),
        # The estimators agree only in the limit, and this has a sixth of the rows.
        ("mgus2", "sex", "ptime", "pstat", "death * (1 - pstat)", 0.05),
    ],
)
def test_real_follow_up_with_competing_risks(name, arm, time, event, competing, within):
    rows = pd.read_csv(Path(__file__).with_name("data") / f"{name}.csv")
    known = R["cohorts"][name]
    end = known["time"]
    # Only flchain's arm, which is synthetic, was drawn at random.
    fit = partial(dina.dina, data=rows, propensity=0.5 if name == "flchain" else None)
    either = fit(f"Surv({time}, {event} + {competing}) ~ {arm}")
    agrees(either.marginal_effects(time=end).iloc[0], *known["survival"], within)
    free = either.marginal_effects(time=end, measure="restricted_mean")
    agrees(free.iloc[0], *known["restricted_mean"], within)
    cause = fit(f"Surv({time}, {event}, competing = {competing}) ~ {arm}")
    agrees(cause.marginal_effects(time=end).iloc[0], *known["incidence"], 0.02)
    assert cause.params.iloc[0] == pytest.approx(known["cause_specific"], abs=5e-4)
