"""Fitting a forest plot's table into a width. Lengths are in ems of its type."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.textpath import text_to_path

from dina.errors import DinaError
from dina.numerics.arrays import Floats
from dina.report import layout
from dina.report.tables.sheet import Column, Line, Sheet

POINTS_PER_MM = 72 / 25.4
#: The usual size of type, the size below which text is wrapped first, and journals' limit.
USUAL, SMALL, SMALLEST = 9.0, 7.0, 6.0
GAP, INDENT, MARGIN, LEADING = 0.8, 0.9, 0.5, 1.25
LABELS, PANEL = Column("label", "", ""), Column("panel", "", "")
_LEFT = ("baseline", "counts", "summary")
# The panel's width at each step of `_needs`.
_PANEL = (8.0, 10.0, 14.0, 20.0)
_LONGEST_WORD, _LONGEST_HEADING, _LONGEST_LABEL = 9.0, 11.0, 22.0
# Words in a cell, such as the reason for a gap, may wrap where its figures may not.
_REMARK = re.compile(r"(^| \()[A-Za-z]{2}.*")
_ROW = 1.55
_BEFORE = {"arms": 0.8, "variable": 0.3}


@dataclass(frozen=True)
class Row:
    """A line's text as it is wrapped, and its depth below the header."""

    line: Line
    cells: dict[Column, list[str]]
    top: float
    bottom: float

    @property
    def middle(self) -> float:
        """Give the depth of its marks."""
        return (self.top + self.bottom) / 2


@dataclass(frozen=True)
class Page:
    """A sheet that is set: the size of its type, and each column's width, from the left."""

    sheet: Sheet
    size: float
    widths: dict[Column, float]

    @classmethod
    def natural(cls, sheet: Sheet) -> Self:
        """Give everything all the room that it wants."""
        return cls._of(sheet, USUAL, USUAL * (_needs(sheet)[-1].sum() + 2 * MARGIN))

    @classmethod
    def of_width(cls, sheet: Sheet, millimetres: float, *, chosen: bool) -> Self:
        """Keep the type legible. Unless the columns were `chosen`, some may go for that."""
        points = millimetres * POINTS_PER_MM
        for one, step in _sacrifices(sheet, chosen=chosen):
            needs = _needs(one).sum(axis=1) + 2 * MARGIN
            if needs[step] * SMALLEST <= points:
                size = min(max(points / needs[2], SMALL), points / needs[1], USUAL)
                return cls._of(one, max(size, SMALLEST), points)
        raise DinaError(
            f"These columns need a width of {np.ceil(needs[0] * SMALLEST / POINTS_PER_MM):.0f} "
            f"mm to stay legible, and {millimetres:g} is given. Choose fewer with columns=, or "
            "give a greater width."
        )

    @classmethod
    def within(cls, sheet: Sheet, points: float, most: float = USUAL) -> Self:
        """Fit a width whatever that does to the type."""
        needs = _needs(sheet).sum(axis=1) + 2 * MARGIN
        size = max(
            points / needs[2],
            min(SMALL, points / needs[1]),
            min(SMALLEST, points / needs[0]),
        )
        return cls._of(sheet, min(size, most), points)

    @classmethod
    def _of(cls, sheet: Sheet, size: float, points: float) -> Self:
        room, columns = points / size - 2 * MARGIN, _in_order(sheet)
        widths = dict(
            zip(columns, layout.grown(room, *_needs(sheet)).tolist(), strict=True)
        )
        widths[PANEL] += room - sum(widths.values())
        return cls(sheet, size, widths)

    @property
    def total(self) -> float:
        """Give the width of the table."""
        return sum(self.widths.values())

    def start(self, column: Column) -> float:
        """Give the distance from the table's left edge to a column's."""
        return sum(list(self.widths.values())[: list(self.widths).index(column)])

    def header(self) -> dict[Column, list[str]]:
        """Wrap the headings."""
        return {LABELS: [self.sheet.corner]} | {
            column: wrap(column.name, self.widths[column] - GAP, bold=True)
            + wrap(column.unit, self.widths[column] - GAP, bold=True)
            for column in self.sheet.columns
        }

    def rows(self) -> list[Row]:
        """Wrap each line. A heading may run on over the empty cells beside it."""
        rows: list[Row] = []
        for line in self.sheet.lines:
            nested = self.sheet.is_nested(line)
            room = self.widths[LABELS] if line.interval else self.start(PANEL)
            cells = {
                LABELS: wrap(
                    line.label, room - GAP - INDENT * nested, bold=is_bold(line)
                )
            }
            for column in self.sheet.columns:
                cells[column] = wrap(
                    line.cells.get(column, ""), self.widths[column] - GAP
                )
            top = rows[-1].bottom + _BEFORE.get(line.kind, 0) if rows else 0.3
            height = _ROW + LEADING * (max(1, *map(len, cells.values())) - 1)
            rows.append(Row(line, cells, top, top + height + 0.4 * bool(line.shrunk)))
        return rows


