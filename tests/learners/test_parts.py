import pickle

import pytest
from sklearn import ensemble
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.feature_selection import RFE
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge, RidgeCV
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from tests.helpers import assert_same, fit, refused
from tests.learners.helpers import CALL, SCALED, vote


def test_stacking_with_its_default_final_estimator(df):
    for call, family, stack, base, final in (
        (CALL, None, ensemble.StackingRegressor, Ridge, RidgeCV),
        (
            "b ~ w | x",
            "binomial",
            ensemble.StackingClassifier,
            *[LogisticRegression] * 2,
        ),
    ):
        default, given = (
            fit(
                call,
                df,
                family,
                learner=stack([("m", base())], last, cv=2),
                weights="z",
            )
            for last in (None, final())
        )
        assert_same(default, given)


@pytest.mark.parametrize(
    ("outer", "inner"),
    [
        (vote(Ridge(50)), Ridge(50)),
        (vote(SCALED), SCALED),
        (make_pipeline(StandardScaler(), vote(Ridge(50))), SCALED),
        (vote(GridSearchCV(SCALED, {"ridge__alpha": [50]}, cv=2)), SCALED),
        (vote(GridSearchCV(SCALED, {}, cv=2, scoring="r2")), SCALED),
        (TransformedTargetRegressor(), LinearRegression()),
        (TransformedTargetRegressor(SCALED), SCALED),
        (RFE(Ridge(50), n_features_to_select=2), Ridge(50)),
        (GridSearchCV(Pipeline([("m", None)]), {"m": [Ridge(50)]}, cv=2), Ridge(50)),
    ],
)
def test_weights_reach_the_regressor_inside(df, outer, inner):
    before = pickle.dumps(outer)
    assert_same(*(fit(CALL, df, learner=one, weights="t") for one in (outer, inner)))
    assert pickle.dumps(outer) == before


@pytest.mark.parametrize(
    "wrap",
    [
        lambda m: ensemble.VotingClassifier([("m", m)], voting="soft"),
        OneVsRestClassifier,
    ],
)
def test_weights_reach_the_classifier_inside(df, wrap):
    models = wrap(LogisticRegression()), LogisticRegression()
    assert_same(*(fit(CALL, df, propensity=one, weights="t") for one in models))


@pytest.mark.parametrize(
    "options",
    [
        {"learner": vote(KNeighborsRegressor())},
        {"learner": GridSearchCV(SCALED, {"ridge": [KNeighborsRegressor()]})},
        {"propensity": CalibratedClassifierCV(KNeighborsClassifier())},
    ],
)
def test_a_part_that_would_ignore_the_weights_is_named(df, options):
    with refused("KNeighbors", "sample weights"):
        fit(CALL, df, weights="t", **options)
