"""A table of effects with every cell in words, and the intervals that its forest draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dina.report.blocks import Block, Caption, Footnotes, Grid, Hint


class Column(NamedTuple):
    """A heading in two lines, and the choice among ``columns=`` that brings it."""

    choice: str
    name: str
    unit: str
    #: Tells apart the two arms' columns, whose names may be the same.
    key: str = ""


class Interval(NamedTuple):
    """An estimate and its limits, on the scale on which they are reported."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Line:
    """A heading, or a row with the text of each column.

    Attributes
    ----------
    kind
        "arms", "overall", "variable", "level" or "outcome".
    arm
        The treated arm of its comparison.
    adjustment
        The word for the `shrunk` interval.
    """

    kind: str
    label: str
    arm: int
    cells: Mapping[Column, str] = field(default_factory=dict)
    interval: Interval | None = None
    shrunk: Interval | None = None
    firth: bool = False
    adjustment: str = ""


@dataclass(frozen=True)
class Axis:
    """The forest's axis: its name, and what lies to the left and right of no effect."""

    name: str
    ratio: bool
    sides: tuple[str, str]


@dataclass(frozen=True)
class Sheet:
    """The lines of a table, under its columns.

    Attributes
    ----------
    axis
        None if the effects are on scales that no one axis can show.
    notes
        Each with the choice of column that it explains, or "" if it always applies.
    """

    title: str
    corner: str
    columns: Sequence[Column]
    lines: Sequence[Line]
    axis: Axis | None
    notes: Sequence[tuple[str, str]]
    hints: Sequence[str] = ()

    @property
    def footnotes(self) -> list[str]:
        """List the notes that bear on the columns shown."""
        shown = {"", *(column.choice for column in self.columns)}
        return list(
            dict.fromkeys(text for choice, text in self.notes if choice in shown)
        )

    def blocks(self) -> list[Block]:
        """Lay out the table, with what it estimates above and its notes below."""
        grid = Grid(
            [self.corner, *(column.name for column in self.columns)],
            [
                [line.label, *(line.cells.get(column, "") for column in self.columns)]
                for line in self.lines
            ],
            ["", *(column.unit for column in self.columns)],
            frozenset(i for i, line in enumerate(self.lines) if self.is_nested(line)),
        )
        return [
            Caption(self.title),
            grid,
            Footnotes(self.footnotes),
            *map(Hint, self.hints),
        ]

    def is_nested(self, line: Line) -> bool:
        """Tell whether a line stands indented under a heading."""
        kinds = {other.kind for other in self.lines[:3]}
        if "outcome" in kinds:
            # An outcome heads its subgroups, if it has any.
            heads = "variable" in kinds or "arms" not in kinds
            return line.kind in ("variable", "level") or (
                line.kind == "outcome" and not heads
            )
        return line.kind == "level"
