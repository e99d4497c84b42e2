import pickle
import warnings

import numpy as np
import pytest
from sklearn import ensemble
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import (
    LinearRegression,
    LogisticRegression,
    Ridge,
)
from sklearn.model_selection import GridSearchCV, KFold, RandomizedSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

import dina
from tests.helpers import assert_same, fit, refused
from tests.learners.helpers import CALL, SCALED, vote

FOREST = ensemble.RandomForestRegressor(2, max_depth=2)


@pytest.mark.parametrize(
    "search",
    [
        GridSearchCV(SCALED, [{"ridge": [FOREST]}], cv=KFold(2, shuffle=True)),
        RandomizedSearchCV(SCALED, {"ridge": [vote(FOREST)]}, n_iter=1, cv=2),
    ],
)
def test_the_candidates_of_a_search_are_seeded(df, search):
    assert_same(*(fit(CALL, df, learner=search, folds=2) for _ in range(2)), rtol=0)
    assert FOREST.random_state is None


def test_a_learner_that_is_not_refitted_is_refused(df):
    fitted = Ridge().fit(df[["x", "z"]].to_numpy(), df["y"])
    frozen = FrozenEstimator(fitted)
    prefit = ensemble.StackingRegressor([("m", fitted)], cv="prefit")
    for learner in (frozen, make_pipeline(frozen), vote(frozen), prefit):
        with refused("already fitted", "refit"):
            fit(CALL, df, learner=learner)
    assert fitted.random_state is None


def test_a_frozen_transformer_is_taken(df):
    scaler = FrozenEstimator(StandardScaler().fit(df[["x", "z"]].to_numpy()))
    learner = make_pipeline(scaler, LinearRegression())
    assert_same(fit(CALL, df, learner=learner, propensity="glm"), fit(CALL, df))


def test_the_setting_that_stops_a_prediction_is_named(df):
    with refused("refit=True"):
        fit(CALL, df, learner=GridSearchCV(Ridge(), {}, refit=False))
    with refused('voting="soft"'):
        fit(
            CALL,
            df,
            propensity=ensemble.VotingClassifier([("m", LogisticRegression())]),
        )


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
