import pickle
import warnings

import numpy as np
import pytest
from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import (
    LinearRegression,
    LogisticRegression,
    PoissonRegressor,
    Ridge,
)
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeClassifier

import dina
from benchmarks.designs import rugged
from tests.helpers import FAMILIES, assert_same, fit, formula, refused


def outside(name, family):
    if name == "lightgbm":
        settings = {
            "n_estimators": 60,
            "num_leaves": 6,
            "min_child_samples": 40,
            "verbose": -1,
            "n_jobs": 1,
        }
        objective = "regression" if family == "gaussian" else "poisson"
        return (
            LGBMClassifier(**settings)
            if family == "binomial"
            else LGBMRegressor(objective=objective, **settings)
        )
    last = {"gaussian": Ridge(), "binomial": LogisticRegression()}.get(
        family, PoissonRegressor(alpha=1e-3)
    )
    return make_pipeline(PolynomialFeatures(interaction_only=True), last)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "name", ["gam", "forest", "boosting", "stack", "pipeline", "lightgbm"]
)
def test_each_learner_recovers_the_truth(family, name):
    data = dina.simulate(family, 3000, seed=5)
    learner = outside(name, family) if name in ("pipeline", "lightgbm") else name
    result = dina.dina(
        formula(family),
        data,
        family,
        learner=learner,
        folds=2,
        repeats=1,
        inference="sandwich",
    )
    assert (abs(result.params - data.attrs["beta"]) < 3.5 * result.bse).all()
    assert result.bse.max() < 0.25


@pytest.mark.parametrize("learner", ["forest", "boosting", "stack"])
def test_trees_learn_what_the_additive_model_misses(learner):
    data = dina.simulate("gaussian", 3000)
    # The treatment does not follow this corner, so it is no rule.
    data["y"] += 6 * (data[["x3", "x4", "x5"]] > 0).all(axis=1)
    gam, trees = (
        dina.dina(formula("gaussian"), data, learner=name, folds=2, repeats=1).bse
        for name in ("gam", learner)
    )
    assert (trees < 0.9 * gam).all()


@pytest.mark.parametrize("learner", ["gam", "boosting"])
def test_a_corner_that_drives_the_treatment_is_adjusted_for(learner):
    data, call = rugged("gaussian", 3000, 0)
    result = dina.dina(data=data, learner=learner, **call)
    assert (abs(result.params - data.attrs["beta"]) < 2 * result.bse).all()


def test_trees_take_several_arms():
    data = dina.simulate("binomial", 2000, arms=3)
    result = dina.dina(
        formula("binomial"), data, "binomial", learner="boosting", folds=2, repeats=1
    )
    assert (abs(result.params - data.attrs["beta"]) < 3.5 * result.bse).all()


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


@pytest.mark.parametrize(
    "learner",
    [
        RandomForestRegressor(5),
        make_pipeline(StandardScaler(), RandomForestRegressor(5)),
        GridSearchCV(RandomForestRegressor(3), {"max_depth": [1, 2]}, cv=2),
    ],
)
def test_an_unseeded_learner_is_reproducible_and_untouched(df, learner):
    before = pickle.dumps(learner)
    options = {"learner": learner, "inference": "bootstrap", "n_boot": 2}
    assert_same(
        fit("y ~ w | x", df, **options),
        fit("y ~ w | x", df, n_jobs=2, **options),
        rtol=0,
    )
    assert pickle.dumps(learner) == before


def test_predictions_stay_off_zero_and_one(df):
    tree = DecisionTreeClassifier()
    with warnings.catch_warnings(action="ignore", category=dina.DinaWarning):
        rows = fit(
            "b ~ w | x : z", df, "binomial", learner=tree, propensity=tree
        ).nuisance
    assert np.isfinite(rows).all(axis=None)
    assert rows["e_1"].between(0, 1, inclusive="neither").all()


class Noisy(RegressorMixin, BaseEstimator):
    def __init__(self, fail=False):
        self.fail = fail

    def fit(self, x, y):
        if self.fail:
            raise RuntimeError("out of order")
        warnings.warn(f"only {len(y)} rows", stacklevel=1)
        return self

    def predict(self, x):
        return np.zeros(len(x))


def test_a_learners_warning_comes_once_and_at_the_users_line(df):
    with pytest.warns(dina.DinaWarning, match="Noisy warned") as caught:
        dina.dina("y ~ w | x", df, learner=Noisy())
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("call", "options", "words"),
    [
        (
            "b ~ w | x",
            {"family": "binomial", "learner": LinearSVC()},
            ["predict_proba"],
        ),
        ("y ~ w | x", {"propensity": LinearSVC()}, ["predict_proba", "propensity"]),
        ("y ~ w | x", {"learner": RandomForestClassifier()}, ["regressor"]),
        (
            "y ~ w | x",
            {"learner": KNeighborsRegressor(), "weights": "z"},
            ["sample weights"],
        ),
        (
            "y ~ w | x",
            {"learner": KNeighborsRegressor(), "inference": "bootstrap"},
            ["sample weights"],
        ),
        ("Surv(t, d) ~ w | x", {"learner": KNeighborsRegressor()}, ["sample weights"]),
        ("y ~ w | x", {"learner": Ridge}, ["Ridge()"]),
        ("y ~ w | x", {"learner": Noisy(fail=True)}, ["Noisy", "out of order"]),
    ],
)
def test_a_learner_that_cannot_do_the_job(df, call, options, words):
    with refused(*words):
        fit(call, df, **options)


@pytest.mark.parametrize("learner", ["glm", "gam"])
@pytest.mark.parametrize(("left", "family"), [("k", "poisson"), ("Surv(t, d)", "cox")])
def test_one_wild_covariate_does_not_end_the_call(df, learner, left, family):
    clean = fit(f"{left} ~ w | x : z", df, family, learner=learner)
    df.loc[0, "z"] = 1e6
    with pytest.warns(dina.DinaWarning, match="'z' has 1 value absurdly far"):
        wild = fit(f"{left} ~ w | x : z", df, family, learner=learner)
    assert (abs(wild.params - clean.params) < 2 * wild.bse).all()
