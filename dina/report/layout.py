"""Fitting a table to a page: lines of text, widths of columns, and chunks of rows.

Lengths are in ems, so that they hold for any size of type.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from dina.numerics.arrays import Floats
from dina.report.blocks import Grid, one_line

GAP, INDENT = 0.9, 1.0
_BOLD = 1.14
# The least and the most room that wrapped labels and headings are given.
_LABELS, _HEADINGS = (8.0, 26.0), 9.0
_LONGEST_WORD = 12.0
# A line breaks neither within an interval, nor after the sign of a comparison.
_WORD = re.compile(r"\([-<>\d∞][^()]{,30}\)\S*|(?:[<>≤≥=≠] )?\S+(?: CI\))?")
_JOINT = re.compile(r"(?<=[_/-])|(?<=[a-z]{2})[^\Waeiou\d][aeiou][a-z]")


def words(text: str) -> list[str]:
    """Split a text where a line may break."""
    return _WORD.findall(one_line(text))


def wrapped(text: str, room: float, width: Callable[[str], float]) -> list[str]:
    """Break a text into lines; a word that is longer than a line is broken too."""
    lines: list[str] = []
    for word in words(text):
        if lines and width(f"{lines[-1]} {word}") <= room + 1e-6:
            lines[-1] += f" {word}"
            continue
        while len(word) > 2 and width(word) > room + 1e-6:
            cut = _break(word, room, width)
            lines.append(word[:cut] + "-" * word[cut - 1 : cut + 1].isalpha())
            word = word[cut:]
        lines.append(word)
    return lines


def _break(word: str, room: float, width: Callable[[str], float]) -> int:
    """Find where a long word breaks: after a mark or before a syllable, if one is near."""
    fits = [n for n in range(1, len(word) - 1) if width(word[:n] + "-") <= room] or [1]
    good = (n for n in fits[:-6:-1] if _JOINT.match(word, n))
    return next(good, fits[-1])


def figures(cell: str) -> str:
    """Strip a cell of its words, such as the reason for a gap, which may wrap."""
    return re.sub(r"(^| \()[A-Za-z]{2}.*", "", cell)


def longest(texts: Iterable[str], width: Callable[[str], float]) -> float:
    """Measure the widest piece of some texts that no line breaks within."""
    return max((width(word) for text in texts for word in words(text)), default=0)


def ems(text: str) -> float:
    """Estimate the width of a text in a common typeface, and err on the wide side."""
    return sum(map(_ems, text))


def _ems(char: str) -> float:
    if char in " .,:;'[]|!-fijlI":
        return 0.35
    if char in "()rt":
        return 0.4
    if char in "mwMW%@∞" or unicodedata.east_asian_width(char) in "WF":
        return 0.95
    return 0.78 if char.isupper() or char in "<>≤≥=≠+×&#" else 0.56


def grown(room: float, *steps: Floats) -> Floats:
    """Widen the columns from each step towards the next, while the room lasts."""
    widths = steps[0]
    for step in steps[1:]:
        wanted = np.maximum(step - widths, 0)
        widths = widths + wanted * np.clip(
            (room - widths.sum()) / (wanted.sum() or 1), 0, 1
        )
    return widths


@dataclass(frozen=True, eq=False)
class Widths:
    """What a grid's columns need, gaps included.

    Attributes
    ----------
    least, snug, ample
        With everything wrapped; with the figures on one line; with the labels too.
    """

    least: Floats
    snug: Floats
    ample: Floats

    @classmethod
    def of(cls, grid: Grid, *, lean: bool = False) -> Self:
        """Measure a grid. In a `lean` one the header is light, and headings run on."""
        weight, needs = 1.0 if lean else _BOLD, []
        heads, columns = zip(*grid.heads, strict=True), zip(*grid.rows, strict=True)
        for head, cells in list(zip(heads, columns, strict=True))[1:]:
            least = max(
                weight * min(longest(head, ems), _LONGEST_WORD), longest(cells, ems)
            )
            snug = max(least, *(ems(figures(cell)) for cell in cells))
            heading = min(weight * max(map(ems, head)), _HEADINGS)
            needs.append([least, snug, max(snug, heading, *map(ems, cells))])
        rows = [i for i in range(len(grid.rows)) if not (lean and grid.span(i) > 2)]
        whole = max(
            [weight * ems(grid.header[0]), *(label_width(grid, i) for i in rows)]
        )
        word = _BOLD * longest((grid.rows[i][0] for i in rows), ems)
        narrow = min(whole, max(_LABELS[0], min(word, _LONGEST_WORD)))
        return cls(
            *(np.transpose([[narrow, narrow, min(whole, _LABELS[1])], *needs]) + GAP)
        )

    def within(self, room: float) -> Floats:
        """Share out all of the room."""
        widths = grown(room, self.least, self.snug, self.ample)
        return widths * room / widths.sum()


def label_width(grid: Grid, row: int) -> float:
    """Measure a row's label as it is set: bold, or indented."""
    width = ems(grid.rows[row][0])
    return _BOLD * width if grid.is_bold(row) else width + INDENT * bool(grid.nested)


def panels(grid: Grid, room: float, *, lean: bool = False) -> Iterator[Grid]:
    """Let the columns that do not fit go on below, under the same labels."""
    filled = [
        i
        for i, cells in enumerate(zip(grid.header, *grid.rows, strict=True))
        if i and any(cells)
    ]
    least = Widths.of(grid, lean=lean).least
    for chunk in chunks(least[filled].tolist(), room - least[0]):
        yield grid.part([0, *filled[chunk]])


def chunks(
    sizes: Sequence[float], most: float, costs: Sequence[int] = (), *, even: bool = True
) -> list[slice]:
    """Cut a sequence into chunks of at most some total size: `even` ones, or else full ones.

    `costs` says how bad a cut before each item is: the least bad that is near is taken.
    """
    edges, slices, start = np.append(0, np.cumsum(sizes)), [], 0
    while (left := edges[-1] - edges[start]) > most and start + 1 < len(sizes):
        target = left / np.ceil(left / most) if even else most
        filled = edges[start + 1 : -1] - edges[start]
        badness = np.abs(filled - target) + most * np.array(costs[start + 1 :] or 0) / 4
        # A cut that leaves too much for the remaining chunks would make one more.
        badness += most / 2 * (left - filled > most * (np.ceil(left / most) - 1))
        stop = start + 1 + int(np.argmin(np.where(filled <= most, badness, np.inf)))
        slices.append(slice(start, stop))
        start = stop
    return [*slices, slice(start, len(sizes))]
