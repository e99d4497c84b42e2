"""Plain text of at most 88 columns."""

import textwrap
from collections.abc import Sequence

from dina.report.blocks import (
    Block,
    Caption,
    Fields,
    Figure,
    Grid,
    Heading,
    Hint,
    Notes,
    one_line,
)

WIDTH = 88
_WIDEST_LABEL = 36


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
        case Notes(lines):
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
    heads = [list(map(one_line, line)) for line in grid.heads]
    labels, *columns = zip(*heads, *grid.body(one_line, "  {}", "{}"), strict=True)
    columns = [column for column in columns if any(column)]
    needed = sum(max(map(len, column)) + 2 for column in (labels, *columns))
    padded = [_pad(column, 2 if needed <= WIDTH + 2 else 1) for column in columns]
    # Columns that do not fit go on below, as in R.
    pages: list[list[list[str]]] = [[]]
    for column in padded:
        if sum(len(one[0]) for one in (*pages[-1], column)) > WIDTH - 8:
            pages.append([])
        pages[-1].append(column)
    return "\n\n".join(_text_page(labels, page) for page in pages)


def _pad(column: Sequence[str], gap: int) -> list[str]:
    width = max(map(len, column))
    # A column without a heading, such as the stars, hugs the one before it.
    return [
        cell.rjust(width + gap) if column[0] else f" {cell:{width}}" for cell in column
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
