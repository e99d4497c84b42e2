"""Fitting a forest plot's table into a width. Lengths are in ems of its type."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.textpath import text_to_path

from dina.errors import DinaError, warn
from dina.numerics.arrays import Floats
from dina.report import layout
from dina.report.tables.sheet import Column, Line, Sheet

POINTS_PER_MM = 72 / 25.4
#: The usual size of type, the size below which text is wrapped first, and journals' limit.
USUAL, SMALL, SMALLEST = 9.0, 7.0, 6.0
_ILLEGIBLE = 5.0
GAP, INDENT, MARGIN, LEADING = 0.8, 0.9, 0.5, 1.32
LABELS, PANEL = Column("label", "", ""), Column("panel", "", "")
_LEFT = ("baseline", "counts", "summary")
# Steps of width: long words are hyphenated; words are whole; figures are on one line; so are
# most labels; nothing is wrapped. The panel has a width at each.
_BROKEN, _WRAPPED, _SNUG, _EASY, _AMPLE = range(5)
_PANEL = (7.0, 8.0, 10.0, 14.0, 20.0)
_BROKEN_HEADING, _BROKEN_LABEL = 4.6, 7.0
_LONGEST_WORD, _LONGEST_HEADING, _LONGEST_LABEL = 10.0, 11.0, 22.0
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
    """A sheet that is set: the size of its type, and each column's width, from the left.

    A `compact` page saves width by a header that is not bold.
    """

    sheet: Sheet
    size: float
    widths: dict[Column, float]
    compact: bool = False

    @classmethod
    def natural(cls, sheet: Sheet) -> Self:
        """Give everything all the room that it wants."""
        return cls._of(sheet, USUAL, USUAL * _totals(sheet)[_AMPLE])

    @classmethod
    def of_width(cls, sheet: Sheet, millimetres: float, *, chosen: bool) -> Self:
        """Keep the type legible. Unless the columns were `chosen`, some may go for that."""
        points = millimetres * POINTS_PER_MM
        for variant, compact, step in _sacrifices(sheet, chosen=chosen):
            sizes = points / _totals(variant, compact=compact)
            if sizes[step] >= SMALLEST:
                size = min(max(sizes[_EASY], SMALL), sizes[_SNUG], USUAL)
                return cls._of(variant, max(size, SMALLEST), points, compact=compact)
        text = (
            f"These columns need a width of {np.ceil(millimetres * SMALLEST / sizes[step]):.0f} mm "
            f"to stay legible, and {millimetres:g} is given. Choose fewer with columns=, or give "
            "a greater width."
        )
        if sizes[step] < _ILLEGIBLE:
            raise DinaError(text)
        warn(text)
        return cls._of(variant, sizes[step], points, compact=True)

    @classmethod
    def within(cls, sheet: Sheet, points: float, most: float = USUAL) -> Self:
        """Fit a width whatever that does to the type."""
        sizes = points / _totals(sheet)
        size = max(
            sizes[_EASY], min(SMALL, sizes[_SNUG]), min(SMALLEST, sizes[_WRAPPED])
        )
        return cls._of(sheet, min(size, most), points)

    @classmethod
    def _of(
        cls, sheet: Sheet, size: float, points: float, *, compact: bool = False
    ) -> Self:
        room = points / size - 2 * MARGIN
        grown = layout.grown(room, *_needs(sheet, compact=compact))
        widths = dict(zip(_in_order(sheet), grown.tolist(), strict=True))
        widths[PANEL] += room - sum(widths.values())
        return cls(sheet, size, widths, compact)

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
            column: wrap(column.name, self.widths[column] - GAP, bold=not self.compact)
            + wrap(column.unit, self.widths[column] - GAP, bold=not self.compact)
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
    left = [column for column in sheet.columns if column.choice in _LEFT]
    return [
        LABELS,
        *left,
        PANEL,
        *(column for column in sheet.columns if column not in left),
    ]


def _totals(sheet: Sheet, *, compact: bool = False) -> Floats:
    return _needs(sheet, compact=compact).sum(axis=1) + 2 * MARGIN


def _needs(sheet: Sheet, *, compact: bool) -> Floats:
    """Give each column's width at each step, ``(steps, columns)``."""
    light, header = ruler(), ruler(bold=not compact)
    needs = {PANEL: np.array(_PANEL) - GAP}
    for column in sheet.columns:
        cells = [line.cells.get(column, "") for line in sheet.lines]
        word = min(layout.longest([column.name, column.unit], header), _LONGEST_WORD)
        least = max(word, figure := layout.longest(cells, light))
        snug = max(least, *(light(layout.figures(cell)) for cell in cells))
        heading = min(max(header(column.name), header(column.unit)), _LONGEST_HEADING)
        broken, ample = (
            max(min(word, _BROKEN_HEADING), figure),
            max(snug, heading, *map(light, cells)),
        )
        needs[column] = np.array([broken, least, snug, snug, ample])
    beside = sum(
        needs[column][_BROKEN] + GAP
        for column in sheet.columns
        if column.choice in _LEFT
    )
    least = whole = header(sheet.corner)
    for line in sheet.lines:
        width = ruler(bold=is_bold(line))
        extra = INDENT * sheet.is_nested(line) - (0 if line.interval else beside)
        least = max(
            least, min(layout.longest([line.label], width), _LONGEST_WORD) + extra
        )
        whole = max(whole, min(width(line.label) + extra, _LONGEST_LABEL))
    needs[LABELS] = np.array(
        [min(least, _BROKEN_LABEL), least, *np.clip([7, 14], least, whole), whole]
    )
    return np.transpose([needs[column] for column in _in_order(sheet)]) + GAP


def _sacrifices(sheet: Sheet, *, chosen: bool) -> Iterator[tuple[Sheet, bool, int]]:
    """List ever narrower sheets, each with its compactness and the least step it may have."""
    yield sheet, False, _SNUG
    for choice in ("",) if chosen else ("difference", "counts"):
        sheet = replace(sheet, columns=[c for c in sheet.columns if c.choice != choice])
        yield sheet, False, _SNUG
        yield _abbreviated(sheet), True, _WRAPPED
    yield _abbreviated(sheet), True, _BROKEN


def _abbreviated(sheet: Sheet) -> Sheet:
    """Move the word "interaction", which is wider than any p-value, to a footnote."""
    short = {
        column: column._replace(name="P*", unit=column.unit.replace("interaction", ""))
        for column in sheet.columns
        if column.choice == "p" and "interaction" in column.name + column.unit
    }
    return replace(
        sheet,
        columns=[short.get(column, column) for column in sheet.columns],
        lines=[
            replace(
                line, cells={short.get(c, c): text for c, text in line.cells.items()}
            )
            for line in sheet.lines
        ],
        notes=[*[("p", "* P for interaction.")] * bool(short), *sheet.notes],
    )
