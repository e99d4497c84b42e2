"""From hazards to survival, cumulative incidence and restricted means.

In a population, every arm of every group has a baseline hazard of its own for each
cause, from its rows weighted to stand for the group. The covariates act on it as in the
outcome model. So the arms' hazards need not be proportional, and censoring and entry
may depend on the covariates.

Time is cut into a fixed number of spans, so that the cost is linear in the rows.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dina.families.poisson import rate
from dina.families.population import Drift, Population, Standardised, stratum_shift
from dina.families.survival import (
    causes,
    latest,
    partial_likelihood,
    step_function,
    times,
)
from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.groups import indicators, sum_by, total_by
from dina.numerics.risksets import RiskSets
from dina.numerics.sample import Outcome

_SPANS = 48
_STEP = 1e-5
# A stratum that expects this many rows at risk has none about one time in fifty.
_BY_CHANCE = 4.0


@dataclass(frozen=True, eq=False)
class Hazards:
    """The steps of each cause's baseline hazard up to a horizon, in each stratum.

    Attributes
    ----------
    weighted
        ``(causes, rows)``: each row's weight times its relative hazard.
    at_risk, steps
        ``(causes, events)``, for the events of any cause.
    edges
        The ends of the spans, from zero to the horizon.
    """

    outcome: Outcome
    sets: RiskSets
    weighted: Floats
    at_risk: Floats
    steps: Floats
    edges: Floats

    @classmethod
    def of(
        cls,
        outcome: Outcome,
        own: Floats,
        time: float,
        *,
        restricted: bool,
        efron: bool = True,
    ) -> Self:
        """Estimate them beside ``(causes, rows)`` log hazard ratios."""
        # By Efron's rule on all causes together, ties come out as in Aalen-Johansen.
        events = causes(outcome)
        sets = partial_likelihood(
            replace(outcome, y=events.sum(axis=0)), efron=efron
        ).risk_sets
        weighted, moments = outcome.weights * rate(own), times(outcome)[sets.events]
        at_risk = sets.total_risk(weighted)
        steps = sets.shared(take(events * outcome.weights, sets.events)) / at_risk
        edges, early = np.array([0.0, time]), moments < time
        if (restricted or len(events) > 1) and early.any():
            # No span holds many of the events, or much of the hazard.
            levels = np.arange(1, _SPANS // 2) / (_SPANS // 2)
            for mass in (None, steps.sum(axis=0)[early]):
                inner = np.quantile(
                    moments[early], levels, method="inverted_cdf", weights=mass
                )
                edges = np.union1d(edges, inner)
        return cls(outcome, sets, weighted, at_risk, steps * (moments <= time), edges)

    def walk(
        self, risks: Floats, stratum: Ints, *, restricted: bool
    ) -> Iterator[tuple[Floats, Floats]]:
        """Follow rows of ``(causes, arms, rows)`` relative hazards from edge to edge.

        Yields the risk, or the time lost, if the hazards ended at that edge; and how
        fast that would grow with the cause's cumulative hazard.
        """
        moments, edges = times(self.outcome)[self.sets.events], self.edges
        spans, strata = len(edges) - 1, int(self.sets.stratum.max()) + 1
        span = np.searchsorted(edges[1:-1], moments)
        cell = span * strata + self.sets.stratum[self.sets.events]
        # The share of its span that a step is in force gives the span's mean hazard.
        lasting = (edges[span + 1] - moments) / np.diff(edges)[span]
        whole, mean = (
            sum_by(steps, cell, spans * strata).reshape(-1, spans, strata)
            for steps in (self.steps, self.steps * lasting)
        )
        free, ended, lost = np.ones(risks.shape[1:]), *np.zeros((2, *risks.shape[1:]))
        for k, edge in enumerate(edges):
            ahead = edges[-1] - edge if restricted else 1.0
            yield lost + ahead * ended, ahead * free
            if k == spans:
                return
            if restricted:
                _, struck = _exits(take(mean[:, k], stratum) * risks)
                lost += (edges[k + 1] - edge) * (ended + free * struck)
            leaving, struck = _exits(take(whole[:, k], stratum) * risks)
            ended += free * struck
            free *= 1 - leaving

    def influence(self, slopes: Floats) -> tuple[Floats, Floats]:
        """Give how each row moves a total, from its slopes by each event's steps.

        The first is by the row's weight, and the second by its log hazard of each cause.
        """
        sets, outcome = self.sets, self.outcome
        slopes = slopes * (times(outcome)[sets.events] <= self.edges[-1]) / self.at_risk
        expected = -self.weighted * sets.met(slopes * self.steps)
        events = take(causes(outcome) * outcome.weights, sets.events)
        moves: Floats = expected.sum(axis=0)
        moves[sets.events] += (events * sets.shared(slopes)).sum(axis=0)
        return moves, expected

    def end(self, risks: Floats, stratum: Ints, *, restricted: bool) -> Floats:
        """Give the last of the risks that `walk` yields."""
        return deque(self.walk(risks, stratum, restricted=restricted), 1)[0][0]


def _exits(hazards: Floats) -> tuple[Floats, Floats]:
    """Give the chances of leaving over a span: by any cause, and by the first."""
    total = hazards.sum(axis=0)
    leaving = -np.expm1(-total)
    if len(hazards) == 1:
        return leaving, leaving
    return leaving, leaving * hazards[0] / np.maximum(total, 1e-300)


def standardise(
    population: Population, eta: Floats, time: float, *, restricted: bool, efron: bool
) -> Standardised:
    """Give survival, or with two causes the first one's incidence; or the area under it.

    `eta` holds ``(causes, arms, rows)`` log hazard ratios.
    """
    sample, group = population.sample, population.group
    fitted, eta = eta, eta + _shifts(sample.outcome, sample.own(eta)[:, 0])[:, None]
    own, risks, cells = sample.own(eta)[:, 0], rate(eta), population.by_cell()
    hazards = Hazards.of(cells, own, time, restricted=restricted, efron=efron)
    assert cells.strata is not None
    cell = population.under_each_arm(cells.strata).astype(np.intp)

    # A step at some time moves only what is still to come then.
    weighted, totals = population.weights * risks, []
    for means, pace in hazards.walk(risks, cell, restricted=restricted):
        so_far = weighted * means
        so_far[0] += weighted[0] * pace
        totals.append(sum_by(so_far, group))
    by_edge = np.stack(totals, axis=-1) - sum_by(weighted * means, group)[..., None]
    events, edges = hazards.sets.events, hazards.edges
    place = np.interp(times(cells)[events], edges, np.arange(len(edges)))
    span = np.minimum(place.astype(np.intp), len(edges) - 2)
    start, end = (
        by_edge[:, sample.arm[events], group[events], span + k] for k in (0, 1)
    )
    residuals, through = hazards.influence(start + (place - span) * (end - start))
    # The outcome model has no overall level to hold a unit out of, so that is done here.
    weights = sample.outcome.per_person(sample.weights)
    residuals /= np.maximum(
        1 - total_by(weights, sample.outcome.unit) / weights.sum(), 0.5
    )

    nudges = 1 + _STEP * np.eye(len(risks))[..., None, None]
    direct = [
        (hazards.end(risks * nudge, cell, restricted=restricted) - means) / _STEP
        for nudge in nudges
    ]
    drift = _drift(population, fitted, np.array(direct), through, efron=efron)

    guessed = _guessed(population, own, risks, time)
    if len(eta) > 1:
        return Standardised(means, residuals, guessed, drift)
    drift = replace(drift, gradient=-drift.gradient)
    whole = time if restricted else 1.0
    return Standardised(whole - means, -residuals, guessed, drift)


def _drift(
    population: Population, eta: Floats, direct: Floats, through: Floats, *, efron: bool
) -> Drift:
    """Follow an error in the steepness of each arm's log hazards into the totals.

    It moves each row's risk directly, and all of them through the baseline. The two
    nearly cancel, but a risk set holds more of the frail than the horizon does.
    """
    sample, outcome = population.sample, population.sample.outcome
    members, weights = indicators(sample.arm, sample.arms), outcome.weights[None, None]
    gradients, influences = [], []
    for cause, y in enumerate(causes(outcome)):
        lines = eta[cause] - (0 if cause or outcome.offset is None else outcome.offset)
        lines = lines - lines.mean(axis=1, keepdims=True)
        moved = lines * (population.weights * direct[cause] + members * through[cause])
        gradients.append(
            np.eye(sample.arms)[..., None] * sum_by(moved, population.group)
        )
        likelihood = partial_likelihood(replace(outcome, y=y), efron=efron)
        x, own = np.vstack([members * lines, members[1:]]), sample.own(eta[cause][None])
        information = likelihood.information(x, own, weights)
        scores = likelihood.scores(x, own, weights)
        # The error is no larger than the steepness itself, however little the rows tell.
        noise = np.square(sum_by(scores, outcome.cluster)).sum()
        information[np.diag_indices(sample.arms)] += noise / max(
            information.trace(), 1e-300
        )
        influences.append(
            np.linalg.pinv(information, hermitian=True)[: sample.arms] @ scores
        )
    return Drift(np.vstack(gradients), np.vstack(influences))


def risk(
    outcome: Outcome, own: Floats, eta: Floats, like: Ints, time: float, *, efron: bool
) -> Floats:
    """Give the risks of other rows, each with the baseline hazard of the row it is `like`.

    A risk past the follow-up of its stratum is NaN.
    """
    hazards = Hazards.of(outcome, own, time, restricted=False, efron=efron)
    stratum = hazards.sets.stratum.astype(np.intp)
    found = hazards.end(rate(eta), stratum[like][None], restricted=False)
    followed = (
        sum_by(1.0 * (_followed(outcome, stratum) >= time), stratum)[stratum[like]] > 0
    )
    return np.where(followed, found, np.nan)


def _shifts(outcome: Outcome, own: Floats) -> Floats:
    """Let the strata share each cause's baseline hazard, but for a factor each."""
    shifts = np.zeros_like(own)
    if outcome.strata is None:
        return shifts
    for shift, y, eta in zip(shifts, causes(outcome), own, strict=True):
        pooled = partial_likelihood(replace(outcome, y=y, strata=None), efron=True)
        for _ in range(4):
            expected = pooled.baseline(eta + shift, outcome.weights) * rate(eta)
            shift[:] = stratum_shift(y, expected, outcome, held_out=True)
    return shifts


