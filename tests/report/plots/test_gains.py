from numpy.testing import assert_allclose

from tests.helpers import fit


def test_the_curve_of_a_risk_is_the_table_in_percentage_points(df):
    found = fit("b ~ w | 1 : x", df, "binomial").targeting("higher", "x")
    ax = found.plot()
    assert_allclose(ax.lines[0].get_xydata(), found.table[["share", "gain"]] * [1, 100])
    assert ax.get_xlabel() == "Share treated, in order of x"
