from dataclasses import replace

import numpy as np
from numpy.testing import assert_array_equal

from tests.learners.tuning import task_of


def test_a_subsample_has_rows_of_positive_weight_whatever_their_order(df):
    def chosen(data):
        task = task_of("gaussian", data[["x", "z"]].to_numpy().T, data["y"])
        rows = task.weighted(data["d"].to_numpy(float)).subsample(50)
        return data.index[rows].sort_values()

    rows = chosen(df)
    assert rows.nunique() == 50
    assert df.loc[rows, "d"].all()
    assert_array_equal(chosen(df.sample(frac=1, random_state=0)), rows)


def test_a_rows_own_prediction_is_that_of_its_arm():
    task = task_of("gaussian", np.zeros((1, 3)), np.zeros(3))
    task = replace(task, arm=np.array([1, 0, 1]), arms=2)
    assert task.in_own_arm(np.array([[[1, 2, 3], [10, 20, 30]]])).tolist() == [
        [[10, 2, 30]]
    ]
