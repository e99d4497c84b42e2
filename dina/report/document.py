"""A few kinds of block, rendered as text, HTML, LaTeX or Markdown.

Blocks hold plain text, and each renderer escapes all of it.
"""

import html
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

WIDTH = 88
_WIDEST_LABEL = 36
_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # Bare, these would be read as arguments of the line break before them.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


@dataclass(frozen=True)
class Fields:
    """Labelled lines."""

    lines: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Grid:
    """A table whose first column holds labels, and whose others hold numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


Block: TypeAlias = str | Fields | Grid


class Document:
    """Something to read. It prints as text, and shows as HTML in a notebook."""

    def blocks(self) -> Sequence[Block]:
        """List the content."""
        raise NotImplementedError

    def as_text(self) -> str:
        """Render as text of at most 88 columns."""
        return "\n\n".join(map(_text, self.blocks()))

    def as_html(self) -> str:
        """Render as HTML."""
        return "\n".join(['<div class="dina">', *map(_html, self.blocks()), "</div>"])

    def as_latex(self) -> str:
        """Render as LaTeX, which needs no package."""
        return "\n\n\\medskip\n".join(map(_latex, self.blocks())) + "\n"

    def as_markdown(self) -> str:
        """Render as GitHub's Markdown."""
        return "\n\n".join(map(_markdown, self.blocks())) + "\n"

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Document):
    """A summary: `as_text`, `as_html`, `as_latex` or `as_markdown`."""

    _blocks: Sequence[Block]

    def blocks(self) -> Sequence[Block]:
        return self._blocks


def escape_html(text: str) -> str:
    """Keep text from being read as HTML, or by a notebook as mathematics."""
    return html.escape(text).replace("$", "<span>$</span>")


def escape_latex(text: str) -> str:
    """Keep text from being read as LaTeX."""
    return "".join(_LATEX.get(char, char) for char in _one_line(text))


def _escape_markdown(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]|$~#]", r"\\\g<0>", _one_line(text))
    return html.escape(escaped, quote=False)


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)


def _wrap(text: str, first: str = "", rest: str = "") -> str:
    return textwrap.fill(
        _one_line(text),
        WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_on_hyphens=False,
    )


def _text(block: Block) -> str:
    if isinstance(block, str):
        return _wrap(block)
    if isinstance(block, Grid):
        return _text_grid(block)
    width = max(len(label) for label, _ in block.lines) + 2
    return "\n".join(
        _wrap(text, (f"{label}:" if label else "").ljust(width), " " * width)
        for label, text in block.lines
    )


def _text_grid(grid: Grid) -> str:
    labels, *columns = zip(grid.header, *grid.rows, strict=True)
    labels = tuple(map(_one_line, labels))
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
        if len(label) > room:
            lines.append(_wrap(label))
        lines.append(
            (
                (label if len(label) <= room else "").ljust(width) + "".join(cells)
            ).rstrip()
        )
    return "\n".join(lines)


def _html(block: Block) -> str:
    def row(cells: Sequence[str], tag: str, align: str) -> str:
        first = f'<th style="text-align:left;vertical-align:top">{escape_html(cells[0])}</th>'
        rest = (
            f'<{tag} style="text-align:{align}">{escape_html(c)}</{tag}>'
            for c in cells[1:]
        )
        return f"<tr>{first}{''.join(rest)}</tr>"

    if isinstance(block, str):
        return f"<p>{escape_html(block)}</p>"
    if isinstance(block, Fields):
        return "\n".join(
            ["<table>", *(row(line, "td", "left") for line in block.lines), "</table>"]
        )
    head = f"<table><thead>{row(block.header, 'th', 'right')}</thead><tbody>"
    return "\n".join(
        [head, *(row(cells, "td", "right") for cells in block.rows), "</tbody></table>"]
    )


def _latex(block: Block) -> str:
    if isinstance(block, str):
        return rf"\noindent {escape_latex(block)}"
    if isinstance(block, Fields):
        layout = r"lp{0.75\linewidth}"
        lines = _join(block.lines, escape_latex, " & ", r"{} \\")
    else:
        head, *body = _join([block.header, *block.rows], escape_latex, " & ", r"{} \\")
        layout = "l" + "r" * (len(block.header) - 1)
        lines = [r"\hline", head, r"\hline", *body, r"\hline"]
    return "\n".join(
        [rf"\noindent\begin{{tabular}}{{{layout}}}", *lines, r"\end{tabular}"]
    )


def _markdown(block: Block) -> str:
    if isinstance(block, str):
        return _escape_markdown(block)
    if isinstance(block, Fields):
        return "\n".join(
            f"- **{_escape_markdown(label)}:** {_escape_markdown(text)}"
            if label
            else f"  - {_escape_markdown(text)}"
            for label, text in block.lines
        )
    head, *body = _join([block.header, *block.rows], _escape_markdown, " | ", "| {} |")
    return "\n".join([head, "|:--|" + "--:|" * (len(block.header) - 1), *body])


def _join(
    rows: Sequence[Sequence[str]],
    escape: Callable[[str], str],
    between: str,
    shape: str,
) -> list[str]:
    return [shape.format(between.join(map(escape, cells))) for cells in rows]
