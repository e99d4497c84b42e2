import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

import dina
from tests.helpers import FAMILIES, fit, formula, refused, text


def step_two(result, df):
    rows, x = result.nuisance, df[["x", "z"]]
    standard = sm.add_constant((x - x.mean()) / x.std(ddof=0))
    return standard.mul(df["w"] - rows["a_1"], axis=0), rows["nu"], x.std(ddof=0)


@pytest.mark.parametrize(
    ("y", "family"), [("y", "Gaussian"), ("b", "Binomial"), ("k", "Poisson")]
)
def test_the_lasso_agrees_with_statsmodels(df, y, family):
    ours = fit(f"{y} ~ w | x + z", df, family, penalty=("lasso", 0.012), refine=False)
    columns, offset, scale = step_two(ours, df)
    model = sm.GLM(df[y], columns, getattr(sm.families, family)(), offset=offset)
    theirs = model.fit_regularized(
        alpha=np.array([0, 0.012, 0.012]), cnvrg_tol=1e-12
    ).params
    assert np.abs(theirs[1:]).max() > 0.01
    assert_allclose(ours.params[1:] * scale, theirs[1:], atol=1e-4)


def test_the_ridge_agrees_with_scikit_learn(df):
    ours = fit("y ~ w | x + z", df, penalty=("ridge", 0.3), refine=False)
    columns, offset, scale = step_two(ours, df)
    columns["const"] *= 1e6
    theirs = Ridge(0.3 * len(df), fit_intercept=False, solver="svd").fit(
        columns, df["y"] - offset
    )
    assert_allclose(ours.params[1:] * scale, theirs.coef_[1:], rtol=1e-6)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("penalty", ["ridge", "lasso"])
def test_cross_validation_shrinks_noise_and_keeps_signal(family, penalty):
    def slopes(scenario, **options):
        data = dina.simulate(family, 3000, scenario=scenario, seed=3)
        return dina.dina(formula(family), data, family, repeats=1, **options).params[1:]

    plain = slopes("confounding", inference="none")
    assert (
        np.square(slopes("confounding", penalty=penalty)).sum()
        < 0.7 * np.square(plain).sum()
    )
    assert slopes("main", penalty=penalty)[:3].mean() > 0.25


def test_intervals_are_withheld(df):
    result = fit("y ~ w | x + z", df, penalty=("lasso", 100))
    assert list(result.params[1:]) == [0, 0]
    assert result.conf_int().isna().all(axis=None)
    assert "Intervals and tests are withheld" in text(result)
    with refused("withheld"):
        result.test_heterogeneity()
