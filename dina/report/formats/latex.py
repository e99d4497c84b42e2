"""LaTeX that needs no package, fills the line's width, and breaks over pages."""

import math
import re
from collections.abc import Iterator, Sequence

from dina.numerics.arrays import Floats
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
)
from dina.report.formats.tex import escape

# What the `article` class's page holds across: ems of its smallest type, in the generous measure of
# `layout.ems`, one of which is `_EM` of TeX's own.
_ROOM, _EM = 50.0, 0.93
# What it holds down, beside a caption and a header: lines of the largest type, and of the type
# that a table gets if it is wider than `_NARROW`.
_LINES, _NARROW = (40, 46), 41.0
_SIZES = (9, 8, 7, 6)
_INTERVAL = re.compile(r"[-<>\d.e+∞]+ \([-<>\d∞][^()]*\)")


def render(blocks: Sequence[Block]) -> str:
    """Keep a caption with what follows it, and notes with what they follow."""
    parts = []
    for before, block in zip([None, *blocks], blocks, strict=False):
        if before is not None:
            bound = isinstance(before, Caption | Heading) or isinstance(
                block, Footnotes
            )
            parts.append(r"\nopagebreak\smallskip" if bound else r"\medskip")
        parts.append(_latex(block))
    return "\n".join(parts) + "\n"


def _latex(block: Block) -> str:
    match block:
        case str():
            return rf"{{\raggedright\noindent {escape(block)}\par}}"
        case Hint():
            return ""
        case Caption(text, True, label):
            # Telling LaTeX the kind lets \caption work outside a float, which cannot break.
            key = rf"\label{{{label}}}" if label else ""
            return (
                r"\par\noindent\begin{minipage}{\linewidth}"
                r"\expandafter\def\csname @captype\endcsname{table}"
                f"\n\\caption{{{escape(text)}}}{key}\n\\end{{minipage}}\\par"
            )
        case Heading(text) | Caption(text) | Figure(caption=text):
            return _paragraphs([rf"\textbf{{{escape(text)}}}"], "")
        case Footnotes(lines):
            return _paragraphs(list(map(escape, lines)), r"\scriptsize")
        case Fields(pairs):
            width = f"{max(1.2 * layout.ems(label) for label, _ in pairs) + 1:.1f}em"
            lines = [
                rf"\hangindent={width}\makebox[{width}][l]{{\textbf{{{escape(label)}}}}}"
                + escape(text)
                for label, text in pairs
            ]
            return _paragraphs(lines, r"\small")
        case Grid():
            return "\n\\medskip\n".join(
                map(_panel, layout.panels(block, _ROOM, lean=True))
            )


def _paragraphs(lines: Sequence[str], size: str) -> str:
    body = (rf"\noindent {line}\par" for line in lines)
    return "\n".join([rf"\par{{{size}\raggedright", *body, "}"])


def _panel(grid: Grid) -> str:
    """Take the largest type in which the table fits the line."""
    needs = layout.Widths.of(grid, lean=True)
    room = min(_ROOM, max(needs.snug.sum(), 0.85 * needs.ample.sum()))
    fonts = [rf"\fontsize{{{size}}}{{{size + 2}}}\selectfont" for size in _SIZES]
    return "\n".join(
        [
            rf"\par\begingroup{fonts[0]}\setlength{{\tabcolsep}}{{0pt}}",
            *(rf"\ifdim\linewidth<{_EM * room:.0f}em {font}\fi" for font in fonts[1:]),
            r"\def\interval#1 (#2){#1 \mbox{(#2)}}",
            "\n\\medskip\n".join(_tabulars(grid, needs.within(room))),
            r"\endgroup",
        ]
    )


def _heading(text: str) -> str:
    return " ".join(
        rf"\mbox{{{escape(word)}}}" if " " in word else escape(word)
        for word in layout.words(text)
    )


def _tabulars(grid: Grid, widths: Floats) -> Iterator[str]:
    """Cut the rows into pieces that fit a page, each under the header."""
    shares, rooms = 0.995 * widths / widths.sum(), widths - layout.GAP

    def box(text: str, column: int, place: str) -> str:
        share = shares[column] * rooms[column] / widths[column]
        return rf"\parbox[{place}]{{{share:.3f}\linewidth}}{{\raggedleft\strut{{}}{text}\strut}}"

    def cell(text: str, column: int) -> str:
        if layout.ems(text) <= rooms[column] + 1e-6:
            return escape(text)
        return box(
            r"\interval " * bool(_INTERVAL.match(text)) + escape(text), column, "t"
        )

    heads = [
        r"\\{}".join(map(_heading, filter(None, heads)))
        for heads in zip(*grid.heads, strict=True)
    ]
    header = [
        rf"\makebox[{shares[j]:.3f}\linewidth][r]{{{box(heads[j], j, 'b')}}}"
        for j in range(1, len(heads))
    ]
    labels = [
        row[0] for row in grid.body(escape, r"\leftskip=1em {}", r"\textbf{{{}}}")
    ]
    lines, heights = [], []
    for i, (_, *cells) in enumerate(grid.rows):
        label, room = rf"\raggedright {labels[i]}", rooms.clip(1)
        if (span := grid.span(i)) > 1 and layout.label_width(grid, i) > 0.8 * rooms[0]:
            # A heading runs on over the empty cells beside it. Here the line is its cell.
            width, room[0] = (
                f"{0.98 * shares[:span].sum() / shares[0]:.2f}",
                widths[:span].sum(),
            )
            label = (
                rf"\makebox[0pt][l]{{\parbox[t]{{{width}\linewidth}}{{{label}\strut}}}}"
            )
        lines.append([label, *map(cell, cells, range(1, len(heads)))])
        lengths = [layout.label_width(grid, i), *map(layout.ems, cells)]
        heights.append(max(1, *(math.ceil(x - 1e-6) for x in lengths / room)))
    costs = [
        (i in grid.nested) + 4 * (i > 0 and grid.leads(i - 1))
        for i in range(len(lines))
    ]
    for chunk in layout.chunks(
        heights, _LINES[int(widths.sum() > _NARROW)], costs, even=False
    ):
        corner = heads[0] + r" \emph{(continued)}" * bool(chunk.start)
        corner = rf"\parbox[b]{{\linewidth}}{{\raggedright\strut{{}}{corner}\strut}}"
        yield "\n".join(
            [
                rf"\noindent\begin{{tabular}}{{p{{{shares[0]:.3f}\linewidth}}{'r' * len(header)}}}",
                r"\hline\noalign{\smallskip}",
                "\n  & ".join([corner, *header]) + r" \\",
                r"\hline\noalign{\smallskip}",
                *(" & ".join(line) + r" \\" for line in lines[chunk]),
                r"\hline",
                r"\end{tabular}\par",
            ]
        )
