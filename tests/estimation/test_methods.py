from types import SimpleNamespace

import numpy as np
import pytest

import dina
from dina.estimation.methods import Subsample
from dina.estimation.nuisances import Nuisances
from dina.estimation.plan import METHODS
from dina.families import as_family
from dina.numerics.newton import maximise
from dina.numerics.problem import Problem
from dina.numerics.sample import Outcome
from tests.helpers import QUICK, assert_same, fit, formula


def population_error(family, method, size, arms=2):
    """Solve step two on exact expectations, with an error planted in the nuisances."""
    family, method = as_family(family), METHODS[method]
    x, arm = np.tile(np.linspace(-1, 1, 41), arms), np.repeat(np.arange(arms), 41)
    dose, rows = np.linspace(0, 1, arms)[:, None], np.arange(len(x))
    eta, e = x**2 - 0.5 + dose * (0.8 + 0.5 * x), np.exp(dose * x)
    wrong_e = e * np.exp(size * dose * np.cos(2 * x))
    wrong_eta = (eta + size * (np.sin(3 * x) + 1 + dose * x))[None]
    weights = (e / e.sum(axis=0))[arm, rows][None, None]
    nuisances = Nuisances(
        (wrong_e / wrong_e.sum(axis=0))[None],
        wrong_eta,
        family.variance(SimpleNamespace(outcome=Outcome.of(x)), None, None),
    )
    part = Subsample(
        slice(None),
        expected_likelihood(family, eta[arm, rows]),
        np.array([x**0, x]),
        arm,
    )
    likelihood = method.likelihood(
        method.centring(nuisances, wrong_eta), part, family, weights
    )
    beta = maximise(Problem(likelihood, part.modifiers, weights), tolerance=1e-8).beta[
        0
    ]
    return np.abs(beta - (dose[1:] * [0.8, 0.5]).ravel()).max()


def expected_likelihood(family, eta):
    likelihood = family.likelihood(Outcome.of(family.link.mean(eta)))
    if family.name == "binomial":
        # The package's residual is written for zeros and ones, not their expectation.
        object.__setattr__(
            likelihood,
            "residual",
            lambda u, w: (likelihood.y - family.link.mean(u)) * w,
        )
    return likelihood


@pytest.mark.parametrize("arms", [2, 3])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_dinas_error_is_quadratic_in_a_nuisance_error_and_that_of_se_linear(
    family, arms
):
    for method, ratio in (("dina", 100), ("se", 10), ("x", 10)):
        large, small = (
            population_error(family, method, size, arms) for size in (0.01, 0.001)
        )
        assert large / small == pytest.approx(ratio, rel=0.05)


def test_the_score_is_orthogonal_but_not_with_a_equal_to_e():
    # The estimate's derivative by the error is the score's, times the inverse Hessian.
    assert population_error("poisson", "dina", 1e-5) / 1e-5 < 1e-4
    assert population_error("poisson", "e", 1e-5) / 1e-5 > 0.1


def test_e_is_dina_for_gaussian_outcomes(df):
    assert_same(fit("y ~ w | x : z", df, method="e"), fit("y ~ w | x : z", df))


def test_se_and_x_stay_biased_as_rows_grow():
    def errors(rows):
        data = dina.simulate("poisson", rows)
        fits = dina.compare(
            formula("poisson"), data, "poisson", **QUICK | {"inference": "none"}
        )
        return fits.params.sub(data.attrs["beta"], axis=0).abs().max()

    small, large = errors(10_000), errors(160_000)
    assert (large[["se", "x"]] > 0.2).all()
    assert large["dina"] < min(0.03, small["dina"])


def test_compare_gives_what_each_method_gives_alone(df):
    options = {"learner": "glm", "n_boot": 30, "repeats": 1, "inference": "bootstrap"}
    together = dina.compare("k ~ w | x : z", df, "poisson", **options)
    assert list(together) == ["dina", "e", "pa-x", "x", "se"]
    for method, result in together.items():
        assert_same(
            result, dina.dina("k ~ w | x : z", df, "poisson", method=method, **options)
        )
    assert together.params.iloc[0].round(6).nunique() >= 4
    assert len(together.tidy()) == 10
    assert "PA-X" in str(together)
    assert max(map(len, str(together).splitlines())) <= 88


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
def test_all_methods_recover_three_arms_when_the_nuisances_are_right(family):
    data = dina.simulate(family, 3000, arms=3, seed=4)
    fits = dina.compare(
        formula(family, "x1 + x2 + x3 : x1:x2"),
        data,
        family,
        learner="glm",
        folds=2,
        repeats=1,
        n_boot=30,
    )
    truth = np.reshape(data.attrs["beta"], (2, 6))[:, :4].ravel()
    for result in fits.values():
        assert (abs(result.params - truth) < 4 * result.bse).all()