def is_bold(line: Line) -> bool:
    """Tell whether a line's label is bold."""
    return line.kind not in ("level", "outcome")


def wrap(text: str, room: float, *, bold: bool = False) -> list[str]:
    """Break a text into lines of at most so many ems."""
    return layout.wrapped(text, room, ruler(bold=bold)) if text else []


def ruler(*, bold: bool = False) -> Callable[[str], float]:
    """Give a function that measures text in the font of the style in force."""
    font = str(findfont(FontProperties(weight="bold" if bold else "normal")))
    return lambda text: sum(_advance(char, font) for char in text)


@lru_cache(maxsize=4096)
def _advance(char: str, path: str) -> float:
    def width(text: str) -> float:
        font = FontProperties(fname=path, size=10)
        return text_to_path.get_text_width_height_descent(text, font, False)[0] / 10

    if ord(char) not in _characters(path):
        return 1.0
    # At small sizes, hinting makes text a little wider than its outline.
    return 1.03 * (width(f"|{char}|") - width("||"))


@lru_cache(maxsize=16)
def _characters(path: str) -> frozenset[int]:
    return frozenset(get_font(path).get_charmap())


def _in_order(sheet: Sheet) -> list[Column]:
    left = [one for one in sheet.columns if one.choice in _LEFT]
    return [LABELS, *left, PANEL, *(one for one in sheet.columns if one not in left)]


def _needs(sheet: Sheet) -> Floats:
    """Give ``(steps, columns)`` widths: all wrapped, figures whole, comfortable, ample."""
    light, bold = ruler(), ruler(bold=True)

    def longest(
        texts: Sequence[str], width: Callable[[str], float], most: float = _LONGEST_WORD
    ) -> float:
        found = (width(word) for text in texts for word in layout.words(text))
        return min(max(found, default=0), most)

    needs = {PANEL: np.array(_PANEL) - GAP}
    for column in sheet.columns:
        cells = [line.cells.get(column, "") for line in sheet.lines]
        least = max(
            longest([column.name, column.unit], bold), longest(cells, light, np.inf)
        )
        figures = (light(_REMARK.sub("", cell)) for cell in cells)
        snug = max(least, max(figures, default=0))
        heading = min(max(bold(column.name), bold(column.unit)), _LONGEST_HEADING)
        needs[column] = np.array(
            [least, snug, snug, max(snug, heading, *map(light, cells))]
        )
    beside = sum(needs[one][1] + GAP for one in sheet.columns if one.choice in _LEFT)
    least = whole = bold(sheet.corner)
    for line in sheet.lines:
        width = bold if is_bold(line) else light
        extra = INDENT * sheet.is_nested(line) - (0 if line.interval else beside)
        least = max(least, longest([line.label], width) + extra)
        whole = max(whole, min(width(line.label) + extra, _LONGEST_LABEL))
    needs[LABELS] = np.array(
        [least, max(least, min(whole, 7)), max(least, min(whole, 14)), whole]
    )
    return np.transpose([needs[column] for column in _in_order(sheet)]) + GAP


def _sacrifices(sheet: Sheet, *, chosen: bool) -> Iterator[tuple[Sheet, int]]:
    """List ever narrower sheets, each with the step of `_needs` that it must be given."""
    if chosen:
        yield sheet, 0
        return
    yield sheet, 1
    for choice in ("difference", "counts"):
        sheet = replace(sheet, columns=[c for c in sheet.columns if c.choice != choice])
        yield sheet, 0
