"""A table of labelled rows that has no forest plot, and whose decimals an export may choose."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dina.numerics.arrays import Floats
from dina.report.blocks import Block, Caption, Footnotes, Grid
from dina.report.tables import cells


class Intervals(NamedTuple):
    """``(rows, 3)`` estimates and limits, and the fewest decimals that they have by default."""

    ends: Floats
    least: int
    ratio: bool = False

    def texts(self, digits: int | None) -> list[str]:
        """Print them."""
        places = cells.places_for(self.ends, self.least, ratio=self.ratio)
        texts = cells.intervals(
            self.ends, places if digits is None else digits, ratio=self.ratio
        )
        return [text or "not estimable" for text in texts]


@dataclass(frozen=True, eq=False)
class Listing:
    """The table, in words but for its intervals.

    Attributes
    ----------
    columns
        Each under the two lines of its heading.
    parts
        Any headings, each over an equal share of the rows.
    """

    title: str
    corner: str
    labels: Sequence[str]
    columns: Sequence[tuple[str, str, Intervals | Sequence[str]]]
    notes: Sequence[str]
    parts: Sequence[str] = ()

    def blocks(self, digits: int | None = None) -> list[Block]:
        """Lay it out."""
        cells.check_digits(digits)
        names, units, columns = zip(*self.columns, strict=True)
        texts = [c.texts(digits) if isinstance(c, Intervals) else c for c in columns]
        rows, nested = list[Sequence[str]](), set[int]()
        size = len(self.labels) // max(len(self.parts), 1)
        for i, row in enumerate(zip(self.labels, *texts, strict=True)):
            if self.parts:
                if not i % size:
                    rows.append([self.parts[i // size], *[""] * len(names)])
                nested.add(len(rows))
            rows.append(row)
        grid = Grid([self.corner, *names], rows, ["", *units], frozenset(nested))
        return [Caption(self.title), grid, Footnotes(self.notes)]
