import warnings

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor
from sklearn.tree import DecisionTreeClassifier

import dina
from tests.helpers import assert_same, fit


@pytest.mark.parametrize(
    ("call", "family", "learner"),
    [
        ("y ~ w | x : z + offset(z^2)", "gaussian", LinearRegression()),
        ("b ~ w | x : z", "binomial", LogisticRegression(C=1e12, tol=1e-10)),
        ("k ~ w | x : offset(log(z))", "poisson", PoissonRegressor(alpha=0, tol=1e-10)),
    ],
)
def test_unpenalised_estimators_equal_glm(df, call, family, learner):
    propensity = LogisticRegression(C=1e12, tol=1e-10)
    theirs = fit(call, df, family, learner=learner, propensity=propensity, weights="t")
    assert_same(theirs, fit(call, df, family, weights="t"), rtol=1e-4)


def test_predictions_stay_off_zero_and_one(df):
    tree = DecisionTreeClassifier()
    with warnings.catch_warnings(action="ignore", category=dina.DinaWarning):
        rows = fit(
            "b ~ w | x : z", df, "binomial", learner=tree, propensity=tree
        ).nuisance
    assert np.isfinite(rows).all(axis=None)
    assert rows["e_1"].between(0, 1, inclusive="neither").all()
