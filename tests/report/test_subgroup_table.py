"""A subgroup table as text, HTML, LaTeX, Markdown and a forest plot."""

import html
import re
from itertools import combinations

import numpy as np
import pytest
from matplotlib import pyplot

import dina
from tests.helpers import study

NAME = r"<b>cost_$ in % | 5$^{ & \x</b>"
LONG = "a very long name of a subgroup " * 3 + "indeed"


@pytest.fixture(scope="module")
def main():
    df = study(600)
    df[NAME] = df["g"].map({"a": "_$a^$", "b": "<i>b|", "c": LONG})
    df["many"] = [f"site {i % 34}" for i in range(600)]
    df["rare"] = np.arange(600) < 14
    return dina.dina("b ~ w | x : z", df, "binomial")


def test_every_form_has_the_same_cells(main):
    table = main.subgroups([NAME, "x"], shrink=True)
    row = table.tidy(exponentiate=True).iloc[4]
    cells = [
        "{events_treated}/{n_treated}".format(**row),
        "{estimate:.2f} ({lower:.2f}, {upper:.2f})".format(**row),
        "{plain_estimate:.2f} ({plain_lower:.2f}, {plain_upper:.2f})".format(**row),
        f"{100 * row['difference']:.1f} (",
    ]
    drawn = "\n".join(one.get_text() for one in table.plot().texts)
    for form in (
        str(table),
        table.as_html(),
        table.as_latex(),
        table.as_markdown(),
        drawn,
    ):
        assert all(cell in form for cell in cells)
    assert max(map(len, str(table).splitlines())) <= 88
    assert not re.search("<[bi]>", table.as_html() + table.as_markdown())
    assert NAME in html.unescape(re.sub("<[^>]*>", "", table.as_html()))
    assert "padding" in table.as_html()
    assert table.as_latex().isascii()
    assert r"\textbf{\textless{}b\textgreater{}cost\_\$" in table.as_latex()
    rows = [line for line in table.as_markdown().splitlines() if line.startswith("|")]
    assert len({len(re.findall(r"(?<!\\)\|", line)) for line in rows}) == 1


@pytest.mark.filterwarnings("ignore:Separation")
@pytest.mark.parametrize(
    ("by", "given"), [("d", False), ([NAME, "many"], False), (NAME, True)]
)
def test_no_text_meets_another_or_leaves_the_figure(main, by, given):
    ax = main.subgroups(by).plot(pyplot.subplots()[1] if given else None)
    ax.figure.draw_without_rendering()
    texts = [one.get_window_extent() for one in (*ax.texts, ax.xaxis.label)]
    assert not any(a.overlaps(b) for a, b in combinations([*texts, ax.bbox], 2))
    assert all(
        ax.figure.bbox.contains(*corner) for one in texts for corner in one.corners()
    )


def test_the_marks(main):
    table = main.subgroups(["g", "rare"])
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


def test_the_fit_draws_the_same_table_for_any_two_arms():
    main = dina.dina("y ~ g | x : z", study())
    row = main.overall(alpha=0.1, contrast=("c", "b")).iloc[0]
    ax = main.plot("forest", by="d", alpha=0.1, contrast=("c", "b"))
    texts = {one.get_text() for one in ax.texts}
    assert {"d", "{estimate:.2f} ({lower:.2f}, {upper:.2f})".format(**row)} <= texts
    assert ax.get_xscale() == "linear"


@pytest.mark.parametrize(
    ("left", "heading"),
    [
        ("Surv(t, d)", "Survival gain"),
        ("Surv(t, d, competing = 1 - d)", "Risk difference"),
    ],
)
def test_the_heading_says_which_way_a_difference_at_a_time_runs(df, left, heading):
    assert f"{heading} at 0.5" in str(
        dina.dina(f"{left} ~ w", df).subgroups("g", time=0.5)
    )
