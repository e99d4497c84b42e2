import numpy as np
from numpy.testing import assert_allclose

from tests.helpers import fit


def test_the_summary_has_the_facts_and_the_numbers(df):
    df.loc[0, "x"] = np.nan
    result = fit("b ~ w | x : z", df, "binomial")
    printed = str(result.summary())
    assert printed == str(result) == result.summary().as_text()
    for words in (
        "b ~ w | x : z",
        "log odds ratio of b = 1, w 1 against 0",
        "399 used; 1 dropped",
        "0 (reference)",
        "3 given folds",
        "sandwich",
    ):
        assert words in printed
    cells = next(line for line in printed.splitlines() if line.startswith("x ")).split()
    expected = [
        result.params["x"],
        result.bse["x"],
        *np.exp(result.conf_int().loc["x"]),
    ]
    assert_allclose(
        np.array([*cells[1:3], *cells[-2:]], dtype=float), expected, atol=6e-4
    )
