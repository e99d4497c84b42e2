import pytest
from matplotlib import pyplot

from tests.helpers import refused
from tests.report.helpers import assert_legible, texts


def test_favours_stand_on_their_sides(colon_table):
    ax = colon_table.plot(favours=("Drug better", "Control better"), xlim=(0.2, 3))
    left, right = (
        t.get_window_extent() for t in texts(ax.figure) if "better" in t.get_text()
    )
    assert left.x1 < ax.transData.transform((1, 0))[0] < right.x0
    assert ax.get_xlim() == (0.2, 3)


@pytest.mark.parametrize("layout", ["tight", "constrained"])
def test_the_forest_keeps_to_its_cell_under_a_layout_engine(colon_table, layout):
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(13, 5), layout=layout)
    colon_table.plot(left, columns=["effect", "p"], title="Panel A")
    right.set_ylabel("Another plot")
    assert_legible(figure)


def test_options_that_cannot_be_drawn(colon_fit, colon_table):
    for expected, call in {
        "to stay legible": lambda: colon_table.plot(
            width=85, columns=["counts", "summary", "effect", "p", "nnt"]
        ),
        "millimetres": lambda: colon_table.plot(width="85mm"),
        "Leave out either": lambda: colon_table.plot(pyplot.subplots()[1], width=85),
        "above zero": lambda: colon_table.plot(xlim=(-1, 1)),
        "left and to the right": lambda: colon_table.plot(favours="Drug"),
        "matplotlib axes": lambda: colon_table.plot(["counts"]),
        "time=": lambda: colon_fit.plot("effect", scale="difference"),
        'scale="difference"': lambda: colon_fit.plot("effect", time=100),
    }.items():
        with refused(expected):
            call()
