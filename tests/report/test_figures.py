"""Figures as a journal needs them, under the styles and layouts that users have."""

import io

import matplotlib
import numpy as np
import pytest
from matplotlib import colors, pyplot
from numpy.testing import assert_allclose

import dina
from tests.helpers import refused
from tests.report.helpers import assert_legible, texts, trial, words

KINDS = [
    "coefficients",
    "forest",
    "effect",
    "distribution",
    "survival",
    "overlap",
    "balance",
]


@pytest.fixture(scope="module")
def fit():
    colon = dina.datasets.load("colon")[::3]
    return dina.dina(
        "Surv(time, status) ~ rx | age + sex : node4", colon, learner="glm"
    )


@pytest.fixture(scope="module")
def table(fit):
    return fit.subgroups(["sex", "node4"], time=1000)


@pytest.mark.parametrize(
    ("width", "columns"),
    [
        (85, None),
        (85, ["counts", "effect", "p"]),
        (180, None),
        (180, ["counts", "summary", "effect", "p", "difference", "nnt"]),
    ],
)
def test_the_forest_is_legible_at_a_journals_widths(table, width, columns):
    title = "A title that is a good deal longer than one narrow column of a journal"
    ax = table.plot(
        width=width, columns=columns, title=title, favours=("Drug", "Control")
    )
    assert 25.4 * ax.figure.get_figwidth() == pytest.approx(width)
    assert min(one.get_fontsize() for one in texts(ax.figure)) >= 6
    assert_legible(ax.figure)
    for shown in (title, "Favours Drug", "Favours Control", "of all the arms at once"):
        assert shown in words(ax)


def test_favours_stand_on_their_sides(table):
    ax = table.plot(favours=("Drug better", "Control better"), xlim=(0.2, 3))
    left, right = (
        t.get_window_extent() for t in texts(ax.figure) if "better" in t.get_text()
    )
    assert left.x1 < ax.transData.transform((1, 0))[0] < right.x0
    assert ax.get_xlim() == (0.2, 3)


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


def test_fonts_are_kept_as_text(table):
    before, figure = dict(matplotlib.rcParams), table.plot(columns="effect").figure
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    figure.savefig(svg := io.BytesIO(), format="svg", bbox_inches="tight")
    assert b"/FontFile2" in pdf.getvalue()
    assert b"/Type3" not in pdf.getvalue()
    assert b">Female</text>" in svg.getvalue()
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize("layout", ["tight", "constrained"])
def test_the_forest_keeps_to_its_cell_under_a_layout_engine(table, layout):
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(13, 5), layout=layout)
    table.plot(left, columns=["effect", "p"], title="Panel A")
    right.set_ylabel("Another plot")
    assert_legible(figure)


def test_its_own_figure_survives_tight_layout(table):
    with matplotlib.rc_context({"figure.autolayout": True}):
        figure = table.plot().figure
    figure.tight_layout()
    assert_legible(figure)


@pytest.mark.parametrize("kind", KINDS)
def test_each_plot_stays_within_the_users_axes_in_a_dark_style(fit, kind):
    with pyplot.style.context("dark_background"):
        figure, ax = pyplot.subplots()
        fit.plot(kind, ax)
        assert_legible(figure)
        inks = [one.get_color() for one in (*texts(figure), *ax.lines)]
    assert min(max(colors.to_rgb(ink)) for ink in inks) > 0.6


def test_the_curve_has_a_rug_and_its_test():
    data = trial()
    for terms, test in (
        ("z", lambda f: f.test_heterogeneity().pvalue),
        ("ns(z, 2) + x", lambda f: f.anova()["p"].iloc[0]),
    ):
        fit = dina.dina(f"y ~ w | {terms}", data)
        ax = fit.plot("effect", x="z")
        assert f"Interaction: p = {test(fit):#.2g}" in words(ax)
    (rug,) = (one.get_xdata() for one in ax.lines if one.get_marker() == "|")
    assert len(rug) > 100
    assert set(rug) <= set(data["z"])


def test_the_absolute_curve_passes_through_the_quarters_differences():
    data = trial(400)
    fit = dina.dina("b ~ w | z + g : x", data, "binomial")
    quarter = (data["z"].rank() - 1) // 100
    x, y = fit.plot("effect", x="z", scale="difference").lines[0].get_data()
    assert_allclose(x[::4], data["z"].groupby(quarter).median())
    assert_allclose(y[::4], 100 * fit.marginal_effects(quarter)["estimate"])
    ax = fit.plot("effect", x="g", scale="difference")
    assert_allclose(
        ax.lines[0].get_ydata(), 100 * fit.marginal_effects("g")["estimate"]
    )
    assert "Risk difference (% points)" in words(ax)


def test_options_that_cannot_be_drawn(fit, table):
    for expected, call in {
        "to stay legible": lambda: table.plot(
            width=85, columns=["counts", "summary", "effect", "p", "nnt"]
        ),
        "millimetres": lambda: table.plot(width="85mm"),
        "Leave out either": lambda: table.plot(pyplot.subplots()[1], width=85),
        "above zero": lambda: table.plot(xlim=(-1, 1)),
        "left and to the right": lambda: table.plot(favours="Drug"),
        "matplotlib axes": lambda: table.plot(["counts"]),
        "time=": lambda: fit.plot("effect", scale="difference"),
        'scale="difference"': lambda: fit.plot("effect", time=100),
    }.items():
        with refused(expected):
            call()
