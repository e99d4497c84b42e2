"""The section of a paper on how an effect varies, from its tables and its figures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

import pandas as pd

from dina.analyses.overview import Overview
from dina.analyses.subgroups.absolute import ENDS
from dina.analyses.subgroups.table import SubgroupTable
from dina.report import methods, summary
from dina.report.blocks import (
    Block,
    Caption,
    Fields,
    Figure,
    Grid,
    Heading,
    Hint,
    Notes,
)
from dina.report.tables import cells, subgroups
from dina.report.tables.columns import lack
from dina.report.tables.sheet import Column, Sheet


@dataclass(frozen=True, eq=False)
class Findings:
    """All that a report says.

    Attributes
    ----------
    overall
        By the name of a method, each arm's overall effect on the scale that is reported.
    scores
        The tests of interaction are score tests.
    """

    paragraph: str
    flow: pd.DataFrame
    overview: Overview
    overall: Mapping[str, pd.DataFrame]
    table: SubgroupTable
    scores: bool
    forests: Sequence[Figure]
    curves: Sequence[Figure]
    diagnostics: pd.DataFrame | None
    warnings: Sequence[str]


def section(found: Findings) -> list[Block]:
    """Lay out the report, with its tables and figures numbered."""
    question, further = found.table.question, " ".join(_further_methods(found))
    blocks: list[Block] = [
        Heading(
            f"{cells.sentence(question.outcome)}: how the effect of treatment varies", 0
        ),
        Heading("Methods"),
        found.paragraph,
        *filter(None, [further]),
        Heading("Participants"),
        *_flow(found),
        Heading("Main result"),
        *_by_arm(found.table),
        *_main_result(found),
        Heading("Subgroups"),
        *subgroups.sheet(found.table).blocks(),
        *found.forests,
        *_modifiers(found.overview),
        *found.curves,
        *(
            []
            if found.diagnostics is None
            else [Heading("Diagnostics"), *summary.verdicts(found.diagnostics)]
        ),
        Heading("Warnings and notes"),
        *(found.warnings or ["There were none."]),
    ]
    if sources := methods.references(found.paragraph + further):
        blocks += [Heading("References"), *sources]
    return list(_numbered(blocks))


def _numbered(blocks: Sequence[Block]) -> Iterator[Block]:
    tables, figures = count(1), count(1)
    for block in blocks:
        match block:
            case Caption(text):
                yield Caption(f"Table {next(tables)}. {text}")
            case Figure(caption=text):
                yield replace(block, caption=f"Figure {next(figures)}. {text}")
            case Hint():
                pass
            case _:
                yield block


def _further_methods(found: Findings) -> Iterator[str]:
    table = found.table
    if variables := table.rows["place"].max():
        test = "a robust score test" if found.scores else "a Wald test"
        yield (
            "For each subgroup variable the effect was estimated again within its levels, "
            f"under the same adjustment, and the interaction with treatment was tested by {test}."
        )
        if variables > 1:
            yield f"The {variables} tests were not adjusted for multiplicity."
    if table.rows["reason"].eq("Firth").any():
        yield "A separated subgroup has the penalised-likelihood estimate (Firth 1993)."
    if table.absolute.kind:
        yield "Absolute differences were estimated by standardisation (targeted g-computation)."
    if table.absolute.is_risk:
        yield "The number needed to treat is their inverse (Altman 1998)."


def _flow(found: Findings) -> list[Block]:
    steps = found.flow.index.tolist()
    rows = [
        [part or step, *(f"{n:,}" for n in counts)]
        for (step, part), counts in zip(steps, found.flow.to_numpy(), strict=True)
    ]
    grid = Grid(
        ["", *found.table.question.arm_names, "Total"],
        rows,
        nested=frozenset(i for i, (_, part) in enumerate(steps) if part),
    )
    notes = ["A row may lack several values."] * (
        sum(s == "Excluded" for s, _ in steps) > 2
    )
    if found.flow.iloc[0, :-1].sum() < found.flow.iloc[0, -1]:
        notes.append("Rows that have none of these arms are counted in the total only.")
    return [Caption("Flow of rows from the data to the analysis"), grid, Notes(notes)]


def _overall(
    table: SubgroupTable, choices: Sequence[str]
) -> tuple[Sheet, list[Mapping[Column, str]]]:
    """Give the sheet of the overall rows alone, and each comparison's cells."""
    whole = replace(table, rows=table.rows[table.rows["place"] == 0], notes=[])
    sheet = subgroups.sheet(whole, choices)
    return sheet, [line.cells for line in sheet.lines if line.kind == "overall"]


