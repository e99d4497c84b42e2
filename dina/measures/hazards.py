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
        """Take steps that without covariates give Kaplan-Meier's and Aalen-Johansen's curves."""
        lost = take(
            causes(self.outcome) * self.outcome.weights * self.relative,
            self.sets.events,
        )
        share = np.clip(
            self.sets.tie_sums((lost / self.at_risk).sum(axis=0)), 1e-300, 1
        )
        left = np.where(share < 1 - 1e-9, 1 - share, np.inf)
        factor = np.where(
            np.isinf(left), _CERTAIN, -np.log1p(-share * np.isfinite(left)) / share
        )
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
        (span, stratum, after), spans = self.places, len(self.edges) - 1
        scale = mean_by(self.relative, self.outcome.weights, self.sets.stratum)
        steps, strata = self.steps * take(scale, stratum), scale.shape[1]
        cell, bounded = span * strata + stratum, np.minimum(steps.sum(axis=0), 40)
        # Events are listed from the latest, and a cell's lie together.
        later = np.cumsum(bounded)
        last = np.flatnonzero(np.diff(cell, append=-1))
        earlier = later[last[np.searchsorted(last, np.arange(len(cell)))]] - later
        struck = np.exp(-earlier) * _exits(steps)[1]
        risk, mean, total = (
            sum_by(values, cell, spans * strata).reshape(spans, 1, strata)
            if len(cell)
            else np.zeros((spans, 1, strata))
            for values in (struck, struck * after, steps.sum(axis=0))
        )
        first = (
            np.clip(risk / np.maximum(-np.expm1(-total), 1e-300), 0, 1)
            if len(steps) > 1
            else 1 + 0 * risk
        )
        partial = -np.log1p(-np.minimum(mean / np.maximum(first, 1e-300), 1 - 1e-15))
        shares = np.concatenate([first, 1 - first][: len(steps)], axis=1) / np.maximum(
            scale, 1e-300
        )
        return np.stack([total * shares, partial * shares], axis=1)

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
            lost = lost + (end - start) * (ended + free * _exits(mean)[1])
        leaving, struck = _exits(whole)
        free, ended = free * (1 - leaving), ended + free * struck
        ahead = edges[-1] - end if restricted else 1.0
        yield lost + ahead * ended, ahead * free


def _exits(hazards: Floats) -> tuple[Floats, Floats]:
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
