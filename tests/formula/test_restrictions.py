import numpy as np
import pandas as pd
import pytest

from tests.helpers import fit, refused


@pytest.mark.parametrize(
    ("hypothesis", "matrix", "values"),
    [
        ("x = z = 0", [[0, 1, 0, 0, 0], [0, 0, 1, 0, 0]], [0, 0]),
        ("x = -1", [0, 1, 0, 0, 0], [-1]),
        ("x = -z", [0, 1, 1, 0, 0], [0]),
        ("-(x - 2 * z) / 4 == 1e-1 - `g[T.b]`", [0, -0.25, 0.5, 1, 0], [0.1]),
        (["x", "g[T.b]-g[T.c]"], [[0, 1, 0, 0, 0], [0, 0, 0, 1, -1]], [0, 0]),
        ({"x + z": 2}, [0, 1, 1, 0, 0], [2]),
        (pd.Series({"z": 1, "x": 2}), [0, 2, 1, 0, 0], [0]),
    ],
)
def test_a_hypothesis_is_read_by_the_same_parser(df, hypothesis, matrix, values):
    result, matrix = fit("y ~ w | x + z + g", df), np.atleast_2d(matrix)
    gap = matrix @ result.params - values
    right = gap @ np.linalg.solve(matrix @ result.cov_params() @ matrix.T, gap)
    test = result.wald_test(hypothesis)
    assert (test.statistic, test.df) == pytest.approx((right, len(matrix)))


def test_a_hypothesis_that_is_not_linear_is_refused(df):
    result = fit("y ~ w | x + g", df)
    for hypothesis in (
        "x > 0",
        "x * x = 0",
        "1 / x = 1",
        "x / 0",
        "x = 0 < 1",
        "x = (g[T.b] = 0)",
        "()",
        [1, 0],
        [],
    ):
        with refused("not a linear hypothesis"):
            result.wald_test(hypothesis)
    with refused("'g[T.z]'", "Did you mean"):
        result.wald_test("g[T.z] = 0")
