"""The table of baseline characteristics, in words."""

from collections.abc import Iterator, Sequence

import numpy as np

from dina.analyses.baseline import Characteristic, sizes
from dina.analyses.frame import spec_of
from dina.analyses.subgroups.setting import Setting
from dina.design.design import Design
from dina.numerics.arrays import Floats
from dina.report.blocks import Block, Caption, Footnotes, Grid
from dina.report.tables import cells


def sentences(design: Design) -> list[str]:
    """Say how the arms were compared."""
    weighted = ", before and after weighting by the inverse of the propensity score"
    return [
        (
            "Baseline characteristics were compared by standardised mean differences"
            f"{weighted * _is_weighted(design)}: the difference between two arms' means, over the "
            f"root of the arms' mean variance{' before it' * _is_weighted(design)}."
        )
    ]


def _is_weighted(design: Design) -> bool:
    """Tell whether the propensity weights anyone, as a known and constant one does not."""
    known = design.sample.propensity
    return known is None or bool(np.ptp(known, axis=1).any())


def reference_last(by_arm: Sequence[str]) -> list[str]:
    """Order the arms' cells as a subgroup table does."""
    return [*by_arm[1:], by_arm[0]]


def blocks(design: Design, described: Sequence[Characteristic]) -> list[Block]:
    """Lay out the table."""
    names, balances = spec_of(design).arm_names, 1 + _is_weighted(design)
    rows, nested = list[list[str]](), set[int]()
    for variable in described:
        for i, row in enumerate(_lines(design, variable)):
            if i:
                nested.add(len(rows))
            rows.append(row[: 1 + len(names) + balances])
    grid = Grid(
        ["Characteristic", *reference_last(names), *["SMD"] * balances],
        rows,
        [
            "",
            *reference_last([f"(n = {n:,.0f})" for n in sizes(design)]),
            *["", "after weighting"][:balances],
        ],
        frozenset(nested),
    )
    notes = [
        "Figures are mean (SD) or n (%), of those with a value.",
        f"SMD, standardised mean difference from {names[0]}"
        f"{'; the largest of any arm' * (len(names) > 2)}."
        f"{' Weighting is by the inverse of the propensity score.' * (balances > 1)}",
    ]
    if weighting := Setting.of(design).weighting:
        notes.append(weighting)
    return [Caption("Baseline characteristics"), grid, Footnotes(notes)]


def _lines(design: Design, variable: Characteristic) -> Iterator[list[str]]:
    heading, arms = design.codebook.variable(variable.name), len(variable.n)
    balance = np.c_[variable.smd, variable.smd_weighted]
    if variable.levels:
        yield [heading, *[""] * (arms + 2)]
        for k, words in enumerate(variable.words):
            counts = [f"{n:,.0f}" for n in variable.n[:, k]]
            figures = _bracketed(counts, 100 * variable.mean[:, k], 1)
            yield [cells.yes_or_no(words), *figures, *cells.plain(balance[k], 2)]
    else:
        places = max(cells.significant(variable.sd, 2), 1)
        means = cells.plain(variable.mean[:, 0], places)
        figures = _bracketed(means, variable.sd[:, 0], places)
        yield [heading, *figures, *cells.plain(balance[0], 2)]
    if variable.missing.any():
        yield [
            "Missing",
            *reference_last([f"{n:,.0f}" for n in variable.missing]),
            "",
            "",
        ]


def _bracketed(first: Sequence[str], second: Floats, places: int) -> list[str]:
    pairs = zip(first, cells.plain(second, places), strict=True)
    return reference_last([f"{a} ({b})" if b else a for a, b in pairs])
