"""The sheet of several outcomes: the overall line of each one's own table."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from dina.analyses.subgroups.arms import SIDES
from dina.analyses.subgroups.table import SubgroupTable
from dina.errors import DinaError, enumeration
from dina.report.tables import subgroups
from dina.report.tables.cells import p_value
from dina.report.tables.columns import ColumnMaker, chosen, lack, usual
from dina.report.tables.sheet import Axis, Column, Line, Sheet

_P, _MEASURE = Column("p", "P value", ""), Column("effect", "Measure", "")


def sheet(
    tables: Mapping[str, SubgroupTable],
    columns: object = None,
    digits: int | None = None,
) -> Sheet:
    """Stack the outcomes. One that cannot have a column leaves it blank."""
    apart = any("difference" in usual(table) for table in tables.values())
    choices = (
        ["counts", "effect", "p", *["difference"] * apart]
        if columns is None
        else chosen(columns)
    )
    for choice in choices:
        if all(reasons := [lack(table, choice) for table in tables.values()]):
            raise DinaError(reasons[0])
    sheets = {
        name: subgroups.sheet(
            table,
            ["effect", *(c for c in choices if c != "p" and not lack(table, c))],
            digits,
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

    arms = dict(
        zip(SIDES, ColumnMaker(next(iter(tables.values())), digits).arms, strict=True)
    )

    def shared(column: Column) -> Column:
        column = column._replace(name=arms.get(column.key, column.name))
        if column.choice == "counts":
            return column._replace(unit=" or ".join(sorted(units)))
        return column._replace(name=effect) if column.choice == "effect" else column

    def lines(name: str) -> Iterator[Line]:
        overall = (line for line in sheets[name].lines if line.kind == "overall")
        for line, p in zip(overall, tables[name].rows["p"], strict=True):
            cells = {shared(column): text for column, text in line.cells.items()}
            cells |= {_P: p_value(p), _MEASURE: measures[name]}
            yield replace(line, kind="outcome", label=name, cells=cells)

    first = next(iter(sheets.values()))
    headings = [[line] for line in first.lines if line.kind == "arms"] or [[]]
    by_pair = zip(headings, zip(*map(lines, sheets), strict=True), strict=True)
    every = (
        [_MEASURE] * mixed
        + [shared(c) for endpoint in sheets.values() for c in endpoint.columns]
        + [_P]
    )
    assert first.axis is not None
    return Sheet(
        f"Outcomes: {subgroups.comparison(next(iter(tables.values())))}",
        "Outcome",
        [c for choice in choices for c in dict.fromkeys(every) if c.choice == choice],
        [line for heading, pair_lines in by_pair for line in (*heading, *pair_lines)],
        Axis(effect, all(ratios), first.axis.sides) if len(ratios) == 1 else None,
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
