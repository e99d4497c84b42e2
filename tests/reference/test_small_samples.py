"""Stored fits by R's clubSandwich, clogit, coxph and mice; see small_samples.R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dina.inference.covariance import Estimate
from dina.inference.pooling import pool, pool_tables
from dina.inference.reference import Moments, Reference
from numpy.testing import assert_allclose

import dina
from dina.families import as_family
from dina.inference.sandwich import of_regression
from dina.numerics.hat import Hat, Smoother, Working
from dina.numerics.likelihoods import Squares
from dina.numerics.newton import maximise
from dina.numerics.problem import Problem
from dina.numerics.sample import Outcome

R = json.loads(Path(__file__).with_name("small_samples.json").read_text())
D = pd.DataFrame(R["data"])
ONES, SETS, CLUSTERS = (
    np.ones(len(D)),
    D["set"].to_numpy() - 1,
    pd.factorize(D["cluster"])[0],
)


def least_squares(x, units):
    """Give CR2 and its moments for a plain regression."""
    problem = Problem(Squares(D["y"].to_numpy()), x, ONES[None, None])
    beta = maximise(problem).beta
    sandwich = of_regression(problem, beta, units)
    return beta[0], sandwich.covariance, sandwich.reference.moments


@pytest.mark.parametrize(
    ("name", "arm", "units"), [("rows", "w", None), ("clusters", "village", CLUSTERS)]
)
def test_cr2_is_clubsandwichs_and_its_df_a_little_fewer(name, arm, units):
    x = np.array([ONES, D[arm], D["x"], D[arm] * D["x"]])
    _, covariance, moments = least_squares(x, units)
    assert_allclose(np.sqrt(covariance.diagonal()), R[name]["se"], rtol=1e-7)
    ratio = moments.of_each(np.eye(4)) / R[name]["df"]
    assert ((ratio > 0.85) & (ratio < 1.01)).all()


def test_the_joint_test_is_near_hotellings():
    x = np.array([ONES, D["village"], D["x"], D["village"] * D["x"]])
    moments = least_squares(x, CLUSTERS)[2]
    assert moments.of_all(np.eye(4)[:, [1, 3]]) - 1 == pytest.approx(
        R["joint"]["df"], rel=0.2
    )


def test_many_coefficients_keep_the_df_of_each_cell():
    cell = np.repeat(np.arange(12), np.arange(2, 14))
    x = 1.0 * (cell == np.arange(12)[:, None])
    weights, hat = np.linalg.pinv(x.T), Hat(Smoother(x), Working(np.ones(len(cell))))
    moments = Moments.of(
        weights @ weights.T, hat.blocks(None).root(weights, -0.25), None
    )
    assert_allclose(moments.of_each(np.eye(12)), np.arange(1, 13))
    assert moments.of_all(np.eye(12)[:, :1]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "call", "options", "terms"),
    [
        ("rows", "y ~ w | x", {}, [1, 3]),
        ("clusters", "y ~ village | x", {"cluster": "cluster"}, [1, 3]),
        ("sets", "y ~ w | 1 : x + strata(set)", {"cluster": "cluster"}, [1]),
    ],
)
def test_the_default_call_is_near_the_regression_with_cr2(name, call, options, terms):
    beta, se, df = (np.array(R[name][part])[terms] for part in ("beta", "se", "df"))
    fit = dina.dina(call, D, **options)
    assert (abs(fit.params - beta) < 0.5 * se).all()
    assert_allclose(fit.bse, se, rtol=0.25)
    assert_allclose(fit.df, df, rtol=0.35)


@pytest.mark.parametrize(
    ("name", "family", "y", "left"),
    [
        ("clogit", "binomial", "b", "b"),
        ("poisson", "poisson", "k", "k"),
        ("coxph", "cox", "e", "Surv(t, e)"),
    ],
)
def test_conditioning_on_sets_of_any_size(name, family, y, left):
    outcome = Outcome(D[y].to_numpy(float), ONES, D["t"].to_numpy(float), strata=SETS)
    problem = Problem(
        as_family(family).likelihood(outcome),
        D[["w", "x"]].to_numpy().T,
        ONES[None, None],
    )
    beta = maximise(problem, tolerance=1e-9).beta
    assert_allclose(beta[0], R[name]["beta"], atol=1e-7)
    assert_allclose(
        np.linalg.inv(problem.information(beta)).diagonal() ** 0.5,
        R[name]["se"],
        atol=1e-6,
    )
    if "loglik" in R[name]:
        value = problem.likelihood.value(problem.predictor(beta), problem.weights)
        assert value[0] == pytest.approx(R[name]["loglik"], abs=1e-6)
    fit = dina.dina(f"{left} ~ w | 1 : x + strata(set)", D, family)
    assert abs(fit.params.item() - beta[0, 0]) < 0.35 * R[name]["se"][0]


def test_rubins_rules_are_those_of_mice():
    case = R["mice"]
    pairs = list(zip(case["estimates"], case["errors"], strict=True))
    right = [case["estimate"], case["se"], case["df"]]
    tables = [
        pd.DataFrame({"estimate": [b], "se": se, "df": case["complete"]})
        for b, se in pairs
    ]
    assert_allclose(pool_tables(tables).iloc[0], right, rtol=1e-8)
    reference = Reference(most=case["complete"])
    pooled = pool(
        [
            Estimate(
                np.array([b]), np.array([[se**2]]), np.array([[b]]), reference=reference
            )
            for b, se in pairs
        ]
    )
    freedom = pooled.reference.of_each(np.eye(1))[0]
    assert_allclose(
        [pooled.beta[0], pooled.covariance[0, 0] ** 0.5, freedom], right, rtol=1e-8
    )
    assert pooled.reference.of_all(np.eye(1)) == pytest.approx(freedom)
