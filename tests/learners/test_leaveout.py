import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from dina.learners.glm import Glm
from tests.learners.tuning import task_of


def left_out(family, x, y):
    task = task_of(family, x.T, y)
    return Glm().tune(task).leave_out(task).predict()[0, 0]


def test_least_squares_is_left_out_exactly(df):
    x, y = df[["x", "z"]].to_numpy(), df["y"].to_numpy()
    press = sm.OLS(y, sm.add_constant(x)).fit().get_influence().resid_press
    assert_allclose(left_out("gaussian", x, y), y - press, atol=1e-8)


@pytest.mark.parametrize(("left", "family"), [("b", "Binomial"), ("k", "Poisson")])
def test_one_step_comes_close_to_a_refit_without_the_row(df, left, family):
    x, y = sm.add_constant(df[["x", "z"]].to_numpy()), df[left].to_numpy()

    def beta(rows):
        return sm.GLM(y[rows], x[rows], getattr(sm.families, family)()).fit().params

    refitted = np.array([x[row] @ beta(df.index != row) for row in range(10)])
    moved = x[:10] @ beta(df.index) - refitted
    error = left_out(family.lower(), x[:, 1:], y)[:10] - refitted
    assert np.linalg.norm(error) < 0.05 * np.linalg.norm(moved)
