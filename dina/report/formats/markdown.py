"""GitHub's Markdown."""

import html
import re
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

# Beside the marks of emphasis, links and tables: the colons of an emoji's code, such as
# the :x: of u:x:z, and what would make a list of a paragraph.
_SPECIAL = re.compile(
    r"[\\`*_\[\]|$~#]|:(?=[\w+-]+:)|^[-+](?= )|(?<=^\d)[.)](?= )|(?<=^\d\d)[.)](?= )"
)


def render(blocks: Sequence[Block]) -> str:
    """Set the blocks apart by blank lines."""
    return "\n\n".join(filter(None, map(_markdown, blocks))) + "\n"


def _escape(text: str) -> str:
    return html.escape(_SPECIAL.sub(r"\\\g<0>", one_line(text).strip()), quote=False)


def _markdown(block: Block) -> str:
    match block:
        case str():
            return _escape(block)
        case Hint():
            return ""
        case Heading(text, depth):
            return f"{'#' * (depth + 1)} {_escape(text)}"
        case Caption(text) | Figure(caption=text):
            return f"**{_escape(text)}**"
        case Footnotes(lines):
            return "\n\n".join(map(_escape, lines))
        case Fields(pairs):
            return "\n".join(
                f"- **{_escape(label)}:** {_escape(text)}"
                if label
                else f"  - {_escape(text)}"
                for label, text in pairs
            )
        case Grid():
            header = [
                _escape(" ".join(heads)) for heads in zip(*block.heads, strict=True)
            ]
            rows = [header, *block.body(_escape, "&emsp;{}", "**{}**")]
            head, *body = (f"| {' | '.join(cells)} |" for cells in rows)
            return "\n".join([head, "|:--|" + "--:|" * (len(header) - 1), *body])
