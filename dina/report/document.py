"""A few kinds of block, rendered as text, HTML, LaTeX or Markdown.

Blocks hold plain text, and each renderer escapes all of it.
"""

import html
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

WIDTH = 88
_WIDEST_LABEL = 36
_RULE = "1px solid #888"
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
    "≤": r"$\le$",
    "≥": r"$\ge$",
}


@dataclass(frozen=True)
class Fields:
    """Labelled lines."""

    lines: Sequence[tuple[str, str]]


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

    def body(
        self, escape: Callable[[str], str], inner: str, outer: str
    ) -> list[list[str]]:
        """Escape the rows, and set each label into the shape for its depth."""
        rows = [list(map(escape, row)) for row in self.rows]
        for i, row in enumerate(rows if self.nested else []):
            row[0] = (inner if i in self.nested else outer).format(row[0])
        return rows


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
    heads = [list(map(_one_line, line)) for line in grid.heads]
    labels, *columns = zip(*heads, *grid.body(_one_line, "  {}", "{}"), strict=True)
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


def _html(block: Block) -> str:
    def row(cells: Sequence[str], tag: str, style: str, label: str = "") -> str:
        """Style each cell itself, since many pages drop a style sheet."""
        space = "padding:0.2em 0.7em;vertical-align:top"
        first = f'<th style="{space};{style};text-align:left{label}">{cells[0]}</th>'
        rest = (f'<{tag} style="{space};{style}">{cell}</{tag}>' for cell in cells[1:])
        return f"<tr>{first}{''.join(rest)}</tr>"

    if isinstance(block, str):
        return f"<p>{escape_html(block)}</p>"
    table = '<table style="border-collapse:collapse;margin:0.8em 0{}">'
    if isinstance(block, Fields):
        lines = (list(map(escape_html, line)) for line in block.lines)
        rows = [row(line, "td", "text-align:left") for line in lines]
        return "\n".join([table.format(""), *rows, "</table>"])
    right = "text-align:right;white-space:nowrap;font-variant-numeric:tabular-nums"
    header = [
        "<br>".join(map(escape_html, one)) for one in zip(*block.heads, strict=True)
    ]
    inner = ";font-weight:normal;padding-left:1.9em"
    rows = [
        row(cells, "td", right, ";white-space:normal" + inner * (i in block.nested))
        for i, cells in enumerate(block.body(escape_html, "{}", "{}"))
    ]
    return "\n".join(
        [
            table.format(f";border-top:{_RULE};border-bottom:{_RULE}"),
            f"<thead>{row(header, 'th', f'{right};border-bottom:{_RULE}')}</thead><tbody>",
            *rows,
            "</tbody></table>",
        ]
    )


def _latex(block: Block) -> str:
    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    if isinstance(block, str):
        return rf"\noindent {escape_latex(block)}"
    if isinstance(block, Fields):
        layout = r"lp{0.75\linewidth}"
        lines = [line(map(escape_latex, one)) for one in block.lines]
    else:
        heads = [line(map(escape_latex, one)) for one in block.heads]
        body = map(line, block.body(escape_latex, r"\quad {}", r"\textbf{{{}}}"))
        layout = "l" + "r" * (len(block.header) - 1)
        lines = [r"\hline", *heads, r"\hline", *body, r"\hline"]
    table = "\n".join(
        [rf"\noindent\begin{{tabular}}{{{layout}}}", *lines, r"\end{tabular}"]
    )
    if isinstance(block, Grid) and block.units:
        # Columns of intervals would run into the margin at full size.
        return rf"{{\footnotesize\setlength{{\tabcolsep}}{{4pt}}{table}\par}}"
    return table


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
    header = [
        _escape_markdown(" ".join(one).strip())
        for one in zip(*block.heads, strict=True)
    ]
    rows = [header, *block.body(_escape_markdown, "&emsp;{}", "**{}**")]
    head, *body = (f"| {' | '.join(cells)} |" for cells in rows)
    return "\n".join([head, "|:--|" + "--:|" * (len(header) - 1), *body])
