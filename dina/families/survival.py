"""Survival times: their risk sets and ties, and the moments at which they are compared."""

from datetime import timedelta
from numbers import Real

import numpy as np

from dina.errors import DinaError
from dina.numerics.arrays import Floats, Ints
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


def horizon(time: object, outcome: Outcome) -> float:
    """Check the moment at which risks are given, and that there are such risks."""
    if (person := outcome.person) is not None and (
        outcome.y[times(outcome) < latest(times(outcome), person)].any()
    ):
        raise DinaError(
            "The events recur, so the hazard is a rate of events and gives no one's risk. "
            "For the risk of a first event, fit each person's rows up to that event."
        )
    days = time / timedelta(days=1) if isinstance(time, timedelta) else time
    longest = times(outcome).max()
    if not isinstance(days, Real) or not 0 < float(days) <= longest:
        raise DinaError(
            "Survival is compared at one time in the follow-up, so give time= as a number "
            f"above 0 and up to {longest:g}; got {time!r}."
        )
    return float(days)
