"""Survival times: their risk sets and ties."""

import numpy as np

from dina.constants import STRATUM_PRIOR_EVENTS
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import total_by
from dina.numerics.partial import Partial
from dina.numerics.risksets import RiskSets
from dina.numerics.sample import Outcome

# Times that differ by less than this share of their size are tied.
_ROUNDING = 1e-9


def times(outcome: Outcome) -> Floats:
    """Give the times of a survival outcome."""
    assert outcome.time is not None
    return outcome.time


def causes(outcome: Outcome) -> Floats:
    """Mark the events of each cause, the competing one last: ``(causes, rows)``."""
    return np.array([y for y in (outcome.y, outcome.competing) if y is not None])


def partial_likelihood(outcome: Outcome, *, efron: bool) -> Partial:
    """Give the partial likelihood, within the strata."""
    return Partial(
        RiskSets(
            times(outcome), outcome.y, outcome.strata, efron=efron, entry=outcome.entry
        )
    )


def tied(time: Floats) -> Floats:
    """Give times that differ only by rounding error the earliest of their values."""
    ordered = np.sort(time)
    gaps = np.diff(ordered)
    apart = gaps > _ROUNDING * np.maximum(ordered[1:], ordered[len(time) // 2])
    if apart.sum() == np.count_nonzero(gaps):
        return time
    first = ordered[np.append(True, apart)]
    return first[np.searchsorted(first, time, side="right") - 1]


def step_function(moments: Floats, steps: Floats, at: Floats) -> Floats:
    """Sum the steps, listed from the latest, up to each time in `at`."""
    totals = np.append(0.0, np.cumsum(steps[::-1]))
    reached = totals[np.searchsorted(moments[::-1], at, side="right")]
    return np.where(np.isinf(at), np.inf, reached)


def latest(time: Floats, groups: Ints) -> Floats:
    """Give each row the latest time of its group."""
    last = np.zeros(int(groups.max()) + 1)
    np.maximum.at(last, groups, time)
    return last[groups]


def recurs(outcome: Outcome) -> bool:
    """Tell whether anyone is followed past an event."""
    if outcome.person is None:
        return False
    return bool(
        outcome.y[times(outcome) < latest(times(outcome), outcome.person)].any()
    )


def stratum_shift(seen: Floats, expected: Floats, outcome: Outcome) -> Floats:
    """Give each row the shrunken log ratio of events to expected events in its stratum."""
    totals = total_by(np.array([seen, expected]) * outcome.weights, outcome.strata)
    totals += STRATUM_PRIOR_EVENTS * outcome.weights.mean()
    return np.log(totals[0] / totals[1])
