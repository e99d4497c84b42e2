import numpy as np
from numpy.testing import assert_allclose
from scipy.stats import skew

from dina.learners.main_effects import MainEffects
from tests.learners.tuning import task_of


def main_effects(*columns):
    task = task_of(
        "gaussian", np.array(columns, dtype=float), np.zeros(len(columns[0]))
    )
    return MainEffects.of(task)(task, np.arange(len(task.arm)))


def test_a_number_is_standardised_and_an_indicator_only_centred(df):
    number, flag = main_effects(100 + 7 * df["z"], 5 * df["d"])
    assert_allclose(number, (df["z"] - df["z"].mean()) / df["z"].std(ddof=0), atol=1e-9)
    assert_allclose(flag, df["d"] - df["d"].mean())


def test_a_skewed_covariate_loses_its_skew_and_keeps_its_order(df):
    skewed = np.exp(1.5 * df["x"].to_numpy())
    (effect,) = main_effects(skewed)
    assert abs(skew(effect)) < 0.2 * skew(skewed)
    assert (np.diff(effect[np.argsort(skewed)]) >= 0).all()
