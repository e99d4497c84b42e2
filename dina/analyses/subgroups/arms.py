"""What each arm of a subgroup saw, without adjustment (R1 to R3 in docs/methods.md)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dina.analyses.fit import Fit
from dina.analyses.subgroups.variables import Grouping
from dina.design.design import Design
from dina.measures.summaries import Cells
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import cross
from dina.numerics.survival import recurs

SIDES = ("treated", "reference")


def has_visits(design: Design) -> bool:
    """Tell whether a person's outcome is measured in several rows."""
    people = design.people
    return (
        people is not None
        and not design.family.timed
        and people.max() + 1 < len(people)
    )


def has_repeated_events(design: Design) -> bool:
    """Tell whether the events are more than one to a participant, as counts are."""
    outcome = design.sample.outcome
    if design.family.timed:
        return recurs(outcome)
    return not design.estimand.binary and design.family.events(outcome) is not None


def by_arm(
    fit: Fit, grouping: Grouping, pairs: Sequence[tuple[int, int]]
) -> list[pd.DataFrame]:
    """Describe both arms of each comparison, level by level; over frames, on average."""
    size = len(grouping.levels)
    frames = [
        _described(frame.design, codes, size)
        for frame, codes in zip(fit.frames, grouping.codes, strict=True)
    ]
    figures = {
        name: np.mean([frame[name] for frame in frames], axis=0) for name in frames[0]
    }
    return [
        pd.DataFrame(
            {
                f"{name}_{side}": _counted(lines[arm])
                if name in ("n", "events")
                else lines[arm]
                for name, lines in figures.items()
                for side, arm in zip(SIDES, pair, strict=True)
            }
        )
        for pair in pairs
    ]


def _counted(line: Floats) -> Floats | Ints:
    return line.astype(int) if (line == line.round()).all() else line


def _described(design: Design, codes: Ints, size: int) -> dict[str, Floats]:
    """Give ``(arms, levels)`` of each figure. Only the counts ignore the weights."""
    sample, outcome = design.sample, design.sample.outcome
    cells = Cells(sample, codes, size, design.person_time)
    ones = np.ones(len(sample))
    once: Floats = ones
    if design.people is not None:
        # A person counts once in each arm and level that they pass through.
        first = np.unique(cross(design.people, cells.cell), return_index=True)[1]
        once = 1.0 * np.bincount(first, minlength=len(sample))
    counted = design.family.events(outcome) is not None
    return {
        "n": cells.total(once),
        "events": cells.total(outcome.y if counted else np.nan * ones),
        "rows": cells.total(ones),
        **design.family.summary(outcome)(cells),
    }


def study_rate(design: Design) -> float:
    """Give the crude rate of events in all the rows; NaN if they have no person-time."""
    if design.person_time is None:
        return np.nan
    outcome = design.sample.outcome
    return float(outcome.y @ outcome.counts / (design.person_time @ outcome.counts))
