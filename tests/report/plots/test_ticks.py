import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

from dina.report.plots.ticks import Roomy


@pytest.mark.parametrize(
    ("inches", "expected"), [(6, [0.1, 0.2, 0.5, 1, 2, 5, 10]), (1, [0.1, 1, 10])]
)
def test_a_shorter_axis_of_ratios_has_fewer_round_ticks(inches, expected):
    _, ax = pyplot.subplots(figsize=(inches, 2))
    ax.set(xscale="log", xlim=(0.09, 11))
    ax.xaxis.set_major_locator(Roomy(ratio=True))
    assert_allclose(ax.get_xticks(), expected)
