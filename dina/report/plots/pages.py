"""Figures as images that fit a report's page, whatever style is in force."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import matplotlib
import matplotlib.figure
import matplotlib.style
from matplotlib.axes import Axes

from dina.report import layout
from dina.report.blocks import Figure
from dina.report.plots import marks, style
from dina.report.plots.forest import Choices, forest
from dina.report.plots.typesetting import Page
from dina.report.tables.sheet import Line, Sheet

_WIDTH, _DPI = 170, 300
# In points: what a page leaves for a forest's rows, beside its header, notes and legend.
_ROWS = 450
_PANEL_HEIGHT, _PANEL_ROWS = 2.3, 3


def forests(sheet: Sheet, choices: Choices) -> list[Figure]:
    """Draw a sheet's forest on as many pages as it needs, all with the same axis."""
    assert sheet.axis is not None
    lines, figures = sheet.lines, []
    choices.check(None, sheet.axis)
    width = float(choices.width or _WIDTH)
    if choices.xlim is None:
        choices = replace(choices, xlim=marks.limits(lines, ratio=sheet.axis.ratio))
    choices = replace(choices, width=width)
    with _for_print():
        page = Page.of_width(sheet, width, chosen=False)
        heights = [page.size * (row.bottom - row.top + 0.1) for row in page.rows()]
        costs = [
            {"arms": 0, "variable": 1, "level": 2}.get(line.kind, 0)
            + 4 * (not before.interval)
            for before, line in zip([lines[0], *lines], lines, strict=False)
        ]
        for chunk in layout.chunks(heights, _ROWS, costs):
            part = replace(
                sheet, lines=[*_headings_over(sheet, chunk.start), *lines[chunk]]
            )
            ax = forest(part, None, choices, chosen=False, shown=False)
            caption = f"{sheet.title}, by subgroup{' (continued)' * bool(chunk.start)}."
            figures.append(Figure(_png(ax.figure.figure), min(width, _WIDTH), caption))
    return figures


def _headings_over(sheet: Sheet, start: int) -> Iterator[Line]:
    """Repeat, at the top of a page, the headings that its first line stands under."""
    kinds = {"level": ("arms", "variable"), "variable": ("arms",)}
    for kind in kinds.get(sheet.lines[start].kind, ()):
        yield from [line for line in sheet.lines[:start] if line.kind == kind][-1:]


def single(draw: Callable[[Axes], object], height: float, caption: str) -> Figure:
    """Give one plot the page's width and so many inches, with room for all its labels."""
    with _for_print():
        figure = style.new_figure((_WIDTH / 25.4, height), "constrained", shown=False)
        draw(figure.subplots())
        return Figure(_png(figure), _WIDTH, caption)


def panels(
    drawings: Sequence[Callable[[Axes], object]], across: int, caption: str
) -> list[Figure]:
    """Set plots side by side, on as many pages as they need."""
    figures = []
    with _for_print():
        for chunk in (
            layout.chunks([1] * -(-len(drawings) // across), _PANEL_ROWS)
            if drawings
            else []
        ):
            on_page, rows = (
                drawings[across * chunk.start : across * chunk.stop],
                chunk.stop - chunk.start,
            )
            inches = _WIDTH / 25.4, _PANEL_HEIGHT * rows
            figure = style.new_figure(inches, "none", shown=False)
            # Fixed margins, since a layout engine would take as long as the drawing.
            right = 0.98 if across > 1 else 0.7
            figure.subplots_adjust(0.1, 0.22 / rows, right, 1 - 0.1 / rows, 0.26, 0.47)
            for i, draw in enumerate(on_page):
                draw(figure.add_subplot(rows, across, i + 1, in_layout=False))
            figures.append(
                Figure(_png(figure), _WIDTH, "Continued." if chunk.start else caption)
            )
    return figures


@contextmanager
def _for_print() -> Iterator[None]:
    """Keep only the user's typefaces, which their labels may need."""
    faces: Any = dict(matplotlib.rcParams.find_all(r"^font\.(family|serif|sans-serif)"))
    with matplotlib.style.context(["default", faces, {"font.size": 8}]):
        yield


def _png(figure: matplotlib.figure.Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=_DPI, pil_kwargs={"compress_level": 2})
    return file.getvalue()
