import numpy as np
import pytest
from matplotlib import colors
from numpy.testing import assert_allclose

import dina
from tests.helpers import study
from tests.report.helpers import trial, words


def test_the_marks(awkward_levels):
    table = awkward_levels.subgroups(["g", "rare"])
    ax, rows = table.plot(), table.tidy(exponentiate=True)
    marks = {
        mark: [one.get_xdata()[0] for one in ax.lines if one.get_marker() == mark]
        for mark in "s<>"
    }
    low, high = ax.get_xlim()
    assert ax.get_xscale() == "log"
    assert marks["s"] == rows["estimate"][1:].tolist()
    assert marks["<"] == [low] * (rows["lower"] < low).sum()
    assert marks[">"] == [high] * (rows["upper"] > high).sum()
    assert marks["<"] + marks[">"]
    assert ax.collections[0].get_segments()[0][0, 0] == rows["estimate"][0]
    assert any(list(one.get_xdata()) == [1, 1] for one in ax.lines)


def test_a_squares_area_is_its_precision():
    table = dina.dina("y ~ w", trial()).subgroups(["g", "age > 80"])
    sides = [
        one.get_markersize() for one in table.plot().lines if one.get_marker() == "s"
    ]
    precision = table.tidy()["se"][1:] ** -2
    assert_allclose(
        np.square(sides) / max(sides) ** 2, precision / precision.max(), rtol=0.06
    )


def test_firths_estimate_is_drawn_and_marked():
    data = trial(300)
    data.loc[(data["g"] == "a") & (data["w"] == 1), "b"] = 0
    with pytest.warns(dina.DinaWarning, match="Firth"):
        table = dina.dina("b ~ w", data, "binomial").subgroups("g")
    ax = table.plot()
    faces = [one.get_markerfacecolor() for one in ax.lines if one.get_marker() == "s"]
    assert [colors.same_color(face, "white") for face in faces] == [True, False, False]
    for form in (words(ax), str(table), table.as_latex(), table.as_html()):
        assert ") (Firth)" in form


def test_the_line_of_a_pooled_effect_passes_the_studies_above_it():
    ax = dina.dina("y ~ w | x", study(600)).meta_analysis("g").plot("x")
    dotted = [c for c in ax.collections if c.get_linestyle()[0][1] is not None]
    (((_, top), (_, bottom)),) = dotted[0].get_segments()
    assert abs(bottom - top) > 3
