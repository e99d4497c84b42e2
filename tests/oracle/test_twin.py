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
from dina.analyses.measured import one_measure
from dina.estimation.algorithm import solve
from dina.estimation.outcome_model import main_effects
from dina.inference.sandwich import Linearised
from tests.helpers import CALLS, study
from tests.oracle import twin
from tests.oracle.covariance import inference
from tests.oracle.likelihoods import Study


def frame(n=160):
    """Add weights, clusters, tied times, strata and an exposure that differs by arm."""
    data, row, rng = study(n), np.arange(n), np.random.default_rng(3)
    data = data.assign(
        u=rng.normal(size=n),
        s=data["z"] ** 1.5,
        c=np.sqrt(row * 3).astype(int),
        day=np.ceil(4 * data["t"]),
        o=0.3 * data["w"] + 0.2 * data["x"] + rng.normal(0, 0.3, n),
        pair=row // 2,
        small=row % 32,
        large=np.digitize(row % 16, [3, 7]),
        mixed=np.digitize(row * 7 % n, np.cumsum([2, 2, 3, 3, 5, 8, 13, 21, 34])),
    )
    return data.assign(
        block=data["pair"] // 2,
        some_alone=np.where(row < 20, row + 32, data["small"]),
        matched=data.groupby("small")["x"].transform("first"),
        set_weight=data.groupby("mixed")["s"].transform("first"),
    )


DATA = frame()
OUTCOMES = {
    "gaussian": ("y", "gaussian"),
    "binomial": ("b", "binomial"),
    "poisson": ("k", "poisson"),
    "cox": ("Surv(t, d)", "cox"),
    "breslow": ("Surv(day, d)", dina.Cox("breslow")),
    "efron": ("Surv(day, d)", "cox"),
}
TERMS = "x : z + u + I(x^2)"
CASES = {
    "plain": (f"w | {TERMS}", {}),
    "known propensity": (f"w | {TERMS}", {"propensity": 0.5}),
    "weights": (f"w | {TERMS}", {"weights": "s"}),
    "clusters": (f"w | {TERMS}", {"cluster": "c"}),
    "three arms": (f"g | {TERMS}", {}),
    "all at once": (f"g | {TERMS}", {"weights": "s", "cluster": "c"}),
    "glm": (f"g | {TERMS}", {"weights": "s", "cluster": "c", "learner": "glm"}),
    "offset": (f"w | {TERMS} + offset(o)", {}),
    "pairs": ("w | x : z + strata(pair)", {}),
    "pairs within clusters": ("w | x : z + strata(pair)", {"cluster": "block"}),
    "small sets": (f"w | {TERMS} + strata(small)", {}),
    "matched on the modifier": ("w | matched : z + u + strata(small)", {}),
    "alike within sets": ("w | 1 : strata(small)", {"propensity": 0.5}),
    "large strata": (f"w | {TERMS} + strata(large)", {}),
    "clusters across strata": (f"w | {TERMS} + strata(large)", {"cluster": "c"}),
    "sets of every size": (f"w | {TERMS} + strata(mixed)", {}),
    "sets of one row": (f"w | {TERMS} + strata(some_alone)", {}),
    "strata and all": (
        f"g | {TERMS} + strata(mixed) + offset(o)",
        {"weights": "set_weight", "cluster": "c"},
    ),
}


