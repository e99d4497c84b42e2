"""What each arm of a subgroup saw, without adjustment (R1 to R3 in docs/reporting.md)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dina.analyses.fitted import Fitted
from dina.analyses.subgroups.variables import Grouping
from dina.design.design import Design
from dina.families.survival import latest, times
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.groups import cross, sum_by
from dina.numerics.sample import Outcome

SIDES = ("treated", "reference")
# A product of fractions that should be one half may miss it by rounding.
_ROUNDING = 1e-9


def kind_of(design: Design) -> str:
    """Name what summarises an arm: a "risk", "mean", "rate", "median" time or "category"."""
    outcome = design.sample.outcome
    if design.estimand.categories:
        return "category"
    if outcome.time is not None:
        # One less the Kaplan-Meier curve is no one's risk if events compete or recur.
        return "rate" if outcome.competing is not None or _recurs(outcome) else "median"
    if design.exposure is not None:
        return "rate"
    return "risk" if np.isin(outcome.y, (0, 1)).all() else "mean"


def has_visits(design: Design) -> bool:
    """Tell whether a person's outcome is measured in several rows."""
    people = design.people
    untimed = design.sample.outcome.time is None
    return people is not None and untimed and people.max() + 1 < len(people)


def by_arm(
    fits: Sequence[Fitted], grouping: Grouping, pairs: Sequence[tuple[int, int]]
) -> list[pd.DataFrame]:
    """Describe both arms of each comparison, level by level; over frames, on average."""
    size = len(grouping.levels)
    frames = [
        _described(fit.design, codes, size)
        for fit, codes in zip(fits, grouping.codes, strict=True)
    ]
    figures = {
        name: np.mean([one[name] for one in frames], axis=0) for name in frames[0]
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
    sample, outcome, kind = design.sample, design.sample.outcome, kind_of(design)
    cell = sample.arm.astype(np.intp) * (size + 1) + codes
    y, ones = outcome.y, np.ones(len(sample))

    def total(values: Floats) -> Floats:
        sums = sum_by(values, cell, sample.arms * (size + 1))
        return sums.reshape(sample.arms, -1)[:, :size]

    def ratio(values: Floats, base: Floats) -> Floats:
        with np.errstate(invalid="ignore", divide="ignore"):
            return total(sample.weights * values) / total(sample.weights * base)

    once: Floats = ones
    if design.people is not None:
        # A person counts once in each arm and level that they pass through.
        first = np.unique(cross(design.people, cell), return_index=True)[1]
        once = 1.0 * np.bincount(first, minlength=len(sample))
    counted = design.family.events(outcome) is not None
    found = {
        "n": total(once),
        "events": total(y if counted else np.nan * y),
        "rows": total(ones),
    }
    if kind == "risk":
        return found | {"risk": ratio(y, ones)}
    if kind == "category":
        return found | {"category": _median_categories(design, cell, size)}
    if kind == "mean":
        centred, rows = y - y.mean(), found["rows"]
        variance = np.maximum(ratio(centred**2, ones) - ratio(centred, ones) ** 2, 0)
        sd = np.sqrt(variance * rows / np.where(rows > 1, rows - 1, np.nan))
        return found | {"mean": ratio(y, ones), "sd": sd}
    exposure = person_time(design)
    found |= {"person_time": total(exposure), "rate": ratio(y, exposure)}
    if kind == "median":
        cells = np.arange(sample.arms)[:, None] * (size + 1) + np.arange(size)
        medians = [_median_survival(outcome, cell == one) for one in cells.ravel()]
        found["median"] = np.reshape(medians, cells.shape)
    return found


def _median_categories(design: Design, cell: Ints, size: int) -> Floats:
    """Give each cell's median, as a place among the categories."""
    sample, many = design.sample, len(design.estimand.categories)
    codes = cell * many + sample.outcome.y.astype(np.intp)
    below = sum_by(sample.weights, codes, sample.arms * (size + 1) * many)
    below = below.reshape(sample.arms, size + 1, many)[:, :size].cumsum(axis=2)
    median = (below < below[..., -1:] * (0.5 - _ROUNDING)).sum(axis=2)
    return np.where(below[..., -1] > 0, median, np.nan)


def person_time(design: Design) -> Floats:
    """Give each row's time at risk: its follow-up, or the exposure in its offset."""
    outcome = design.sample.outcome
    if outcome.time is None:
        assert design.exposure is not None
        return design.exposure
    return outcome.time if design.start is None else outcome.time - design.start


def study_rate(design: Design) -> float:
    """Give the crude rate of events in all the rows; NaN if they have no person-time."""
    if design.sample.outcome.time is None and design.exposure is None:
        return np.nan
    return float(design.sample.outcome.y.sum() / person_time(design).sum())


def _median_survival(outcome: Outcome, rows: Bools) -> float:
    """Give the Kaplan-Meier median as R's survfit does; infinite if it is not reached."""
    if not rows.any():
        return np.nan
    time, weights, y = times(outcome)[rows], outcome.weights[rows], outcome.y[rows]
    moments, place = np.unique(time, return_inverse=True)
    flow, events = np.bincount(place, weights), np.bincount(place, weights * y)
    if outcome.entry is not None:
        missed = np.searchsorted(moments, outcome.entry[rows], side="right")
        flow -= np.bincount(missed, weights, len(moments) + 1)[1:]
    at_risk, steps = np.cumsum(flow[::-1])[::-1], events > 0
    survival = np.cumprod(1 - events[steps] / at_risk[steps])
    reached, passed = (
        moments[steps][survival < 0.5 + margin] for margin in (_ROUNDING, -_ROUNDING)
    )
    if not len(reached):
        return np.inf
    # Where the curve rests at one half, the median is the middle of that stretch.
    return float(reached[0] + (passed[0] if len(passed) else reached[0])) / 2


def _recurs(outcome: Outcome) -> bool:
    if outcome.person is None:
        return False
    return bool(
        outcome.y[times(outcome) < latest(times(outcome), outcome.person)].any()
    )
