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


def test_a_long_scale_has_every_segment_but_few_lines_and_labels(df):
    df["grade"] = pd.qcut(df["y"], 150, labels=False)
    ax = dina.dina("grade ~ w", df, "ordinal").plot("categories")
    shares = 100 * pd.crosstab(df["grade"], df["w"], normalize="columns")
    assert_allclose(
        [[bar.get_width() for bar in bars] for bars in ax.containers], shares
    )
    assert len(ax.lines) <= 30
    assert len(ax.texts) <= 30
    assert not any(bar.get_linewidth() for bar in ax.patches)