def _followed(outcome: Outcome, groups: Ints) -> Floats:
    """Give each row's time, without end in a group of which no one is censored."""
    censored = total_by(1 - causes(outcome).sum(axis=0), groups)
    return np.where(censored > 0, times(outcome), np.inf)


def _guessed(population: Population, own: Floats, risks: Floats, time: float) -> Floats:
    """Give the risk that falls where no row of a cell, or of a stratum, was at risk."""
    outcome, cell = population.sample.outcome, population.cell
    pooled = Hazards.of(replace(outcome, strata=None), own, time, restricted=False)
    moments = times(outcome)[pooled.sets.events]
    entry = np.full(len(outcome.y), -1.0) if outcome.entry is None else outcome.entry
    ends = entry, np.minimum(_followed(outcome, cell), time)
    stop = np.minimum(_early_ends(outcome, own), time)
    whole, seen = np.zeros((2, *risks.shape[1:]))
    for steps, relative in zip(pooled.steps, risks, strict=True):
        low, high, most = (step_function(moments, steps, t) for t in (*ends, stop))
        covered = population.under_each_arm(_covered(low, high, cell))
        whole += steps.sum() * relative
        seen += np.minimum(covered, most) * relative
    guessed: Floats = np.exp(-seen) - np.exp(-whole)
    return guessed


