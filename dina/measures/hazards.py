"""Baseline hazards up to a horizon, and the risks that they give (M4, M5).

Time is cut into a bounded number of spans, so that the cost is linear in the rows.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dina.constants import SPANS
from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.groups import mean_by, sum_by, total_by
from dina.numerics.links import rate
from dina.numerics.risksets import RiskSets
from dina.numerics.sample import Outcome
from dina.numerics.survival import causes, latest, partial_likelihood, times

# A step of the hazard that leaves no one, whatever their relative hazard.
_CERTAIN = 1e9
# A cumulative hazard that is as good as certain, and can still be added up.
_LARGE = 40.0
_MOST_STEPS = 50


def span_edges(outcome: Outcome, time: float, *, several: bool) -> Floats:
    """Cut the time up to a horizon so that no span is long, or holds many of the events."""
    moments = times(outcome)[
        (causes(outcome).sum(axis=0) > 0) & (times(outcome) < time)
    ]
    if not (several and len(moments)):
        return np.array([0.0, time])
    levels = np.linspace(0, 1, SPANS // 2 + 1)
    return np.union1d(
        levels * time, np.quantile(moments, levels[1:-1], method="inverted_cdf")
    )


@dataclass(frozen=True, eq=False)
class Hazards:
    """Each cause's baseline hazard in each stratum.

    Attributes
    ----------
    relative
        ``(causes, rows)`` relative hazards.
    at_risk, rates
        ``(causes, events)``: the total risk, and Breslow's or Efron's step.
    steps
        The steps that are used.
    left
        The share of the total risk that each event leaves, as far as the steps allow for it.
    """

    outcome: Outcome
    sets: RiskSets
    edges: Floats
    relative: Floats
    at_risk: Floats
    rates: Floats
    steps: Floats
    left: Floats | float = 1.0

    @classmethod
    def of(
        cls,
        outcome: Outcome,
        own_arm_eta: Floats,
        edges: Floats,
        *,
        efron: bool = False,
    ) -> Self:
        """Estimate them as Cox's model does, beside ``(causes, rows)`` log hazard ratios."""
        events, relative = causes(outcome), rate(own_arm_eta)
        sets = partial_likelihood(
            replace(outcome, y=events.sum(axis=0)), efron=efron
        ).risk_sets
        at_risk = sets.total_risk(outcome.weights * relative)
        rates = take(events * outcome.weights, sets.events) * (
            times(outcome)[sets.events] <= edges[-1]
        )
        rates = (
            sets.tie_sums(rates) / sets.tie_sums(np.ones(len(sets.events))) / at_risk
        )
        return cls(outcome, sets, edges, relative, at_risk, rates, rates)

    def product_limit(self) -> Self:
        """Take Kalbfleisch and Prentice's steps (M4): Kaplan-Meier's, without covariates."""
        sets = self.sets
        weights = np.maximum(self.outcome.weights[sets.events], 1e-300)
        hazard = (take(self.relative, sets.events) * sets.tie_sums(self.rates)).sum(0)
        hazard, events = np.maximum(hazard, 1e-100), sets.tie_sums(weights)
        weights = weights / events
        share = np.minimum(sets.tie_sums(weights * hazard), 1)
        left = np.where(share < 1 - 1e-9, 1 - share, np.inf)
        share = np.where(np.isinf(left), 1 - 1e-9, share)
        # This is exact if tied rows are alike. Otherwise Newton's steps rise to the root.
        factor = -np.log1p(-share) / share
        for _ in range(_MOST_STEPS):
            ratio = hazard / -np.expm1(-factor * hazard)
            slope = sets.tie_sums(weights * ratio * (ratio - hazard))
            step = (sets.tie_sums(weights * ratio) - 1) / np.maximum(slope, 1e-300)
            step[np.isinf(left)] = 0
            factor += step
            if (np.abs(step) <= 1e-9 * factor).all():
                break
        factor[np.isinf(left)] = _CERTAIN
        return replace(self, steps=self.rates * factor, left=left)

    @cached_property
    def places(self) -> tuple[Ints, Ints, Floats]:
        """Give each event's span and stratum, and the share of the span that follows it."""
        moments, edges = times(self.outcome)[self.sets.events], self.edges
        span = np.searchsorted(edges[1:-1], moments)
        after = np.maximum(edges[span + 1] - moments, 0) / np.diff(edges)[span]
        return span, self.sets.stratum[self.sets.events].astype(np.intp), after

    @cached_property
    def by_span(self) -> Floats:
        """Give ``(spans, 2, causes, strata)`` hazards: to the span's end, and for its mean risk.

        Both are exact for a row of the stratum's mean relative hazard.
        """
        spans, strata = len(self.edges) - 1, self._scale.shape[1]
        cell, terms, _ = self._terms
        sums = np.zeros((3, spans * strata))
        if len(cell):
            sums = sum_by(terms, cell, spans * strata)
        hazards = _as_hazards(sums, np.tile(self._scale, spans))
        return np.moveaxis(hazards.reshape(2, -1, spans, strata), 2, 0)

    def rest_of_span(self, rows: Ints) -> Floats:
        """Give ``(2, causes, rows)`` such hazards for what follows each row's exit in its span."""
        cell, terms, earlier = self._terms
        if not len(cell):
            return np.zeros((2, len(self.relative), len(rows)))
        stratum, exit_ = (
            self.sets.stratum[rows].astype(np.intp),
            times(self.outcome)[rows],
        )
        place = (
            np.searchsorted(self.edges[1:-1], exit_) * self._scale.shape[1] + stratum
        )
        # The first event of the row's stratum after its exit, and its span's last.
        following = self.sets.listed_before(stratum, exit_) - 1
        last = np.flatnonzero(np.diff(cell, prepend=-1))
        last = last[np.searchsorted(last, following.clip(0), "right") - 1]
        terms = np.vstack([terms[:2], np.minimum(terms[2], _LARGE)])
        totals = np.c_[np.zeros(3), terms.cumsum(axis=1)]
        sums = (totals[:, following + 1] - totals[:, last]) * (cell[following] == place)
        sums[:2] *= np.exp(np.minimum(earlier[following], _LARGE))
        return _as_hazards(sums, take(self._scale, stratum))

    @cached_property
    def concentration(self) -> Floats:
        """Give ``(spans, strata)`` shares of a span's hazard that lie in its typical step."""
        cell, terms, _ = self._terms
        shape = len(self.edges) - 1, self._scale.shape[1]
        if not len(cell):
            return np.zeros(shape)
        squares = terms[2] * self.sets.tie_sums(terms[2])
        squares, total = sum_by(
            np.array([squares, terms[2]]), cell, shape[0] * shape[1]
        )
        return (squares / np.maximum(np.square(total), 1e-300)).reshape(shape)

    @cached_property
    def _scale(self) -> Floats:
        return mean_by(self.relative, self.outcome.weights, self.sets.stratum)

    @cached_property
    def _terms(self) -> tuple[Ints, Floats, Floats]:
        """Give each event's span and stratum as one code, its terms, and the hazard before it.

        At the mean relative hazard, the terms add up to the risk of the first cause in the span,
        the share of the span that is lost to it, and the hazard of any cause.
        """
        span, stratum, after = self.places
        steps = self.steps * take(self._scale, stratum)
        cell, total = span * self._scale.shape[1] + stratum, steps.sum(axis=0)
        # Events are listed from the latest, and a cell's lie together.
        later = np.cumsum(np.minimum(total, _LARGE))
        last = np.flatnonzero(np.diff(cell, append=-1))
        earlier = later[last[np.searchsorted(last, np.arange(len(cell)))]] - later
        struck = np.exp(-earlier) * exits(steps)[1]
        return cell, np.array([struck, struck * after, total]), earlier

    def influence(self, slopes: Floats) -> tuple[Floats, Floats]:
        """Give how each row moves a total, from its ``(spans, 2, causes, strata)`` slopes.

        Those are by the hazard at each span's start and end. The first result is by the row's
        weight, and the second by its log hazard of each cause.
        """
        sets, outcome, (span, stratum, after) = self.sets, self.outcome, self.places
        start, end = (slopes[span, side, :, stratum].T for side in (0, 1))
        slope = (end + after * (start - end)) / (self.at_risk * self.left)
        slope *= times(outcome)[sets.events] <= self.edges[-1]
        expected = -outcome.weights * self.relative * sets.met(slope * self.rates)
        moves: Floats = expected.sum(axis=0)
        moves[sets.events] += (
            take(causes(outcome) * outcome.weights, sets.events) * slope
        ).sum(axis=0)
        return moves, expected


