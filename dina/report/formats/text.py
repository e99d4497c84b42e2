"""Plain text of at most 88 columns."""

import textwrap
from collections.abc import Sequence
from typing import TypeAlias

from dina.report import layout
from dina.report.blocks import (
    Block,
    Caption,
    Fields,
    Figure,
    Footnotes,
    Grid,
    Heading,
    Hint,
    one_line,
)

WIDTH = 88
_WIDEST_LABEL, _NARROWEST = 36, 11
_Columns: TypeAlias = Sequence[Sequence[str]]


def render(blocks: Sequence[Block]) -> str:
    """Set the blocks apart by blank lines."""
    return "\n\n".join(filter(None, map(_text, blocks)))


def _text(block: Block) -> str:
    match block:
        case str():
            return _wrap(block)
        case Hint(text) | Heading(text) | Caption(text) | Figure(caption=text):
            return _wrap(text)
        case Grid():
            return _text_grid(block)
        case Footnotes(lines):
            return _text(Fields([("Note", line) for line in lines]))
        case Fields(pairs):
            width = max((len(label) for label, _ in pairs), default=0) + 2
            return "\n".join(
                _wrap(text, (f"{label}:" if label else "").ljust(width), " " * width)
                for label, text in pairs
            )


def _wrap(text: str, first: str = "", rest: str = "") -> str:
    return textwrap.fill(
        one_line(text),
        WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_on_hyphens=False,
    )


def _text_grid(grid: Grid) -> str:
    heads = [list(map(one_line, heads)) for heads in zip(*grid.heads, strict=True)]
    bodies = list(zip(*grid.body(one_line, "  {}", "{}"), strict=True))
    if _needed(heads, bodies, 1) > WIDTH:
        heads = _narrowed(heads, bodies)
    gap = 2 if _needed(heads, bodies, 2) <= WIDTH else 1
    labels = [*heads[0], *bodies[0]]
    padded = [
        _pad(head, body, gap)
        for head, body in zip(heads[1:], bodies[1:], strict=True)
        if any([*head, *body])
    ]
    # Columns that do not fit go on below, as in R.
    pages: list[list[list[str]]] = [[]]
    for column in padded:
        if sum(len(cells[0]) for cells in (*pages[-1], column)) > WIDTH - 8:
            pages.append([])
        pages[-1].append(column)
    return "\n\n".join(_text_page(labels, page) for page in pages)


def _needed(heads: _Columns, bodies: _Columns, gap: int) -> int:
    widths = (max(map(len, [*a, *b])) for a, b in zip(heads, bodies, strict=True))
    return sum(width + gap for width in widths if width) - gap


def _narrowed(heads: _Columns, bodies: _Columns) -> list[list[str]]:
    """Wrap each heading to its column's figures, and set it at the foot of the header."""
    wrapped = []
    for head, body in zip(heads, bodies, strict=True):
        room = max(layout.longest(head, len), *map(len, body), _NARROWEST)
        wrapped.append(
            [line for text in head for line in layout.wrapped(text, room, len)]
        )
    depth = max(map(len, wrapped))
    return [[""] * (depth - len(lines)) + lines for lines in wrapped]


def _pad(head: Sequence[str], body: Sequence[str], gap: int) -> list[str]:
    width = max(map(len, column := [*head, *body]))
    # A column without a heading, such as the stars, hugs the one before it.
    return [
        cell.rjust(width + gap) if any(head) else f" {cell:{width}}" for cell in column
    ]


def _text_page(labels: Sequence[str], columns: list[list[str]]) -> str:
    room = min(WIDTH - sum(len(column[0]) for column in columns), _WIDEST_LABEL)
    width = max((len(label) for label in labels if len(label) <= room), default=0)
    lines = []
    for label, *cells in zip(labels, *columns, strict=True):
        figures = " " * width + "".join(cells)
        # A long label may run on over empty cells; else it gets a line of its own.
        if len(label) <= max(width, len(figures) - len(figures.lstrip()) - 2):
            lines.append((label + figures[len(label) :]).rstrip())
        else:
            lines += filter(None, [_wrap(label), figures.rstrip()])
    return "\n".join(lines)