def _early_ends(outcome: Outcome, own: Floats) -> Floats:
    """Give each row the last time of its stratum, if that was cut short; else infinity.

    Every stratum runs out of rows. It was cut short if, censored as the others are, it
    would still have more of them than chance explains.
    """
    if (strata := outcome.strata) is None:
        return np.full(len(outcome.y), np.inf)
    time, pooled = times(outcome), replace(outcome, strata=None)
    last = latest(time, strata)

    def free(eta: Floats) -> Floats:
        hazards = Hazards.of(pooled, eta, time.max(), restricted=False)
        moments = time[hazards.sets.events]
        met = [step_function(moments, steps, last) for steps in hazards.steps]
        return np.exp(-(met * rate(eta)).sum(axis=0))

    later = len(time) - np.searchsorted(np.sort(time), last, side="right")
    others = len(time) - np.bincount(strata)[strata]
    uncensored = np.minimum(later / np.maximum(others * free(0 * own), 1e-300), 1)
    expected = uncensored * total_by(free(own), strata)
    return np.where(expected > _BY_CHANCE + np.log(strata.max() + 1), last, np.inf)


def _covered(low: Floats, high: Floats, groups: Ints) -> Floats:
    """Give each row the length of the union of its group's intervals."""
    apart = groups * (high.max() + 1)
    order = np.argsort(low + apart, kind="stable")
    low, reach = (low + apart)[order], np.maximum.accumulate((high + apart)[order])
    added = reach - np.maximum(low, np.append(0.0, reach[:-1]))
    return take(sum_by(added, groups[order]), groups)
