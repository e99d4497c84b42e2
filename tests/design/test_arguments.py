import numpy as np
import pytest
from sklearn import model_selection
from sklearn.model_selection import KFold

from tests.design.helpers import warned
from tests.helpers import assert_same, fit, refused, study
from tests.learners.helpers import CALL


def test_two_cluster_columns(df):
    df = df.assign(ward=df.index // 4, site=df.index // 8)
    both = ["ward", "site"]
    for given in (both, "ward + site", df[both], [df["ward"], df["site"]]):
        with refused("one column", "nested", "outer"):
            fit("y ~ w", df, cluster=given)
    with refused("outer one, 'site'"):
        fit("y ~ w", df, cluster=both)
    with refused("Two-way", "too narrow"):
        fit("y ~ w", df, cluster=["g", "site"])
    right = fit("y ~ w", df, cluster="site", folds=2)
    for given in (["site"], "~site", df[["site"]]):
        assert_same(fit("y ~ w", df, cluster=given, folds=2), right)


def test_long_ids_that_floats_have_merged_are_questioned(df):
    with warned("more digits than a float holds"):
        fit("y ~ w", df, cluster=1e17 + 4.0 * df.index, folds=2)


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