def _by_arm(table: SubgroupTable) -> list[Block]:
    sheet, lines = _overall(table, ["counts", "summary"])
    # The columns come in pairs: the treated arm's, and then the reference's.
    rows = [
        [
            cells.sentence(base.unit.replace("%", "per cent")),
            lines[0][base],
            *(one[own] for one in lines),
        ]
        for own, base in zip(sheet.columns[::2], sheet.columns[1::2], strict=True)
    ]
    return [
        Caption(f"{cells.sentence(table.question.outcome)}, by arm"),
        Grid(["", *table.question.arm_names], rows),
        Notes([text for choice, text in sheet.notes if choice]),
    ]


def _main_result(found: Findings) -> list[Block]:
    table, ratio = found.table, bool(found.table.question.estimand.ratio)
    absolute = [
        c for c in ("difference", "nnt") if not lack(table, c) and (ratio or c == "nnt")
    ]
    sheet, lines = _overall(table, ["effect", *absolute])
    (effect, *others), blank = sheet.columns, [""] * len(lines)
    places = cells.places_for(
        table.reported(ratio=ratio)[ENDS].to_numpy(), 2, ratio=ratio
    )
    rows, headings = list[list[str]](), set[int]()
    for method, own in found.overall.items():
        firth = own["se"].isna() & own["lower"].notna()
        texts = cells.intervals(own[ENDS].to_numpy(), places, ratio=ratio)
        marked = [
            (t or "not estimable") + " (Firth)" * f
            for t, f in zip(texts, firth, strict=True)
        ]
        headings.add(len(rows))
        rows += [
            [method, *blank],
            [f"{effect.name} {effect.unit}", *marked],
            ["P value", *map(cells.p_value, own["p"])],
        ]
    if others:
        headings.add(len(rows))
        rows.append(["Absolute effect", *blank])
        rows += [[f"{c.name} {c.unit}", *(one[c] for one in lines)] for c in others]
    names = table.question.arm_names
    grid = Grid(["", *names[1:]], rows, nested=frozenset(range(len(rows))) - headings)
    return [Caption(f"Overall effect against {names[0]}"), grid, Notes(sheet.footnotes)]


def _modifiers(found: Overview) -> list[Block]:
    if found.constant:
        return []
    estimand, ends = found.question.estimand, found.reported[ENDS].to_numpy()
    ratio = bool(estimand.ratio)
    # Each coefficient has its own unit, and so its own decimals.
    rows = [
        [
            term + " (Firth)" * bool(firth),
            *cells.intervals(
                one[None], cells.places_for(one[None], 2, ratio=ratio), ratio=ratio
            ),
            cells.p_value(p),
        ]
        for term, firth, one, p in zip(
            summary.terms(found.question),
            found.firth,
            ends,
            found.reported["p"],
            strict=True,
        )
    ]
    name = estimand.ratio or estimand.effect
    notes = [
        f"The intercept is the {name} where every modifier is zero, or at its reference level. "
        f"Each other row {'multiplies' if ratio else 'is added to'} it, for that level or for "
        "each unit of the modifier."
    ]
    header = ["Term", f"{'Ratio' if ratio else 'Estimate'} (95% CI)", "P value"]
    test = (
        [Fields([("Heterogeneity", found.heterogeneity)])]
        if found.heterogeneity
        else []
    )
    return [
        Heading("Effect modifiers"),
        *test,
        Caption(f"The {name} as a function of all the modifiers at once"),
        summary.by_arm(found.question, header, rows),
        Notes(notes),
    ]