def for_the_twin(fit):
    """Take the data, the bases and the ridges, and what the exposure model learned."""
    (fitted,) = fit._fit.frames
    sample, tuning, family = fitted.design.sample, fitted.tuning, fitted.design.family
    basis, x = tuning.outcome[0].basis(tuning.outcome[1]), sample.modifiers
    outcome, exposure = sample.outcome, tuning.split(sample).fitted.exposure
    found = Study(
        family=family.name,
        y=outcome.y,
        arm=sample.arm,
        x=x.T,
        weights=sample.weights,
        cluster=np.arange(len(sample)) if sample.cluster is None else sample.cluster,
        basis=basis.x.T,
        ridge=basis.ridge,
        time=outcome.time,
        efron=family == dina.Cox("efron"),
        strata=outcome.strata,
        offset=sum(one for one in (outcome.offset, basis.offset) if one is not None),
        exposure=0.0 if exposure is None else exposure[0].T,
    )
    if sample.propensity is not None:
        return replace(found, propensity=sample.propensity.T)
    basis = tuning.propensity[0].basis(tuning.propensity[1])
    mains = main_effects(x, sample.weights, np.zeros(len(sample), dtype=int))
    columns = np.vstack(
        [np.ones(len(sample)), mains[:, :1] + mains[:, 1:] @ x, basis.x]
    )
    ridge = np.concatenate([[0], [basis.weak] * len(mains), basis.ridge])
    return replace(found, propensity_basis=columns.T, propensity_ridge=ridge)


@pytest.mark.parametrize("name", ["twin", "likelihoods", "covariance"])
def test_the_twin_imports_nothing_from_the_package(name):
    nodes = list(ast.walk(ast.parse(Path(__file__).with_stem(name).read_text())))
    names = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    names |= {
        one.name for node in nodes if isinstance(node, ast.Import) for one in node.names
    }
    own = {"tests.oracle.twin", "tests.oracle.likelihoods"}
    assert names - own == {"dataclasses", "numpy"}


@pytest.mark.parametrize("outcome", OUTCOMES)
@pytest.mark.parametrize("case", CASES)
def test_the_default_is_its_equations(case, outcome):
    (right, options), (left, family) = CASES[case], OUTCOMES[outcome]
    fit = dina.dina(f"{left} ~ {right}", DATA, family, **options)
    theirs, estimate = for_the_twin(fit), fit._model.estimate
    beta, a, u = twin.estimate(theirs)
    of_estimate, of_error = twin.bias_correction(theirs, beta, a, u)
    covariance, df = inference(theirs, a, u, of_error)
    assert_allclose(estimate.beta, of_estimate @ beta, rtol=0, atol=1e-8)
    assert_allclose(estimate.covariance, covariance, rtol=0, atol=1e-8)
    assert_allclose(estimate.df.of_each(np.eye(len(beta))), df, rtol=1e-8)


def derivative(function, weights, row, step=1e-4):
    """Differentiate by the logarithm of one row's weight."""
    change = step * weights * (np.arange(len(weights)) == row)
    return (function(weights + change) - function(weights - change)) / (2 * step)


@pytest.mark.parametrize(
    ("outcome", "terms"),
    [
        *((outcome, "u") for outcome in ("gaussian", "binomial", "poisson", "cox")),
        ("gaussian", "strata(small)"),
        ("poisson", "strata(small) + offset(o)"),
        ("efron", "strata(large) + offset(o)"),
    ],
)
def test_the_effects_influence_is_its_derivative_in_the_weights(outcome, terms):
    left, family = OUTCOMES[outcome]
    fit = dina.dina(f"{left} ~ g | x : z + {terms}", DATA, family, weights="s")
    (fitted,), theirs = fit._fit.frames, for_the_twin(fit)
    sample, plan = fitted.design.sample, replace(fitted.plan, refine=False)
    (solved,) = solve(
        sample, fitted.design.family, plan, [fitted.tuning.split(sample)], fitted.method
    )
    solved = replace(solved, effect=replace(solved.effect, correction=None))
    influence = Linearised.of_both_steps(solved, np.eye(4)).derivative
    a = fitted.method.centring(solved.split.fitted, solved.split.fitted.eta).a[0].T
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
    (fitted,) = dina.dina(call, data, family, learner="glm")._fit.frames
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
    (fitted,) = dina.dina(call, data, family, learner="glm", propensity=0.5)._fit.frames
    source = Standardiser(fitted, np.zeros(len(data), dtype=int), 1, Target())
    means = source.at(
        one_measure(
            fitted.design, "", question.get("time"), question.get("measure", "mean")
        )
    )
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
