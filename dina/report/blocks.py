"""The kinds of block that a document is made of. They hold plain text, never markup."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Heading:
    """The title of a report, at depth 0, or of one of its sections."""

    text: str
    depth: int = 1


@dataclass(frozen=True)
class Caption:
    """The title of the table below it.

    Attributes
    ----------
    numbered
        LaTeX counts it among the tables, and `label` is its key for references.
    """

    text: str
    numbered: bool = False
    label: str | None = None


@dataclass(frozen=True)
class Fields:
    """Labelled lines."""

    lines: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Footnotes:
    """The footnotes of what stands above them."""

    lines: Sequence[str]


@dataclass(frozen=True)
class Hint:
    """Advice on the call. It is for the screen, and is left out of what goes to a journal."""

    text: str


@dataclass(frozen=True)
class Figure:
    """A PNG image, its width in millimetres, and its legend."""

    png: bytes
    width: float
    caption: str


@dataclass(frozen=True)
class Grid:
    """A table whose first column holds labels, and whose others hold numbers.

    Attributes
    ----------
    units
        A second line of the header.
    nested
        The rows that stand indented under another; the others are then bold.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    units: Sequence[str] = ()
    nested: frozenset[int] = frozenset()

    @property
    def heads(self) -> list[Sequence[str]]:
        """List the lines of the header."""
        return [self.header, self.units] if self.units else [self.header]

    def is_bold(self, row: int) -> bool:
        """Tell whether a row's label heads others."""
        return bool(self.nested) and row not in self.nested

    def leads(self, row: int) -> bool:
        """Tell whether a row is a heading, with which no page should end."""
        return self.is_bold(row) and (
            row + 1 in self.nested or not any(self.rows[row][1:])
        )

    def span(self, row: int) -> int:
        """Count a row's label and the empty cells that follow it."""
        cells = self.rows[row]
        return next((i for i, cell in enumerate(cells) if i and cell), len(cells))

    def body(
        self, escape: Callable[[str], str], inner: str, outer: str
    ) -> list[list[str]]:
        """Escape the rows, and set each label into the shape for its depth."""
        rows = [list(map(escape, row)) for row in self.rows]
        for i, row in enumerate(rows if self.nested else []):
            row[0] = (inner if i in self.nested else outer).format(row[0])
        return rows

    def part(self, columns: Sequence[int]) -> "Grid":
        """Keep some columns."""

        def kept(cells: Sequence[str]) -> list[str]:
            return [cells[i] for i in columns] if cells else []

        return Grid(
            kept(self.header), list(map(kept, self.rows)), kept(self.units), self.nested
        )


#: A string is a paragraph.
Block: TypeAlias = str | Heading | Caption | Fields | Footnotes | Hint | Figure | Grid


def one_line(text: str) -> str:
    """Replace what would end a line, or what XML forbids."""
    return re.sub(
        r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]", " ", text
    )
