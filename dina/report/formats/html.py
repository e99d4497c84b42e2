"""HTML. Each cell carries its own style, since many pages drop a style sheet."""

import base64
import html
from collections.abc import Sequence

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

_RULE = "1px solid #888"
_TABLE = '<table style="border-collapse:collapse;margin:0.6em 0{}">'
_FIGURES = "text-align:right;font-variant-numeric:tabular-nums"
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
body {{font:15px/1.45 Helvetica,Arial,sans-serif;color:#111;background:#fff;
max-width:56em;margin:2em auto;padding:0 1em}}
h2 {{margin-top:1.8em;break-after:avoid}}
table {{width:100%;font-size:0.93em}}
tr, figure {{break-inside:avoid}}
</style>
</head>
<body>
{body}
</body>
</html>
"""


def render(blocks: Sequence[Block]) -> str:
    """Give a fragment, for a notebook or for another page."""
    return "\n".join(['<div class="dina">', *map(_html, blocks), "</div>"])


def page(blocks: Sequence[Block]) -> str:
    """Give a whole page, which needs no other file."""
    title = next((block.text for block in blocks if isinstance(block, Heading)), "")
    return _PAGE.format(title=html.escape(one_line(title)), body=render(blocks))


def _escape(text: str) -> str:
    """Keep text from being read as HTML, or by a notebook as mathematics."""
    return html.escape(one_line(text)).replace("$", "<span>$</span>")


def _html(block: Block) -> str:
    match block:
        case str(text) | Hint(text):
            return f"<p>{_escape(text)}</p>"
        case Heading(text, depth):
            return f"<h{depth + 1}>{_escape(text)}</h{depth + 1}>"
        case Caption(text):
            return f'<p style="font-weight:bold;margin:1.2em 0 0">{_escape(text)}</p>'
        case Footnotes(lines):
            small = '<p style="font-size:0.85em;margin:0.2em 0">{}</p>'
            return "\n".join(small.format(_escape(line)) for line in lines)
        case Figure(png, _, caption):
            source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
            return (
                f'<figure style="margin:1.6em 0"><img style="width:100%" src="{source}" '
                f'alt="{html.escape(one_line(caption))}">'
                f"<figcaption>{_escape(caption)}</figcaption></figure>"
            )
        case Fields(pairs):
            rows = (
                _row([*map(_escape, pair)], "td", "text-align:left") for pair in pairs
            )
            return "\n".join([_TABLE.format(""), *rows, "</table>"])
        case Grid():
            return _grid(block)


def _row(cells: Sequence[str], tag: str, style: str, label: str = "") -> str:
    style = f"padding:0.2em 0.6em;vertical-align:top;{style}"
    first = f'<th style="{style};text-align:left{label}">{cells[0]}</th>'
    rest = (f'<{tag} style="{style}">{cell}</{tag}>' for cell in cells[1:])
    return f"<tr>{first}{''.join(rest)}</tr>"


def _grid(grid: Grid) -> str:
    header = [
        "<br>".join(map(_escape, filter(None, heads)))
        for heads in zip(*grid.heads, strict=True)
    ]
    rows = [
        _row(
            cells,
            "td",
            f"{_FIGURES};white-space:nowrap",
            ";white-space:normal"
            + ";font-weight:normal" * (not grid.is_bold(i))
            + ";padding-left:1.9em" * (i in grid.nested),
        )
        for i, cells in enumerate(grid.body(_escape, "{}", "{}"))
    ]
    head = _row(header, "th", f"{_FIGURES};vertical-align:bottom;border-bottom:{_RULE}")
    return "\n".join(
        [
            '<div style="overflow-x:auto">',
            _TABLE.format(f";border-top:{_RULE};border-bottom:{_RULE}"),
            f"<thead>{head}</thead><tbody>",
            *rows,
            "</tbody></table></div>",
        ]
    )
