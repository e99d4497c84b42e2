"""Stored fits by R's clubSandwich, clogit, coxph and mice; see small_samples.R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from dina.families import as_family
from dina.inference.df import DegreesOfFreedom
from dina.inference.influence import GroupedInfluence, Influence, infer, infer_by_group
from dina.numerics.newton import maximise
from dina.numerics.problem import Problem
from dina.numerics.sample import Outcome

R = json.loads(Path(__file__).with_name("small_samples.json").read_text())
D = pd.DataFrame(R["data"])
ONES, SETS = np.ones(len(D)), D["set"].to_numpy() - 1


@pytest.mark.parametrize(
    ("name", "call", "options", "terms"),
    [
        ("rows", "y ~ w | x", {"propensity": 0.5}, [1, 3]),
        (
            "clusters",
            "y ~ village | x",
            {"cluster": "cluster", "propensity": 0.5},
            [1, 3],
        ),
        (
            "clusters",
            "y ~ village | x",
            {"cluster": "cluster", "method": "regression"},
            [1, 3],
        ),
        (
            "sets",
            "y ~ w | 1 : x + strata(set)",
            {"cluster": "cluster", "method": "regression"},
            [1],
        ),
    ],
)
def test_errors_and_df_are_clubsandwichs(name, call, options, terms):
    fit = dina.dina(call, D, learner="glm", **options)
    # Where clusters cross sets, the adjustment is another root of the same matrix.
    tolerance = 1e-3 if name == "sets" else 1e-6
    for ours, part in ((fit.params, "beta"), (fit.bse, "se"), (fit.df, "df")):
        assert_allclose(ours, np.array(R[name][part])[terms], rtol=tolerance)


def test_the_joint_test_is_hotellings():
    fit = dina.dina("y ~ village | x", D, cluster="cluster", method="regression")
    assert fit.wald_test(np.eye(2)).df_denominator == pytest.approx(
        R["joint"]["df"], rel=1e-6
    )


def test_ten_unequal_clusters():
    # clubSandwich gives 3.41 for these sizes, whatever the outcomes.
    ward = np.repeat(np.arange(10), [3, 10, 30, 90, 3, 10, 30, 90, 20, 20])
    data = {
        "y": np.random.default_rng(0).normal(size=len(ward)),
        "w": ward >= 5,
        "ward": ward,
    }
    fit = dina.dina("y ~ w", data, cluster="ward", propensity=0.5)
    assert fit.df.item() == pytest.approx(3.41, abs=0.005)
    assert_allclose(
        fit.marginal_effects()[["se", "lower"]], fit.overall()[["se", "lower"]]
    )


def test_many_coefficients_keep_the_df_of_each_cell():
    sizes = np.arange(2, 22)
    cell = np.repeat(np.arange(20), 2 * sizes)
    data = {
        "y": np.random.default_rng(0).normal(size=len(cell)),
        "w": np.arange(len(cell)) % 2,
        "g": cell,
    }
    fit = dina.dina("y ~ w | 0 + C(g)", data, propensity=0.5)
    assert_allclose(fit.df, 2 * sizes - 2, rtol=1e-6)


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
    none, first, complete = np.zeros(1), np.zeros(1, dtype=int), case["complete"]
    grouped = [
        GroupedInfluence(
            np.array([[b]]), none, first, None, none + complete, none + se**2
        )
        for b, se in pairs
    ]
    assert_allclose(infer_by_group(grouped)[:, 0], right, rtol=1e-8)
    df = DegreesOfFreedom(most=complete)
    pooled = infer(
        [Influence(np.array([[b]]), np.array([[se]]), df=df) for b, se in pairs]
    )
    assert_allclose(pooled.of(np.eye(1))[:, 0], right, rtol=1e-8)
    assert pooled.df.of_all(np.eye(1))[0] == pytest.approx(case["df"])
