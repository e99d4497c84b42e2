"""The section of a paper on how an effect varies, from its tables and its figures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
import pandas as pd

from dina.analyses.overview import Overview
from dina.analyses.subgroups.absolute import ENDS
from dina.analyses.subgroups.table import SubgroupTable
from dina.report import summary
from dina.report.blocks import (
    Block,
    Caption,
    Figure,
    Footnotes,
    Grid,
    Heading,
    Hint,
)
from dina.report.sources import references
from dina.report.tables import cells, subgroups
from dina.report.tables.choices import lack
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
    anova: pd.DataFrame | None
    forests: Sequence[Figure]
    curves: Sequence[Figure]
    diagnostics: pd.DataFrame | None
    warnings: Sequence[str]


def section(findings: Findings) -> list[Block]:
    """Lay out the report, with its tables and figures numbered."""
    spec, further = findings.table.spec, " ".join(_further_methods(findings))
    blocks: list[Block] = [
        Heading(
            f"{cells.sentence(spec.outcome)}: how the effect of treatment varies", 0
        ),
        Heading("Methods"),
        findings.paragraph,
        *filter(None, [further]),
        Heading("Participants"),
        *_flow(findings),
        Heading("Main result"),
        *_by_arm(findings.table),
        *_main_result(findings),
        Heading("Subgroups"),
        *subgroups.sheet(findings.table).blocks(),
        *findings.forests,
        *_modifiers(findings),
        *findings.curves,
        *(
            []
            if findings.diagnostics is None
            else [Heading("Diagnostics"), *summary.verdicts(findings.diagnostics)]
        ),
        Heading("Warnings and notes"),
        *_warnings(findings),
    ]
    if sources := references(findings.paragraph + further):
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


def _further_methods(findings: Findings) -> Iterator[str]:
    table = findings.table
    if variables := table.rows["place"].max():
        test = "a robust score test" if findings.scores else "a Wald test"
        yield (
            "For each subgroup variable the effect was estimated again within its levels, "
            f"under the same adjustment, and the interaction with treatment was tested by {test}."
        )
        if variables > 1:
            yield f"The {variables} tests were not adjusted for multiplicity."
    if table.rows["reason"].eq("Firth").any():
        yield "A separated subgroup has the penalised-likelihood estimate (Firth 1993)."
    if table.measure:
        yield "Absolute differences were estimated by standardisation (targeted g-computation)."
    if table.measure and table.measure.is_risk:
        yield "The number needed to treat is their inverse (Altman 1998)."


def _flow(findings: Findings) -> list[Block]:
    steps = findings.flow.index.tolist()
    rows = [
        [part or step, *(f"{n:,}" for n in counts)]
        for (step, part), counts in zip(steps, findings.flow.to_numpy(), strict=True)
    ]
    grid = Grid(
        ["", *findings.table.spec.arm_names, "Total"],
        rows,
        nested=frozenset(i for i, (_, part) in enumerate(steps) if part),
    )
    notes = ["A row may lack several values."] * (
        sum(s == "Excluded" for s, _ in steps) > 2
    )
    if findings.flow.iloc[0, :-1].sum() < findings.flow.iloc[0, -1]:
        notes.append("Rows that have none of these arms are counted in the total only.")
    return [
        Caption("Flow of rows from the data to the analysis"),
        grid,
        Footnotes(notes),
    ]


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
            *(line[column] for line in lines),
        ]
        for column, base in zip(sheet.columns[::2], sheet.columns[1::2], strict=True)
    ]
    return [
        Caption(f"{cells.sentence(table.spec.outcome)}, by arm"),
        Grid(["", *table.spec.arm_names], rows),
        Footnotes([text for choice, text in sheet.notes if choice]),
    ]


def _main_result(findings: Findings) -> list[Block]:
    table, ratio = findings.table, bool(findings.table.spec.estimand.ratio)
    absolute = [
        c for c in ("difference", "nnt") if not lack(table, c) and (ratio or c == "nnt")
    ]
    sheet, lines = _overall(table, ["effect", *absolute])
    (effect, *others), blank = sheet.columns, [""] * len(lines)
    places = cells.places_for(
        table.reported(ratio=ratio)[ENDS].to_numpy(), 2, ratio=ratio
    )
    rows, headings = list[list[str]](), set[int]()
    for method, effects in findings.overall.items():
        firth = effects["se"].isna() & effects["lower"].notna()
        texts = cells.intervals(effects[ENDS].to_numpy(), places, ratio=ratio)
        marked = [
            (t or "not estimable") + " (Firth)" * f
            for t, f in zip(texts, firth, strict=True)
        ]
        headings.add(len(rows))
        rows += [
            [method, *blank],
            [f"{effect.name} {effect.unit}", *marked],
            ["P value", *map(cells.p_value, effects["p"])],
        ]
    if others:
        headings.add(len(rows))
        rows.append(["Absolute effect", *blank])
        rows += [[f"{c.name} {c.unit}", *(line[c] for line in lines)] for c in others]
    names = table.spec.arm_names
    grid = Grid(["", *names[1:]], rows, nested=frozenset(range(len(rows))) - headings)
    return [
        Caption(f"Overall effect against {names[0]}"),
        grid,
        Footnotes(sheet.footnotes),
    ]


def _modifiers(findings: Findings) -> list[Block]:
    if findings.overview.constant:
        return []
    blocks: list[Block] = [Heading("Effect modifiers")]
    if test := findings.overview.heterogeneity:
        blocks.append(
            f"Test that the effect is constant, against all the modifiers: {test}."
        )
    if findings.anova is None or len(findings.anova) < 2:
        return blocks
    rows = [
        [
            str(term),
            *cells.plain(np.array([statistic]), 2),
            f"{df:.0f}",
            cells.p_value(p),
        ]
        for term, statistic, df, p in findings.anova.itertuples()
    ]
    joint = ["Each test is of all the arms at once."] * (len(findings.table.pairs) > 1)
    return [
        *blocks,
        Caption(
            "Interaction of each modifier with treatment, given the other modifiers"
        ),
        Grid(["Modifier", "Chi-squared", "df", "P value"], rows),
        Footnotes(joint),
    ]


def _warnings(findings: Findings) -> list[str]:
    checks = findings.diagnostics
    worries = [] if checks is None else checks.index[checks["worry"]].tolist()
    failed = [
        f"The check of {name} gives cause for worry; see Diagnostics."
        for name in worries
    ]
    return [*findings.warnings, *failed] or ["There were none."]
