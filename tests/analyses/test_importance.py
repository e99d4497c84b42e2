import pytest

from tests.analyses.helpers import flexible_fit


def test_the_spread_of_a_linear_effect_is_its_slope_times_the_deviation(df):
    table = flexible_fit().importance
    assert table.index.tolist() == ["x", "z"]
    assert table.loc["x", "spread"] == pytest.approx(2.3 * df["x"].std(), rel=0.15)
    assert table.loc["x", "share"] > 0.95
    assert table["share"].sum() == pytest.approx(1)
