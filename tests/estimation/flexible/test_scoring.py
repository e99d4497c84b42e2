import pickle

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.neural_network import MLPRegressor

import dina
from dina.families import as_family
from tests.helpers import FAMILIES, formula, refused, text


def stepped(family, n=4000):
    rng = np.random.default_rng(1)
    data = dina.simulate(family, n)
    data["tau"] = np.where(data["x1"] > 0, 1.2, -1.2)
    drawn = as_family(family).draw(
        (data["x2"] / 2 + data["treat"] * data["tau"]).to_numpy(), rng
    )
    return data.assign(y=drawn, time=np.minimum(drawn, 1), event=drawn < 1)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("effect", ["local", "boosting"])
def test_it_beats_a_line_on_a_step(family, effect):
    data, call = stepped(family), formula(family, "x1 : x2")
    flexible = dina.nonparametric(call, data, family, effect=effect, folds=2)
    linear = dina.dina(call, data, family, inference="none")
    errors = [
        np.mean(np.square(fit.predict() - data["tau"])) for fit in (flexible, linear)
    ]
    assert errors[0] < 0.6 * errors[1]
    assert (
        flexible.gain.loc["constant", "gain"] > flexible.gain.loc["linear", "gain"] > 0
    )


def test_a_neural_network_predicts_plots_and_pickles():
    data, network = (
        stepped("gaussian"),
        MLPRegressor(
            hidden_layer_sizes=(16,), activation="tanh", learning_rate_init=0.03
        ),
    )
    result = dina.nonparametric("y ~ treat | x1 : x2", data, effect=network, folds=2)
    predicted = pickle.loads(pickle.dumps(result)).predict({"x1": [-0.6, np.nan, 0.6]})
    # A small smooth network only approximates a step.
    np.testing.assert_allclose(predicted, [-1.2, np.nan, 1.2], atol=0.3)
    assert np.ptp(result.plot().lines[0].get_ydata()) > 2
    assert "by MLPRegressor" in text(result)
    assert not hasattr(network, "coefs_")


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_a_linear_regressor_gives_the_linear_effect_of_three_arms(family):
    data = dina.simulate(family, 3000, arms=3)
    flexible = dina.nonparametric(
        formula(family), data, family, effect=LinearRegression()
    )
    linear = dina.dina(
        formula(family), data, family, refine=False, repeats=1, inference="none"
    )
    assert (flexible.predict() - linear.predict()).abs().mean().max() < 0.06


def test_refusals(df):
    with refused("sample weights"):
        dina.nonparametric("y ~ w | x", df, effect=KNeighborsRegressor())
    with refused("regressor"):
        dina.nonparametric("y ~ w | x", df, effect=LogisticRegression())
    with refused("at least one modifier"):
        dina.nonparametric("y ~ w", df)
    with refused("n_boot"):
        dina.nonparametric("y ~ w | x", df, n_boot=10)
