"""The package against its twin, and each influence function against a numerical derivative."""

import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dina
from dina.analyses.marginal.influence import Standardiser
from dina.analyses.marginal.populations import Target
from dina.estimation.algorithm import solve
from dina.estimation.outcome_model import main_effects
from dina.inference.sandwich import Linearised
from tests.helpers import CALLS, study
from tests.oracle import twin

DATA = study(160).assign(
    c=np.sqrt(np.arange(160) * 3).astype(int), s=lambda d: d["z"] ** 1.5
)
DATA["u"] = np.random.default_rng(3).normal(size=160)
CASES = {
    "plain": ("w", {}),
    "known propensity": ("w", {"propensity": 0.5}),
    "weights": ("w", {"weights": "s"}),
    "clusters": ("w", {"cluster": "c"}),
    "three arms": ("g", {}),
    "all at once": ("g", {"weights": "s", "cluster": "c"}),
    "glm": ("g", {"weights": "s", "cluster": "c", "learner": "glm"}),
}


def for_the_twin(fit):
    """Take the data, the bases and the ridges: all that the tuning chose."""
    (fitted,) = fit._fits
    sample, tuning = fitted.design.sample, fitted.tuning
    basis, x = tuning.outcome[0].basis(tuning.outcome[1]), sample.modifiers
    cluster = np.arange(len(sample)) if sample.cluster is None else sample.cluster
    found = twin.Study(
        fitted.design.family.name, sample.outcome.y, sample.outcome.time, sample.arm, x.T,
        sample.weights, cluster, basis.x.T, basis.ridge,
    )  # fmt: skip
    if sample.propensity is not None:
        return replace(found, propensity=sample.propensity.T)
    basis = tuning.propensity[0].basis(tuning.propensity[1])
    mains = main_effects(x, sample.weights, np.zeros(len(sample), dtype=int))
    columns = np.vstack(
        [np.ones(len(sample)), mains[:, :1] + mains[:, 1:] @ x, basis.x]
    )
    ridge = np.concatenate([[0], [basis.weak] * len(mains), basis.ridge])
    return replace(found, propensity_basis=columns.T, propensity_ridge=ridge)


def test_the_twin_imports_nothing_from_the_package():
    nodes = list(ast.walk(ast.parse(Path(twin.__file__).read_text())))
    names = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    names |= {
        one.name for node in nodes if isinstance(node, ast.Import) for one in node.names
    }
    assert names == {"dataclasses", "numpy"}


@pytest.mark.parametrize(("left", "family"), CALLS)
@pytest.mark.parametrize("case", CASES)
def test_the_default_is_its_equations(case, left, family):
    treatment, options = CASES[case]
    fit = dina.dina(
        f"{left} ~ {treatment} | x : z + u + I(x^2)", DATA, family, **options
    )
    theirs, estimate = for_the_twin(fit), fit._model.estimate
    beta, a, u = twin.estimate(theirs)
    covariance, df = twin.inference(theirs, a, u)
    assert_allclose(estimate.beta, beta, rtol=0, atol=1e-8)
    assert_allclose(estimate.covariance, covariance, rtol=0, atol=1e-8)
    assert_allclose(estimate.df.of_each(np.eye(len(beta))), df, rtol=1e-8)


def derivative(function, weights, row, step=1e-4):
    """Differentiate by the logarithm of one row's weight."""
    change = step * weights * (np.arange(len(weights)) == row)
    return (function(weights + change) - function(weights - change)) / (2 * step)


@pytest.mark.parametrize(("left", "family"), CALLS)
def test_the_effects_influence_is_its_derivative_in_the_weights(left, family):
    fit = dina.dina(f"{left} ~ g | x : z + u", DATA, family, weights="s")
    (fitted,), theirs = fit._fits, for_the_twin(fit)
    sample, plan = fitted.design.sample, replace(fitted.plan, refine=False)
    (solved,) = solve(
        sample, fitted.design.family, plan, [fitted.tuning.split(sample)], fitted.method
    )
    influence = Linearised.of_both_steps(solved, np.eye(4)).derivative
    a = fitted.method.stage(solved.split.fitted, solved.split.fitted.eta).a[0].T
    for row in (0, 57, 159):
        numerical = derivative(
            lambda w: twin.estimate(theirs, w, a)[0], sample.weights, row
        )
        assert_allclose(influence[:, row], numerical, atol=1e-7)


def refitted(call, family, data, figure, **options):
    """Give a figure as a function of the weights, with everything fitted again."""
    return lambda w: figure(
        dina.dina(call, data, family, weights=w, learner="glm", **options)
    )


@pytest.mark.parametrize(("left", "family"), CALLS)
def test_holding_a_fixed_loses_little(left, family):
    data, call = study(3000), f"{left} ~ w | x : z"
    (fitted,) = dina.dina(call, data, family, learner="glm")._fits
    sample = fitted.design.sample
    (solved,) = solve(
        sample,
        fitted.design.family,
        fitted.plan,
        [fitted.tuning.split(sample)],
        fitted.method,
    )
    influence = Linearised.of_both_steps(solved, np.eye(2)).derivative[0]
    average = refitted(
        call,
        family,
        data,
        lambda fit: fit.effects({"x": [data["x"].mean()]})["estimate"].item(),
    )
    for row in (5, 1000, 2500):
        numerical = derivative(
            average, np.ones(len(data)), fitted.design.rows[row], 0.05
        )
        assert abs(influence[row] - numerical) < 0.02 * influence.std()


@pytest.mark.parametrize(
    ("left", "family", "question"),
    [
        *((left, family, {}) for left, family in CALLS[:3]),
        ("Surv(t, d)", "cox", {"time": 1.0}),
        ("Surv(t, d)", "cox", {"time": 1.0, "measure": "restricted_mean"}),
        ("Surv(t, d * b, competing = d * (1 - b))", "cox", {"time": 1.0}),
    ],
)
def test_a_marginal_effects_influence_is_its_derivative(left, family, question):
    data, call = study(3000).assign(w=np.arange(3000) % 2), f"{left} ~ w | 1 : x + z"
    (fitted,) = dina.dina(call, data, family, learner="glm", propensity=0.5)._fits
    source = Standardiser(fitted, np.zeros(len(data), dtype=int), 1, Target())
    means = source.at(question.get("time"), restricted="measure" in question)
    influence = means.influence({1: 1, 0: -1}, "difference").contributions
    effect = refitted(
        call,
        family,
        data,
        lambda fit: fit.marginal_effects(**question)["estimate"].item(),
        propensity=0.5,
    )
    for row in (5, 1000, 2500):
        numerical = derivative(
            effect, np.ones(len(data)), fitted.design.rows[row], 0.05
        )
        # What passes through the model's slopes is added apart, and is of smaller order here.
        assert abs(influence[row] - numerical) < 0.1 * influence.std()
