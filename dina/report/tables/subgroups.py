"""The sheet of a subgroup table."""

from collections.abc import Iterator, Mapping, Sequence

from dina.analyses.model import EffectSpec
from dina.analyses.subgroups.absolute import ENDS, shown
from dina.analyses.subgroups.setting import Setting
from dina.analyses.subgroups.table import FIRTH, SubgroupTable
from dina.errors import DinaError, enumeration
from dina.report.tables import cells
from dina.report.tables.choices import BY_VARIABLE, chosen, lack, usual
from dina.report.tables.columns import PLAIN_ENDS, ColumnMaker
from dina.report.tables.sheet import Axis, Column, Interval, Line, Sheet

_MOST_TERMS = 12


def sheet(
    table: SubgroupTable,
    columns: object = None,
    digits: int | None = None,
    *,
    absolute: bool = False,
) -> Sheet:
    """Put a table into words, with the columns chosen; its forest may be of `absolute` effects."""
    choices = usual(table, absolute=absolute) if columns is None else chosen(columns)
    needed = [*choices, *["difference"] * absolute]
    for reason in filter(None, (lack(table, choice) for choice in needed)):
        raise DinaError(reason)
    if "baseline_risk" in table.rows:
        choices = ["baseline", *choices]
    maker, texts = ColumnMaker(table, digits), dict[Column, list[str]]()
    notes = [("", text) for text in adjustment(table.setting, table.within)]
    for choice in choices:
        # Beside an absolute difference stand the two figures of which it is the difference.
        for part in maker.parts(
            "standardised" if absolute and choice == "summary" else choice
        ):
            if isinstance(part, str):
                notes.append((choice, part))
            else:
                texts[part[0]] = part[1]
    notes += table.notes
    spec = table.spec
    if order := spec.order:
        notes.append(("", f"The categories are {order}."))
    effect = cells.sentence(spec.effect_on_outcome())
    if absolute:
        scale, link = (
            maker.absolute,
            ", free of" if table.measure and table.measure.falls else " for",
        )
        effect = (
            f"{scale.name}{link} {spec.outcome}{f' ({scale.unit})' * bool(scale.unit)}"
        )
    with_it = f"with {maker.arms[0]}" if len(table.pairs) == 1 else "with treatment"
    return Sheet(
        f"{effect}: {comparison(spec, table.pairs)}",
        "Subgroup",
        list(texts),
        list(_lines(maker, texts, absolute=absolute)),
        Axis(
            effect,
            bool(spec.estimand.ratio) and not absolute,
            (f"Lower {with_it}", f"Higher {with_it}"),
        ),
        notes,
        []
        if table.measure or not table.setting.timed
        else ["Give time= for absolute differences at that time."],
    )


def comparison(spec: EffectSpec, pairs: Sequence[tuple[int, int]]) -> str:
    """Say which arms are compared."""
    names = spec.arm_names
    return f"{enumeration(names[arm] for arm, _ in pairs)} against {names[pairs[0][1]]}"


def adjustment(setting: Setting, within: str = "") -> Iterator[str]:
    """Say what a table's estimates allow for."""
    terms, strata = list(setting.adjusted), setting.strata
    if len(terms) > _MOST_TERMS + 1:
        terms[_MOST_TERMS:] = [f"{len(terms) - _MOST_TERMS:,} other terms"]
    clauses = [f"adjusted for {enumeration(terms)}"] if terms else []
    clauses += [f"stratified by {enumeration(strata)}"] if strata else []
    if clauses:
        yield f"Estimates are {', and '.join(clauses)}."
    if within:
        yield (
            f"Levels are compared within {within}, each of whose values has its own "
            "treatment effect; the levels' effects are taken at one common mix of those."
        )


def _lines(
    maker: ColumnMaker, texts: Mapping[Column, Sequence[str]], *, absolute: bool
) -> Iterator[Line]:
    """List the lines, comparison by comparison."""
    table, last = maker.table, (-1, -1)
    for i, row in enumerate(maker.rows.to_dict("records")):
        arm, base = table.pairs[row["pair"]]
        tests = {
            c: column_texts[i]
            for c, column_texts in texts.items()
            if c.choice in BY_VARIABLE
        }
        cells = {
            c: column_texts[i]
            for c, column_texts in texts.items()
            if c.choice not in BY_VARIABLE
        }
        ends = Interval(*(row[name] for name in ENDS))
        unshrunk = (
            Interval(*(row[name] for name in PLAIN_ENDS)) if table.shrunk else ends
        )
        if absolute and table.measure:
            ends = unshrunk = Interval(
                *(maker.absolute.factor * row[n] for n in shown(table.measure))
            )
        firth = row["reason"] == FIRTH and not absolute
        if row["pair"] != last[0] and len(table.pairs) > 1:
            yield Line("arms", comparison(table.spec, [(arm, base)]), arm)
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
                ends if table.shrunk and not absolute else None,
                firth,
                table.adjustment,
            )
        last = (row["pair"], row["place"])
