import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import dina


def test_the_bars_are_each_arms_stacked_percentages(df):
    df["grade"] = np.digitize(df["y"], [-1, 0, 1])
    ax = dina.dina("grade ~ w", df, "ordinal").plot("categories")
    shares = 100 * pd.crosstab(df["grade"], df["w"], normalize="columns")
    assert_allclose([[bar.get_width() for bar in one] for one in ax.containers], shares)
    assert_allclose(
        [[bar.get_x() for bar in one] for one in ax.containers],
        shares.cumsum() - shares,
        atol=1e-9,
    )
