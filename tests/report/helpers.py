"""Shared studies and labels, and reading back what was drawn and written."""

import html
import io
import re
from itertools import combinations

import docx
import numpy as np
from matplotlib.text import Text

from tests.helpers import study

NAME = r"<b>cost_$ in % | 5$^{ & \x</b>"
ALL = ["counts", "summary", "effect", "p", "difference", "nnt"]
LABEL = "β-blocker ≥ 5 μg/m², −1 SD, Ångström <b>&_$%#{}~^\\ [中]\x07"


def figures(table):
    return table.tidy(columns=ALL)[1:]


def page_text(path):
    return " ".join(
        html.unescape(re.sub("<[^>]*>", " ", path.read_text("utf-8"))).split()
    )


def trial(n=600):
    """Add to the synthetic study what the designs of trials need."""
    df, rng = study(n), np.random.default_rng(7)
    return df.assign(
        w=rng.integers(2, size=n),
        three=rng.integers(3, size=n),
        age=rng.integers(40, 90, n),
        sex=rng.choice(["F", "M"], n),
        v=rng.uniform(0.5, 2, n),
        years=rng.uniform(0.5, 3, n),
        site=rng.integers(30, size=n),
        s=rng.integers(3, size=n),
        share=rng.beta(2, 3, n),
    )


def texts(figure):
    """List the texts that are drawn."""
    figure.draw_without_rendering()
    ticks = {
        label: axis.get_view_interval().min() <= at <= axis.get_view_interval().max()
        and at in axis.get_majorticklocs()
        for ax in figure.axes
        for axis in (ax.xaxis, ax.yaxis)
        for tick in (*axis.majorTicks, *axis.minorTicks)
        for label, at in [(tick.label1, np.nan_to_num(tick.get_loc() or 0))]
    }
    return [
        one
        for one in figure.findobj(Text)
        if one.get_visible() and one.get_text().strip() and ticks.get(one, True)
    ]


def words(ax):
    """Give all of a figure's text on one line."""
    return " ".join(" ".join(one.get_text().split()) for one in texts(ax.figure))


def assert_legible(figure):
    """No text leaves the figure or meets another."""
    boxes = [(one.get_text(), one.get_window_extent()) for one in texts(figure)]
    page = figure.bbox.padded(1)
    lost = [t for t, box in boxes if not all(map(page.contains, *box.corners().T))]
    assert not lost, lost
    pairs = combinations(boxes, 2)
    met = [(s, t) for (s, a), (t, b) in pairs if a.padded(-0.5).overlaps(b)]
    assert not met, met


def read_word(path):
    """Give a Word file, its tables as lists of cells, and all of its text."""
    document = docx.Document(io.BytesIO(path.read_bytes()))
    tables = [
        [[c.text for c in row.cells] for row in one.rows] for one in document.tables
    ]
    cells = [cell for one in tables for row in one for cell in row]
    return document, tables, " ".join([*(p.text for p in document.paragraphs), *cells])
