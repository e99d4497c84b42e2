import pandas as pd
import pytest

import dina
from tests.helpers import assert_same, refused


def test_a_trial_without_covariates_gives_the_difference_in_means(df):
    before = df.copy()
    result = dina.dina("y ~ w", df)
    assert result.params.item() == pytest.approx(df.groupby("w")["y"].mean().diff()[1])
    pd.testing.assert_frame_equal(df, before)


def test_compare_gives_each_method_as_it_is_alone(df):
    both = dina.compare(
        "y ~ w | x : z", df, methods=["dina", "regression"], learner="glm"
    )
    for method, result in both.items():
        assert_same(
            result, dina.dina("y ~ w | x : z", df, method=method, learner="glm")
        )


@pytest.mark.parametrize(
    "call", [dina.dina, dina.compare, dina.nonparametric, dina.design_sensitivity]
)
def test_each_entry_point_refuses_a_misspelt_option(df, call):
    with refused("'lerner'", "'learner'"):
        call("y ~ w | x", df, lerner="glm")
