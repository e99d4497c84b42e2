"""The sheet of several outcomes: the lines of each one's own table."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain

from dina.analyses.subgroups.arms import SIDES
from dina.analyses.subgroups.table import SubgroupTable
from dina.errors import DinaError, enumeration
from dina.families.variables import Label
from dina.report.tables import subgroups
from dina.report.tables.cells import p_value
from dina.report.tables.choices import chosen, lack, usual
from dina.report.tables.columns import ColumnMaker
from dina.report.tables.sheet import Axis, Column, Line, Sheet

_P, _MEASURE = Column("p", "P value", ""), Column("effect", "Measure", "")


def sheet(
    tables: Mapping[str, SubgroupTable],
    columns: object = None,
    digits: int | None = None,
    *,
    absolute: bool = False,
) -> Sheet:
    """Stack the outcomes. One that cannot have a column leaves it blank."""
    apart = any("difference" in usual(table) for table in tables.values())
    choices = (
        ["counts", "effect", "p", *["difference"] * apart]
        if columns is None
        else chosen(columns)
    )
    divided = any(table.rows["place"].any() for table in tables.values())
    if absolute and columns is None:
        choices = ["counts", "difference", *["p_difference"] * divided]
    for choice in choices:
        if all(reasons := [lack(table, choice) for table in tables.values()]):
            raise DinaError(reasons[0])
    sheets = {
        name: subgroups.sheet(
            table,
            [
                "effect",
                *(c for c in choices if (divided or c != "p") and not lack(table, c)),
            ],
            digits,
            absolute=absolute,
        )
        for name, table in tables.items()
    }
    measures = {name: ColumnMaker(table, digits).name for name, table in tables.items()}
    ratios = {bool(table.spec.estimand.ratio) for table in tables.values()}
    effect = next(iter(measures.values()))
    if mixed := len(set(measures.values())) > 1:
        effect = "Ratio" if all(ratios) else "Effect"
    units = {
        c.unit
        for endpoint in sheets.values()
        for c in endpoint.columns
        if c.choice == "counts"
    }

    leading = next(iter(tables.values()))
    arms = dict(zip(SIDES, ColumnMaker(leading, digits).arms, strict=True))

    def shared(column: Column) -> Column:
        column = column._replace(name=arms.get(column.key, column.name))
        if column.choice == "counts":
            return column._replace(unit=" or ".join(sorted(units)))
        return column._replace(name=effect) if column.choice == "effect" else column

    def lines(name: str) -> Iterator[list[Line]]:
        """Yield an outcome's lines for each comparison of arms."""
        rows, part = tables[name].rows, list[Line]()
        p_values = iter(rows.loc[rows["place"] == 0, "p"])
        for line in (line for line in sheets[name].lines if line.kind != "arms"):
            cells = {shared(column): text for column, text in line.cells.items()}
            if line.kind == "overall":
                yield from [part] * bool(part)
                cells |= {_P: p_value(next(p_values)), _MEASURE: measures[name]}
                part, line = [], replace(line, kind="outcome", label=name)
            part.append(replace(line, cells=cells))
        yield part

    first = next(iter(sheets.values()))
    headings = [[line] for line in first.lines if line.kind == "arms"] or [[]]
    by_pair = zip(headings, zip(*map(lines, sheets), strict=True), strict=True)
    axis = (
        Axis(effect, all(ratios), first.axis.sides)
        if first.axis and len(ratios) == 1
        else None
    )
    if absolute:
        scale, *others = {ColumnMaker(t, digits).absolute for t in tables.values()}
        if others or not first.axis:
            raise DinaError(
                "These outcomes' absolute differences are on different scales, which no one axis "
                "can show. Make a table of each kind, and plot the two."
            )
        axis = replace(first.axis, name=scale.label)
    every = (
        [_MEASURE] * mixed
        + [shared(c) for endpoint in sheets.values() for c in endpoint.columns]
        + [_P]
    )
    return Sheet(
        f"Outcomes: {subgroups.comparison(leading.spec, leading.pairs)}",
        "Outcome",
        [c for choice in choices for c in dict.fromkeys(every) if c.choice == choice],
        [line for heading, parts in by_pair for line in chain(heading, *parts)],
        axis,
        [
            *_notes(sheets),
            ("p", "P values are two-sided, and not adjusted for multiplicity."),
        ],
        list(
            dict.fromkeys(
                hint for endpoint in sheets.values() for hint in endpoint.hints
            )
        ),
    )


def _notes(sheets: Mapping[str, Sheet]) -> Iterator[tuple[str, str]]:
    """Name the outcomes of each note that does not hold for all of them."""
    for note in dict.fromkeys(
        note for endpoint in sheets.values() for note in endpoint.notes
    ):
        names = [name for name, endpoint in sheets.items() if note in endpoint.notes]
        yield (
            note
            if len(names) == len(sheets)
            else (note[0], f"{enumeration(names)}. {note[1]}")
        )


def check_same_arms(tables: Mapping[str, SubgroupTable]) -> None:
    """Refuse outcomes that compare other arms, or the same ones the other way round."""
    compared = {
        name: subgroups.comparison(t.spec, t.pairs) for name, t in tables.items()
    }
    first, *others = tables
    for name in others:
        if (
            _arms(tables[name]) != _arms(tables[first])
            and compared[name] != compared[first]
        ):
            raise DinaError(
                f"Of the outcomes, {first} compares {compared[first]}, but {name} "
                f"{compared[name]}. "
                "Give the fits the same treatment and reference, or choose arms with contrast=."
            )


def _arms(table: SubgroupTable) -> tuple[str, list[Label]]:
    spec = table.spec
    return spec.treatment, [spec.arms[arm] for pair in table.pairs for arm in pair]
