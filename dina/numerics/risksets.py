"""Sums over the risk sets of a survival sample, as cumulative sums after one sort."""

import numpy as np

from dina.numerics.arrays import Floats, Ints, take


class RiskSets:
    """Who is at risk at each event, within strata.

    With Efron's rule, the k-th of d tied events sees each of the d with the weight
    ``1 - k / d``. Events are listed by stratum, from the latest to the earliest. A row
    with an `entry` is at risk only after it.

    Attributes
    ----------
    events
        The row of each event.
    stratum
        The stratum of each row.
    """

    def __init__(
        self,
        time: Floats,
        event: Floats,
        strata: Ints | None,
        *,
        efron: bool,
        entry: Floats | None = None,
    ) -> None:
        stratum = np.zeros(len(time), dtype=np.int8) if strata is None else strata
        self.stratum, self._time = stratum, time
        order = np.argsort(-time, kind="stable")
        order = order[np.argsort(stratum[order], kind="stable")]
        self._order = order if (order[1:] < order[:-1]).any() else None
        new_stratum = _changes(stratum[order])
        new_time = new_stratum | _changes(time[order])
        self._strata = np.flatnonzero(new_stratum)

        position = np.flatnonzero(event[order])
        self.events = order[position]
        moment = np.cumsum(new_time) - 1
        ends = np.append(np.flatnonzero(new_time)[1:], len(time)) - 1
        self._last_at_risk = ends[moment[position]]

        # Each row is at risk for a run of events that ends with its stratum's. A
        # row that meets none points at a spare zero after the last event.
        stratum_of = np.cumsum(new_stratum) - 1
        per_moment = np.bincount(moment[position], minlength=len(ends))
        first = (np.cumsum(per_moment) - per_moment)[moment]
        met = np.append(stratum_of[position], -1)[first] == stratum_of
        self._first_met = np.empty_like(order)
        self._first_met[order] = np.where(met, first, len(position))
        self._strata_backwards = np.flatnonzero(_changes(stratum_of[position][::-1]))

        new_tie = _changes(moment[position])
        self._ties = np.flatnonzero(new_tie)
        self._tie = np.cumsum(new_tie) - 1
        self._tie_size = per_moment[moment[position]]
        self._fraction: Floats | None = None
        if efron and len(self._ties) < len(position):
            rank = np.arange(len(position)) - self._ties[self._tie]
            self._fraction = rank / self._tie_size
        self._late = None if entry is None else _Late(entry, time, stratum, self.events)

    def at_risk(self, values: Floats) -> Floats:
        """Sum the rows' values over the risk set of each event."""
        ordered = values.copy() if self._order is None else take(values, self._order)
        sums = take(_cumulate(ordered, self._strata), self._last_at_risk)
        if late := self._late:
            waiting = _cumulate(take(values, late.order), self._strata)
            sums -= take(waiting, late.last_waiting) * late.any_waiting
        if self._fraction is not None:
            sums -= self._fraction * self.tie_sums(take(values, self.events))
        return sums

    def total_risk(self, risk: Floats) -> Floats:
        """Do as `at_risk` for positive values, whose sums rounding must leave positive."""
        sums = self.at_risk(risk)
        if self._late is None:
            return sums
        return np.maximum(sums, take(risk, self.events) / self._tie_size)

    def met(self, values: Floats) -> Floats:
        """Sum the events' values over those that each row is at risk for."""
        start, end = self.between(values)
        return end - start if self._late else end

    def between(self, values: Floats) -> tuple[Floats, Floats]:
        """Sum the events' values in each row's stratum up to its entry, and up to its exit."""
        running = np.zeros((*values.shape[:-1], len(self.events) + 1))
        backwards = _cumulate(values[..., ::-1].copy(), self._strata_backwards)
        running[..., :-1] = backwards[..., ::-1]
        sums = take(running, self._first_met)
        if self._fraction is not None:
            sums[..., self.events] -= self.tie_sums(self._fraction * values)
        if self._late:
            return take(running, self._late.first_missed), sums
        return np.broadcast_to(0.0, sums.shape), sums

    def listed_before(self, stratum: Ints, time: Floats) -> Ints:
        """Count the events of earlier strata, and those of this one that come after the time."""
        moments = np.append(time, self._time[self.events])
        keys = _keys(np.append(stratum, self.stratum[self.events]), moments)
        return np.searchsorted(keys[len(time) :], keys[: len(time)])

    def shared(self, values: Floats) -> Floats:
        """Average the events' values over ties, where Efron's rule asks for it."""
        if self._fraction is None:
            return values
        return self.tie_sums(values) / self._tie_size

    def tie_sums(self, values: Floats) -> Floats:
        """Give each event the sum of the values of those at its time."""
        return take(np.add.reduceat(values, self._ties, axis=-1), self._tie)


class _Late:
    """What late entry takes from sums that have every row at risk from the start.

    Attributes
    ----------
    order
        The rows by stratum, from the last to enter to the first.
    last_waiting, any_waiting
        For each event, how far in that order the rows have yet to enter, if any has.
    first_missed
        For each row, the first listed event that came before it entered.
    """

    def __init__(
        self, entry: Floats, time: Floats, stratum: Ints, events: Ints
    ) -> None:
        keys = _keys(
            np.append(stratum, stratum[events]), np.append(entry, time[events])
        )
        entered, ended = keys[: len(entry)], keys[len(entry) :]
        self.order = np.argsort(entered, kind="stable")
        last = np.searchsorted(entered[self.order], ended, side="right") - 1
        self.any_waiting = (last >= 0) & (stratum[self.order[last]] == stratum[events])
        self.last_waiting = np.maximum(last, 0)
        first = np.empty_like(self.order)
        first[self.order] = np.searchsorted(ended, entered[self.order])
        missed = np.append(stratum[events], -1)[first] == stratum
        self.first_missed = np.where(missed, first, len(events))


def _keys(stratum: Ints, time: Floats) -> Ints:
    """Give numbers that sort by stratum, and then from the latest time."""
    moments, rank = np.unique(time, return_inverse=True)
    return stratum.astype(np.int64) * len(moments) - rank


def _changes(values: Floats | Ints) -> np.ndarray:
    flags = np.ones(len(values), dtype=bool)
    flags[1:] = values[1:] != values[:-1]
    return flags


def _cumulate(values: Floats, starts: Ints) -> Floats:
    """Take cumulative sums in place, beginning afresh at each start."""
    if len(starts) < 2:
        return np.cumsum(values, axis=-1, out=values)
    # One sum over all the strata would lose a small stratum in a large one's rounding.
    # So the longest are taken one by one, and the others a position at a time.
    sizes = np.diff(starts, append=values.shape[-1])
    order = np.argsort(-sizes, kind="stable")
    starts, sizes = starts[order], np.append(sizes[order], 0)
    long = int((np.arange(len(sizes)) + 3 * sizes).argmin())
    for start, size in zip(starts[:long], sizes, strict=False):
        part = values[..., start : start + size]
        np.cumsum(part, axis=-1, out=part)
    for position in range(1, sizes[long]):
        rows = starts[long : np.searchsorted(-sizes, -position)] + position
        values[..., rows] += values[..., rows - 1]
    return values
