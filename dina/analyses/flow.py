"""The flow of rows from the data to the analysis, arm by arm."""

import numpy as np
import pandas as pd

from dina.analyses.groups import Groups
from dina.design.design import Design
from dina.design.table import Table
from dina.numerics.arrays import Bools, Ints


def flow(design: Design) -> pd.DataFrame:
    """Count the rows at each step, with a column for each arm and last the total.

    The index holds a step and any part of it. A row that lacks its arm is in the total only.
    """
    table, arms = Table(design.frame), len(design.arms.labels)
    arm = _arms(design, table)
    used = np.bincount(design.mask.rows, minlength=len(table)) > 0
    weightless = np.bincount(design.mask.weightless, minlength=len(table)) > 0
    lost = np.zeros(len(table), dtype=bool)
    if design.dropout:
        lost[design.mask.lost] = True
    gaps = {
        name: table[name].isna().to_numpy() & ~weightless & ~lost
        for name in design.mask.gaps
        if name in table
    }

    def counts(rows: Bools) -> list[int]:
        return [*np.bincount(arm[rows], minlength=arms + 1)[:arms], int(rows.sum())]

    lines = {("Rows in the data", ""): counts(np.ones(len(table), dtype=bool))}
    if gaps or not (used | lost).all():
        lines["Excluded", ""] = counts(~used & ~lost)
    for name, gap in gaps.items():
        lines["Excluded", f"Missing: {design.codebook.variable(name)}"] = counts(gap)
    if (other := ~np.any([used, lost, *gaps.values()], axis=0)).any():
        lines["Excluded", "Weight of zero, or another value missing"] = counts(other)
    lines["Analysed", ""] = counts(used | lost)
    if lost.any():
        lines["Analysed", "With an outcome"] = counts(used)
        lines["Analysed", "Outcome missing, and allowed for by weighting"] = counts(
            lost
        )
    if (outcome := design.sample.outcome).size > len(design.used):
        by_arm = np.bincount(design.sample.arm, outcome.counts).astype(int).tolist()
        lines["Analysed", "Observations"] = [*by_arm, outcome.size]
    for name, codes in (
        ("Participants", design.people),
        ("Clusters", design.sample.cluster),
    ):
        if codes is not None and (
            name == "Participants" or design.cluster_name != design.id_name
        ):
            by_arm = [
                len(np.unique(codes[design.sample.arm == arm])) for arm in range(arms)
            ]
            lines["Analysed", name] = [*by_arm, int(codes.max()) + 1]
    return pd.DataFrame(lines).T


def _arms(design: Design, table: Table) -> Ints:
    """Give every row of the data its arm, and one past the last if it has none."""
    labels, treatment = design.arms.labels, design.reading.treatment
    arm = np.full(len(table), len(labels))
    if all(name in table for name in treatment.columns):
        groups = Groups.of(treatment, table, np.arange(len(table)))
        places = [
            labels.index(label) if label in labels else len(labels)
            for label in groups.index
        ]
        return np.array([*places, len(labels)])[groups.codes]
    arm[design.rows] = design.sample.arm
    return arm
