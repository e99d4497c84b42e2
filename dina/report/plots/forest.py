"""The forest plot, laid out as medical journals print it.

The axes hold the intervals, and the table stands in their margins. The whole takes the
place that the axes were given, wherever a layout engine moves that.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.gridspec import SubplotSpec
from matplotlib.patches import ConnectionPatch
from matplotlib.transforms import Bbox, ScaledTranslation, Transform

from dina.errors import DinaError, quoted
from dina.report.plots import marks, style
from dina.report.plots.typesetting import (
    GAP,
    INDENT,
    LABELS,
    LEADING,
    MARGIN,
    PANEL,
    Page,
    Row,
    is_bold,
    wrap,
)
from dina.report.tables.sheet import Axis, Column, Sheet

_WIDEST = 2_000
# In ems: the depth of the arrows below the panel, and their length.
_ARROWS, _ARROW = 2.4, 4.0
# On a screen, hinting makes a long line of small type wider than its outlines.
_LINE = 0.91
_VERDICT = re.compile(
    r"favou?r|\b(better|worse|benefit|harm)|^(lower|higher|fewer|more)\b.* with ",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Choices:
    """The options of a forest plot that are not those of its table; see `Subgroups.plot`."""

    favours: Sequence[str] | None = None
    xlim: Sequence[float] | None = None
    title: str | None = None
    width: float | None = None

    def check(self, ax: object, axis: Axis) -> None:
        """Refuse what cannot be drawn."""
        if ax is not None and not isinstance(ax, Axes):
            raise DinaError(
                f"ax must be matplotlib axes, not {quoted(ax)}. Give the other options by keyword."
            )
        if not (self.favours is None or _is_pair(self.favours, str)):
            raise DinaError(
                "favours names what lies to the left and to the right of no effect, as in "
                f"('Aspirin', 'Placebo'); got {quoted(self.favours)}."
            )
        least = 0 if axis.ratio else -np.inf
        if self.xlim is not None and not (
            _is_pair(self.xlim, Real) and least < self.xlim[0] < self.xlim[1] < np.inf
        ):
            raise DinaError(
                f"xlim must be two rising {'ratios, above zero' if axis.ratio else 'numbers'}, "
                f"such as {(0.25, 4) if axis.ratio else (-1, 1)}; got {quoted(self.xlim)}."
            )
        if not isinstance(self.title, str | None):
            raise DinaError(f"title must be text, not {quoted(self.title)}.")
        if self.width is None:
            return
        if not (isinstance(self.width, Real) and 0 < float(self.width) <= _WIDEST):
            raise DinaError(
                f"width is in millimetres, such as 85 or 180; got {quoted(self.width)}."
            )
        if ax is not None:
            raise DinaError("width sizes a new figure. Leave out either it or ax.")


def _is_pair(given: object, kind: type) -> bool:
    if not isinstance(given, tuple | list | np.ndarray):
        return False
    return len(given) == 2 and all(isinstance(item, kind) for item in given)


def forest(
    sheet: Sheet, ax: Axes | None, choices: Choices, *, chosen: bool, shown: bool = True
) -> Axes:
    """Draw a sheet, whose columns may have been `chosen`; give the axes of its intervals."""
    if (axis := sheet.axis) is None:
        raise DinaError(
            "These outcomes have ratios and differences, which no one axis can show. Make a "
            "table of each kind, and plot the two."
        )
    choices.check(ax, axis)
    if ax is not None:
        return _within(ax, sheet, axis, choices).draw(ax)
    page = Page.natural(sheet)
    if choices.width is not None:
        page = Page.of_width(sheet, float(choices.width), chosen=chosen)
    plan = _Forest(page, axis, choices)
    inches = (page.total + 2 * MARGIN) * page.size / 72, plan.height * page.size / 72
    figure = style.new_figure(inches, "none", shown=shown)
    figure.subplots_adjust(0, 0, 1, 1)
    return plan.draw(figure.subplots(), Bbox.unit())


def _within(ax: Axes, sheet: Sheet, axis: Axis, choices: Choices) -> "_Forest":
    """Take the largest type at which the whole fits the place of the axes."""
    place = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    width, height = np.array(place.size) * 72 / ax.figure.dpi
    plan = _Forest(Page.within(sheet, width), axis, choices)
    while plan.height * plan.page.size > height and plan.page.size > 1:
        plan = _Forest(Page.within(sheet, width, 0.95 * plan.page.size), axis, choices)
    return plan


@dataclass(frozen=True)
class _Inset:
    """Keeps axes so many points inside their place: left, bottom, right and top.

    The place is a fixed `frame`, or else wherever the figure's layout has put them.
    """

    margins: Sequence[float]
    spec: SubplotSpec | None
    frame: Bbox | None

    def __call__(self, ax: Any, renderer: object) -> Bbox:
        place = (self.frame or ax.get_position(original=True)).get_points()
        per_point = ax.figure.dpi / 72 / np.array(ax.figure.bbox.size)
        return Bbox(place + np.reshape(self.margins, (2, 2)) * per_point * [[1], [-1]])

    def get_subplotspec(self) -> SubplotSpec | None:
        """Tell `tight_layout` which cell the axes belong to."""
        return self.spec


class _Forest:
    """All the text of one figure, wrapped, and the depths at which it stands."""

    def __init__(self, page: Page, axis: Axis, choices: Choices) -> None:
        self.page, self.axis, sheet = page, axis, page.sheet
        self.header, self.rows = page.header(), page.rows()
        self.left = page.start(PANEL) + GAP / 2
        self.panel = page.widths[PANEL] - GAP
        self.right = page.total - self.left - self.panel
        low, high = (
            choices.xlim
            if choices.xlim is not None
            else marks.limits(sheet.lines, ratio=axis.ratio)
        )
        self.limits = low, high
        self.null = float(np.clip(axis.ratio, low, high))
        link = np.log if axis.ratio else np.positive
        null = self.left + self.panel * (link(self.null) - link(low)) / (
            link(high) - link(low)
        )
        sides = (
            axis.sides if choices.favours is None else map(_favouring, choices.favours)
        )
        self.rooms = null - GAP, page.total - null - GAP
        self.sides = [
            wrap(text, min(room, 16))
            for text, room in zip(sides, self.rooms, strict=True)
        ]
        self.name = wrap(axis.name, self.panel + 2 * min(self.left, self.right))
        self.title = wrap(choices.title or "", _LINE * page.total, bold=True)
        self.notes = [
            line
            for note in _footnotes(sheet)
            for line in wrap(note, _LINE * page.total)
        ]

        self.head = 0.8 + LEADING * max(2, *map(len, self.header.values()))
        self.above = (
            MARGIN + self.head + (LEADING * len(self.title) + 0.6) * bool(self.title)
        )
        self.name_at = _ARROWS + 1.0 + LEADING * max(map(len, self.sides))
        self.foot = self.name_at + LEADING * len(self.name) + 0.5
        self.below = self.foot + 0.5 + LEADING * len(self.notes) + MARGIN
        self.depth = self.rows[-1].bottom + 0.3
        self.height = self.above + self.depth + self.below

    def draw(self, ax: Axes, frame: Bbox | None = None) -> Axes:
        """Fill a frame within the figure, by default the place of the axes."""
        size = self.page.size
        margins = (self.left + MARGIN, self.below, self.right + MARGIN, self.above)
        inset = _Inset(
            [size * margin for margin in margins], ax.get_subplotspec(), frame
        )
        ax.set_axes_locator(inset)
        ax.apply_aspect(inset(ax, None))
        ax.set(xlim=self.limits, ylim=(self.depth, 0), yticks=[], facecolor="none")
        marks.draw(ax, self.rows, size, ratio=self.axis.ratio)
        style.effect_scale(ax, "x", ratio=self.axis.ratio)
        ax.grid(visible=False)
        ax.spines[["left", "top", "right"]].set_visible(False)
        ax.spines["bottom"].set(visible=True, color=style.ink(), linewidth=0.8)
        ax.tick_params(
            labelsize=size, colors=style.ink(), direction="out", length=0.35 * size, pad=0.3 * size,
            width=0.8, bottom=True, top=False,
        )  # fmt: skip
        self._table(ax)
        self._around(ax)
        return ax

    def _at(self, ax: Axes, base: Transform, right: float, up: float = 0) -> Transform:
        """Shift a transform by so many ems."""
        inches = self.page.size / 72
        return base + ScaledTranslation(
            right * inches, up * inches, ax.figure.dpi_scale_trans
        )

    def _font(self, **more: Any) -> dict[str, Any]:
        return {
            "fontsize": self.page.size,
            "color": style.ink(),
            "fontweight": "normal",
            **more,
        }

    def _table(self, ax: Axes) -> None:
        weight = "normal" if self.page.compact else "bold"
        for column, head in self.header.items():
            side, shift, align = self._anchor(column)
            font = self._font(ha=align, va="bottom", fontweight=weight)
            ax.text(
                side,
                1,
                _joined(head),
                transform=self._at(ax, ax.transAxes, shift, 0.4),
                **font,
            )
            for row in self.rows:
                if row.cells[column]:
                    self._cell(ax, row, column)

    def _cell(self, ax: Axes, row: Row, column: Column) -> None:
        (side, shift, align), line = self._anchor(column), row.line
        font = self._font(ha=align, va="center_baseline")
        if column == LABELS:
            shift += INDENT * self.page.sheet.is_nested(line)
            font["fontweight"] = "bold" if is_bold(line) else "normal"
            font["color"] = (
                style.colour(line.arm) if line.kind == "arms" else font["color"]
            )
        if len(row.cells[column]) > 1:
            font["va"] = "center"
        where = self._at(ax, ax.get_yaxis_transform(), shift)
        ax.text(side, row.middle, _joined(row.cells[column]), transform=where, **font)

    def _anchor(self, column: Column) -> tuple[int, float, str]:
        """Give the edge of the panel that a column keeps to, its distance, and its alignment."""
        if column == LABELS:
            return 0, -self.left, "left"
        end = self.page.start(column) + self.page.widths[column] - self.left
        return (0, end - GAP, "right") if end < 0 else (1, end - self.panel, "right")

    def _around(self, ax: Axes) -> None:
        """Add the rules, the arrows, the axis's name, the title and the notes."""
        for y, up in ((1, self.head), (1, 0), (0, -self.foot)):
            ends = (self._at(ax, ax.transAxes, x, up) for x in (-self.left, self.right))
            ax.add_artist(
                ConnectionPatch(
                    (0, y), (1, y), *ends, lw=0.7, color=style.ink(), clip_on=False
                )
            )
        null, base = (self.null, 0), ax.get_xaxis_transform()
        for way, room, lines in zip((-1, 1), self.rooms, self.sides, strict=True):
            if not lines:
                continue
            ends = (
                self._at(ax, base, way * x, -_ARROWS)
                for x in (GAP / 2, min(_ARROW, room))
            )
            arrow = ConnectionPatch(
                null, null, *ends, arrowstyle="-|>", mutation_scale=self.page.size
            )
            ax.add_artist(arrow).set(color=style.ink(), linewidth=0.7, clip_on=False)
            where = self._at(ax, base, way * GAP / 2, -_ARROWS - 0.6)
            align = "left" if way > 0 else "right"
            ax.text(
                *null, _joined(lines), **self._font(transform=where, ha=align, va="top")
            )
        ax.set_xlabel(_joined(self.name), **self._font())
        ax.xaxis.set_label_coords(0.5, 0, self._at(ax, ax.transAxes, 0, -self.name_at))
        where = self._at(ax, ax.transAxes, -self.left, -self.foot - 0.5)
        ax.text(
            0,
            0,
            _joined(self.notes),
            **self._font(transform=where, ha="left", va="top"),
        )
        if self.title:
            where = self._at(ax, ax.transAxes, -self.left, self.head + 0.5)
            font = self._font(
                transform=where, ha="left", va="bottom", fontweight="bold"
            )
            ax.set_title(_joined(self.title), loc="center", x=0, y=1, **font)


def _joined(lines: Sequence[str]) -> str:
    return style.literal("\n".join(lines))


def _favouring(text: str) -> str:
    """Complete an arm's name; a text that is a verdict already is left alone."""
    return text if not text or _VERDICT.search(text) else f"Favours {text}"


def _footnotes(sheet: Sheet) -> list[str]:
    kinds = {line.kind for line in sheet.lines}
    key = {
        "Squares have areas in proportion to precision.": kinds & {"level", "outcome"},
        "The diamond and the dotted line show the overall effect.": "overall" in kinds,
        "Hollow marks are Firth's estimates.": any(line.firth for line in sheet.lines),
    }
    return [" ".join(text for text, drawn in key.items() if drawn), *sheet.footnotes]