def _as_hazards(sums: Floats, scale: Floats) -> Floats:
    """Give ``(2, causes, any)`` baseline hazards that have these sums at the relative `scale`."""
    risk, lost, total = sums
    first = np.ones_like(risk)
    if len(scale) > 1:
        first = np.clip(risk / np.maximum(-np.expm1(-total), 1e-300), 0, 1)
    partial = -np.log1p(-np.clip(lost / np.maximum(first, 1e-300), 0, 1 - 1e-15))
    shares = np.array([first, 1 - first][: len(scale)]) / np.maximum(scale, 1e-300)
    return np.array([total * shares, partial * shares])


def walk(
    by_span: Iterable[Floats], edges: Floats, *, restricted: bool
) -> Iterator[tuple[Floats, Floats]]:
    """Follow rows from edge to edge, given each span's ``(2, causes, ...)`` hazards.

    Yields the risk, or the time lost, if the hazards ended at that edge; and how fast that
    would grow with the first cause's hazard.
    """
    free, ended, lost = np.ones(1), np.zeros(1), np.zeros(1)
    yield lost, free * (edges[-1] if restricted else 1.0)
    for (whole, mean), start, end in zip(by_span, edges[:-1], edges[1:], strict=True):
        if restricted:
            lost = lost + (end - start) * (ended + free * exits(mean)[1])
        leaving, struck = exits(whole)
        free, ended = free * (1 - leaving), ended + free * struck
        ahead = edges[-1] - end if restricted else 1.0
        yield lost + ahead * ended, ahead * free


def exits(hazards: Floats) -> tuple[Floats, Floats]:
    """Give the chances of leaving over a span: by any cause, and by the first."""
    total = hazards.sum(axis=0)
    leaving = -np.expm1(-total)
    if len(hazards) == 1:
        return leaving, leaving
    return leaving, leaving * hazards[0] / np.maximum(total, 1e-300)


def follow_up(outcome: Outcome, groups: Ints) -> Floats:
    """Give each row its group's last time; infinite if all who reached that had an event."""
    last = latest(times(outcome), groups)
    censored = total_by(
        (times(outcome) == last) * (1 - causes(outcome).sum(axis=0)), groups
    )
    return np.where(censored > 0, last, np.inf)
