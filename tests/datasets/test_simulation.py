import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.genmod import families

import dina
from tests.helpers import formula, refused


@pytest.mark.parametrize("family", ["Gaussian", "Binomial", "Poisson"])
@pytest.mark.parametrize(
    ("scenario", "omitted"),
    [
        ("main", "x1:x2"),
        ("confounding", "I(x1**2)"),
        ("noncollapsibility", "I(x1**2)"),
        ("both", "I(x1**2)"),
    ],
)
def test_the_true_model_recovers_the_stated_effect(family, scenario, omitted):
    data = dina.simulate(family, 8000, scenario=scenario)
    model = smf.glm(
        f"y ~ treat * (x1 + x2 + x3) + {omitted}",
        data,
        family=getattr(families, family)(),
    ).fit()
    names, beta = ["treat", "treat:x1", "treat:x2", "treat:x3"], data.attrs["beta"]
    assert (abs(model.params[names] - beta[:4]) < 3.5 * model.bse[names]).all()
    assert_allclose(data["tau"], beta[0] + data.filter(like="x") @ beta[1:])
    assert (data["treat"].corr(data["x1"]) > 0.1) == (scenario != "noncollapsibility")
    assert (data["tau"].std() > 0.01) == (scenario != "confounding")


@pytest.mark.parametrize("share", [0, 0.05, 0.95])
@pytest.mark.parametrize("shape", [1, 5])
def test_the_share_censored(share, shape):
    data = dina.simulate("cox", 20_000, censored=share, shape=shape)
    assert 1 - data["event"].mean() == pytest.approx(share, abs=0.01)


def test_the_weibull_baseline():
    data = dina.simulate("cox", 20_000, censored=0, shape=5)
    eta = data.eval("-(x1 + x2 + x3) / 2 + 2 * x1 * x2 + treat * tau")
    assert np.mean(data["time"] ** 5 / 5 * np.exp(eta)) == pytest.approx(1, abs=0.03)


def test_refusals():
    with refused("cox"):
        dina.simulate("poisson", censored=0.5)
    with refused("share"):
        dina.simulate("cox", censored=75)


def test_dina_is_least_sensitive_to_the_design():
    trial = dina.simulate("gaussian", 4000, scenario="noncollapsibility")
    table = dina.design_sensitivity(
        formula("gaussian"), trial, learner="glm", folds=2, propensity=0.5, n_studies=6
    )
    assert list(table.index) == ["dina", "e", "pa-x", "x", "se"]
    assert (table["studies"] == 6).all()
    assert table.loc["dina", "r_squared"] > 0.97 > 0.9 > table.loc["se", "r_squared"]


def test_an_assignment_that_is_the_trials_drops_no_row():
    trial = dina.simulate("gaussian", 600, scenario="noncollapsibility")
    options = {
        "learner": "glm",
        "propensity": 0.5,
        "folds": np.arange(600) % 2,
        "methods": ["se"],
        "n_studies": 2,
    }
    for assignment in ({"x1": 0}, np.full(600, 0.5)):
        table = dina.design_sensitivity(
            formula("gaussian"), trial, assignment=assignment, **options
        )
        assert table.loc["se", "r_squared"] == pytest.approx(1)
    with refused("'x9'"):
        dina.design_sensitivity(
            formula("gaussian"), trial, assignment={"x9": 1}, **options
        )
