import io

import matplotlib
import pytest
from matplotlib import colors, pyplot

from tests.helpers import fit
from tests.report.helpers import assert_legible, texts

COMMON_KINDS = [
    "coefficients",
    "forest",
    "effect",
    "distribution",
    "overlap",
    "balance",
]
KINDS = [
    "coefficients",
    "forest",
    "effect",
    "distribution",
    "survival",
    "overlap",
    "balance",
]


@pytest.mark.parametrize("kind", COMMON_KINDS)
def test_each_plot_draws_on_new_or_given_axes(awkward, df, kind):
    ax = awkward.plot(kind)
    ax.figure.canvas.draw()
    assert ax.has_data()
    _, given = pyplot.subplots()
    assert fit("y ~ w | g + C(d)", df).plot(kind, ax=given) is given


def test_fonts_are_kept_as_text(colon_table):
    before, figure = (
        dict(matplotlib.rcParams),
        colon_table.plot(columns="effect").figure,
    )
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    figure.savefig(svg := io.BytesIO(), format="svg", bbox_inches="tight")
    assert b"/FontFile2" in pdf.getvalue()
    assert b"/Type3" not in pdf.getvalue()
    assert b">Female</text>" in svg.getvalue()
    assert dict(matplotlib.rcParams) == before


def test_its_own_figure_survives_tight_layout(colon_table):
    with matplotlib.rc_context({"figure.autolayout": True}):
        figure = colon_table.plot().figure
    figure.tight_layout()
    assert_legible(figure)


@pytest.mark.parametrize("kind", KINDS)
def test_each_plot_stays_within_the_users_axes_in_a_dark_style(colon_fit, kind):
    with pyplot.style.context("dark_background"):
        figure, ax = pyplot.subplots()
        colon_fit.plot(kind, ax)
        assert_legible(figure)
        inks = [one.get_color() for one in (*texts(figure), *ax.lines)]
    assert min(max(colors.to_rgb(ink)) for ink in inks) > 0.6
