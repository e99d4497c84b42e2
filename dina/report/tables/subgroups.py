"""The sheet of a subgroup table."""

from collections.abc import Iterator, Mapping, Sequence

from dina.analyses.subgroups.absolute import ENDS
from dina.analyses.subgroups.table import FIRTH, SubgroupTable
from dina.errors import DinaError, enumeration
from dina.report.tables.columns import PLAIN_ENDS, ColumnMaker, chosen, lack, usual
from dina.report.tables.sheet import Axis, Column, Interval, Line, Sheet

_MOST_TERMS = 12


def sheet(
    table: SubgroupTable, columns: object = None, digits: int | None = None
) -> Sheet:
    """Put a table into words, with the columns chosen."""
    choices = usual(table) if columns is None else chosen(columns)
    for reason in filter(None, (lack(table, choice) for choice in choices)):
        raise DinaError(reason)
    if "baseline_risk" in table.rows:
        choices = ["baseline", *choices]
    maker, texts = ColumnMaker(table, digits), dict[Column, list[str]]()
    notes = [("", text) for text in _adjustment(table)]
    for choice in choices:
        for part in maker.parts(choice):
            if isinstance(part, str):
                notes.append((choice, part))
            else:
                texts[part[0]] = part[1]
    notes += [
        ("difference" * n.startswith("Absolute difference"), n) for n in table.notes
    ]
    spec = table.spec
    if order := spec.order:
        notes.append(("", f"The categories are {order}."))
    effect = f"{maker.name} {'for' if spec.estimand.ratio else 'in'} {spec.outcome}"
    with_it = f"with {maker.arms[0]}" if len(table.pairs) == 1 else "with treatment"
    return Sheet(
        f"{effect}: {comparison(table)}",
        "Subgroup",
        list(texts),
        list(_lines(maker, texts)),
        Axis(
            effect,
            bool(spec.estimand.ratio),
            (f"Lower {with_it}", f"Higher {with_it}"),
        ),
        notes,
        []
        if table.measure or not table.setting.timed
        else ["Give time= for absolute differences at that time."],
    )


def comparison(table: SubgroupTable) -> str:
    """Say which arms are compared."""
    names = table.spec.arm_names
    treated = enumeration(names[arm] for arm, _ in table.pairs)
    return f"{treated} against {names[table.pairs[0][1]]}"


def _adjustment(table: SubgroupTable) -> Iterator[str]:
    terms, strata = list(table.setting.adjusted), table.setting.strata
    if len(terms) > _MOST_TERMS + 1:
        terms[_MOST_TERMS:] = [f"{len(terms) - _MOST_TERMS:,} other terms"]
    clauses = [f"adjusted for {enumeration(terms)}"] if terms else []
    clauses += [f"stratified by {enumeration(strata)}"] if strata else []
    if clauses:
        yield f"Estimates are {', and '.join(clauses)}."


def _lines(maker: ColumnMaker, texts: Mapping[Column, Sequence[str]]) -> Iterator[Line]:
    """List the lines, comparison by comparison."""
    table, last = maker.table, (-1, -1)
    names = table.spec.arm_names
    for i, row in enumerate(maker.rows.to_dict("records")):
        arm, base = table.pairs[row["pair"]]
        tests = {
            c: column_texts[i] for c, column_texts in texts.items() if c.choice == "p"
        }
        cells = {
            c: column_texts[i] for c, column_texts in texts.items() if c.choice != "p"
        }
        ends = Interval(*(row[name] for name in ENDS))
        unshrunk = (
            Interval(*(row[name] for name in PLAIN_ENDS)) if table.shrunk else ends
        )
        firth = row["reason"] == FIRTH
        if row["pair"] != last[0] and len(table.pairs) > 1:
            yield Line("arms", f"{names[arm]} against {names[base]}", arm)
        if not row["place"]:
            yield Line("overall", "Overall", arm, cells, unshrunk, firth=firth)
        else:
            if (row["pair"], row["place"]) != last:
                yield Line("variable", row["heading"], arm, tests)
            yield Line(
                "level",
                row["words"],
                arm,
                cells,
                unshrunk,
                ends if table.shrunk else None,
                firth,
                table.adjustment,
            )
        last = (row["pair"], row["place"])
