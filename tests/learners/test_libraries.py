"""joblib's back ends, and scikit-learn's meta-estimators and splitters."""

import pickle
import threading
import warnings

import joblib
import numpy as np
import pytest
from sklearn import ensemble, model_selection
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.feature_selection import RFE
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge, RidgeCV
from sklearn.model_selection import GridSearchCV, KFold, RandomizedSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

import dina
from dina.learners.warning_capture import own_warnings
from dina.numerics.parallel import Runner
from tests.helpers import assert_same, fit, refused, study

CALL = "y ~ w | x : z"
SCALED = make_pipeline(StandardScaler(), Ridge(50))


def test_workers_may_get_every_array_as_a_read_only_map(df):
    thinned = {"learner": "glm", "folds": 2, "n_studies": 2, "weights": "z"}
    refitted = {"learner": "gam", "inference": "bootstrap", "n_boot": 4}

    def run(n_jobs):
        return [
            dina.design_sensitivity(CALL, df, n_jobs=n_jobs, **thinned),
            fit("Surv(t, d) ~ w | x : strata(g)", df, n_jobs=n_jobs, **refitted).tidy(),
        ]

    with joblib.parallel_config(backend="loky", max_nbytes=1):
        mapped = run(2)
    assert all(one.equals(other) for one, other in zip(mapped, run(1), strict=True))


def test_the_multiprocessing_backend_takes_a_lambda(df):
    family = dina.Cox(cumulative_hazard=lambda t: t)
    with joblib.parallel_config(backend="multiprocessing", max_nbytes=1):
        result = fit("Surv(t, d) ~ w | x", df, family, n_jobs=2)
    assert_same(result, fit("Surv(t, d) ~ w | x", df, family), rtol=0)


def test_a_configured_number_of_workers_is_used():
    meeting = threading.Barrier(2, timeout=30)
    with joblib.parallel_config(n_jobs=2):
        places = Runner().map(lambda m, _: m.wait(), meeting, [0, 1], "", threads=True)
    assert sorted(places) == [0, 1]


def test_a_learners_warning_and_the_callers_next_both_arrive_from_threads(df):
    meeting = threading.Barrier(2, timeout=30)

    class Noisy(Ridge):
        def fit(self, x, y):
            meeting.wait()
            warnings.warn("did not converge", stacklevel=1)
            return super().fit(x, y)

    with warnings.catch_warnings(record=True, action="always") as caught:
        with joblib.parallel_config(backend="threading"):
            fit(CALL, df, learner=Noisy(), propensity=0.5, folds=2, n_jobs=2)
        warnings.warn("the caller's own", FutureWarning, stacklevel=1)
    assert [one.category for one in caught] == [dina.DinaWarning, FutureWarning]


def test_threads_that_leave_out_of_turn_restore_the_process():
    inside, left, heard = threading.Event(), threading.Event(), []

    def second():
        with own_warnings() as caught:
            inside.set()
            left.wait(30)
            warnings.warn("second", stacklevel=1)
        heard.extend(caught)

    before = list(warnings.filters), warnings.showwarning
    thread = threading.Thread(target=second)
    with own_warnings() as caught:
        thread.start()
        inside.wait(30)
        warnings.warn("first", stacklevel=1)
    left.set()
    thread.join()
    assert (warnings.filters, warnings.showwarning) == before
    assert [*map(str, caught + heard)] == ["first", "second"]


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


def vote(model):
    return ensemble.VotingRegressor([("m", model), ("off", "drop")])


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


def test_a_splitter_fits_as_its_labels_do(df):
    df.loc[5, "x"], labels = np.nan, np.arange(len(df)) // 100
    right = fit(CALL, df, folds=labels)
    given = model_selection.PredefinedSplit(labels)
    for folds in (KFold(4), given, given.split(), list(given.split())):
        assert_same(fit(CALL, df, folds=folds), right)
    ids, grouped = np.arange(len(df)) // 5, model_selection.GroupKFold(3)
    assert_same(
        fit(CALL, df, folds=grouped, cluster=ids),
        fit(CALL, df, folds=grouped.split(df, groups=ids), cluster=ids),
    )


@pytest.mark.parametrize(
    ("splitter", "cause"),
    [
        (KFold(shuffle=True), "random_state"),
        (model_selection.StratifiedKFold(), "stratify"),
        (model_selection.GroupKFold(), "cluster="),
        (model_selection.TimeSeriesSplit(), "all the other rows"),
        (model_selection.RepeatedKFold(random_state=0), "more than once"),
        (model_selection.ShuffleSplit(1, random_state=0), "never holds"),
    ],
)
def test_a_splitter_that_cannot_cross_fit(splitter, cause):
    with refused(cause, "a label for each row"):
        fit(CALL, study(), folds=splitter)
