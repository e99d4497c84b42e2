import numpy as np
from numpy.testing import assert_allclose

from tests.helpers import fit


def test_the_love_plot_has_the_balance_with_the_worst_first(df):
    result = fit("y ~ w | z + x", df)
    table = result.diagnostics().balance[["before", "after"]].abs().loc[["x", "z"]]
    ax = result.plot("balance")
    assert [one.get_text() for one in ax.get_yticklabels()] == ["x", "z"]
    assert_allclose([one.get_xdata() for one in ax.lines[:2]], table.T)


def test_each_arms_histogram_holds_its_known_propensities(df):
    df["e"] = np.where(df["x"] > 0, 0.71, 0.31)
    ax = fit("y ~ w | x", df, propensity="e").plot("overlap")
    for arm, steps in enumerate(ax.patches[::2]):
        heights, edges, _ = steps.get_data()
        own = df.loc[df["w"] == arm, "e"]
        assert_allclose(heights, 100 * np.histogram(own, edges)[0] / len(own))
    assert len(ax.patches) == 4
