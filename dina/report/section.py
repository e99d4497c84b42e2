"""The section of a paper on how an effect varies, from its tables and its figures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
import pandas as pd

from dina.analyses.overview import Overview
from dina.analyses.subgroups.absolute import ENDS
from dina.analyses.subgroups.table import PLAIN, SubgroupTable
from dina.errors import cause
from dina.report import manuscript
from dina.report.blocks import (
    Block,
    Caption,
    Fields,
    Figure,
    Footnotes,
    Grid,
    Heading,
    Hint,
)
from dina.report.methods.sources import references
from dina.report.tables import cells, subgroups
from dina.report.tables.baseline import reference_last
from dina.report.tables.choices import for_the_main_result
from dina.report.tables.sheet import Column, Sheet


@dataclass(frozen=True, eq=False)
class Findings:
    """All that a report says.

    Attributes
    ----------
    methods
        The paragraph on the fit, and those on the analyses of the report.
    unit
        The word for a row of the data.
    overall
        By the name of a method, each arm's overall effect on the scale that is reported.
    by_category
        An ordinal outcome's figure, and its table of absolute effects.
    diagnostics
        Each check's name and finding.
    """

    methods: Sequence[str]
    unit: str
    flow: pd.DataFrame
    baseline: Sequence[Block]
    overview: Overview
    overall: Mapping[str, pd.DataFrame]
    by_category: Sequence[Block]
    table: SubgroupTable
    subgroups: Sequence[Block]
    anova: pd.DataFrame | None
    curves: Sequence[Figure]
    diagnostics: Sequence[tuple[str, str]]
    warnings: Sequence[str]

    def reworded(self, message: str) -> str:
        """Put a message for the console into the words of this report."""
        return manuscript.reworded(message, self.unit, self.table.spec.codebook)


def section(outcomes: Sequence[Findings]) -> list[Block]:
    """Lay out the report, outcome by outcome, with its tables and figures numbered."""
    blocks: list[Block] = []
    for findings in outcomes:
        baseline = (
            []
            if blocks and findings.baseline == outcomes[0].baseline
            else findings.baseline
        )
        blocks += [
            _for_a_reader(block, findings) for block in _part(findings, baseline)
        ]
    if sources := references(" ".join(text for f in outcomes for text in f.methods)):
        blocks += [Heading("References"), *sources]
    return list(_numbered(blocks))


def _part(findings: Findings, baseline: Sequence[Block]) -> list[Block]:
    return [
        Heading(
            f"Variation in the effect of treatment on {findings.table.spec.outcome}", 0
        ),
        Heading("Methods"),
        *filter(None, findings.methods),
        Heading("Participants"),
        *_flow(findings),
        *baseline,
        Heading("Main result"),
        *_by_arm(findings.table),
        *_main_result(findings),
        *findings.by_category,
        *([Heading("Subgroups"), *findings.subgroups] if findings.subgroups else []),
        *_modifiers(findings),
        *findings.curves,
        *_checks(findings),
        *_cautions(findings),
    ]


def _for_a_reader(block: Block, findings: Findings) -> Block:
    if isinstance(block, Footnotes):
        return Footnotes(list(map(findings.reworded, block.lines)))
    return block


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


def _flow(findings: Findings) -> list[Block]:
    steps = findings.flow.index.tolist()
    # Where a row holds several observations, the two need different words.
    units = "records" if ("Analysed", "Observations") in steps else f"{findings.unit}s"
    rows = [
        [
            part or step.replace("Rows", units.capitalize()),
            *reference_last([f"{n:,}" for n in by_arm]),
            f"{total:,}",
        ]
        for (step, part), (*by_arm, total) in zip(
            steps, findings.flow.to_numpy(), strict=True
        )
    ]
    grid = Grid(
        ["", *reference_last(findings.table.spec.arm_names), "Total"],
        rows,
        nested=frozenset(i for i, (_, part) in enumerate(steps) if part),
    )
    notes = ["Several values may be missing together."] * (
        sum(s == "Excluded" for s, _ in steps) > 2
    )
    if findings.flow.iloc[0, :-1].sum() < findings.flow.iloc[0, -1]:
        notes.append("Those in none of these arms are counted in the total only.")
    return [
        Caption(f"Flow of {units} from the data to the analysis"),
        grid,
        Footnotes(notes),
    ]


def _overall(
    table: SubgroupTable, choices: Sequence[str]
) -> tuple[Sheet, list[Mapping[Column, str]]]:
    """Give the sheet of the overall rows alone, and each comparison's cells."""
    rows = table.rows[table.rows["place"] == 0].drop(columns=PLAIN, errors="ignore")
    whole = replace(table, rows=rows, notes=[], within="")
    sheet = subgroups.sheet(whole, choices)
    return sheet, [line.cells for line in sheet.lines if line.kind == "overall"]


def _compared(table: SubgroupTable) -> list[str]:
    """Name the treated arms, and last their reference."""
    arms = [*(arm for arm, _ in table.pairs), table.pairs[0][1]]
    return [table.spec.arm_names[arm] for arm in arms]


def _by_arm(table: SubgroupTable) -> list[Block]:
    sheet, lines = _overall(table, ["counts", "summary"])
    in_full = {"%": "per cent", "n": "number"}
    # The columns come in pairs: the treated arm's, and then the reference's.
    rows = [
        [
            cells.sentence(in_full.get(base.unit, base.unit)),
            *(line[column] for line in lines),
            lines[0][base],
        ]
        for column, base in zip(sheet.columns[::2], sheet.columns[1::2], strict=True)
    ]
    return [
        Caption(f"Outcome by arm: {table.spec.outcome}"),
        Grid(["", *_compared(table)], rows),
        Footnotes([text for choice, text in sheet.notes if choice]),
    ]


def _main_result(findings: Findings) -> list[Block]:
    table, ratio = findings.table, bool(findings.table.spec.estimand.ratio)
    sheet, lines = _overall(table, for_the_main_result(table))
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
    *treated, reference = _compared(table)
    grid = Grid(["", *treated], rows, nested=frozenset(range(len(rows))) - headings)
    return [
        Caption(f"Overall effect against {reference}"),
        grid,
        Footnotes(sheet.footnotes),
    ]


def _modifiers(findings: Findings) -> list[Block]:
    if findings.overview.constant:
        return []
    blocks: list[Block] = [Heading("Effect modifiers")]
    if test := findings.overview.heterogeneity:
        blocks.append(
            findings.reworded(
                f"Test that the effect is constant, against all the modifiers: {test}."
            )
        )
    if findings.anova is None:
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
    notes = ["A statistic over its df is referred to F wherever the intervals use t."]
    notes += ["Each test is of all the arms at once."] * (
        len(findings.table.spec.arms) > 2
    )
    return [
        *blocks,
        Caption(
            "Interaction of each modifier with treatment, given the other modifiers"
        ),
        Grid(["Modifier", "Chi-squared", "df", "P value"], rows),
        Footnotes(notes),
    ]


def _checks(findings: Findings) -> list[Block]:
    lines = [
        (check.capitalize(), findings.reworded(finding))
        for check, finding in findings.diagnostics
    ]
    return [Heading("Diagnostics"), Fields(lines)] if lines else []


def _cautions(findings: Findings) -> list[Block]:
    """State each warning's cause, without its advice to the analyst."""
    lines = dict.fromkeys(findings.reworded(cause(text)) for text in findings.warnings)
    return [Heading("Notes"), *lines] if lines else []
