"""Standardised survival, cumulative incidence and restricted means (M4 to M6).

Every arm of every group has its own baseline hazard, from its rows weighted to represent the
group, and so has every large stratum there. The covariates act on it as in the outcome
model. So the arms' hazards need not be proportional, and censoring and entry may depend on
the covariates.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from dina.measures.base import Standardised
from dina.measures.hazards import Hazards, follow_up, span_edges, walk
from dina.measures.population import Population, small_sets
from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.groups import cross, sum_by
from dina.numerics.links import rate
from dina.numerics.sample import Outcome
from dina.numerics.survival import (
    causes,
    latest,
    partial_likelihood,
    step_function,
    stratum_shift,
    times,
)

_DIFFERENCE = 1e-5


@dataclass(frozen=True, eq=False)
class _Baseline:
    """Hazards, each row's stratum of them under each arm, and the times between which it holds.

    `exists` is zero under an arm that the row's group lacks.
    """

    hazards: Hazards
    cell: Ints
    exists: Floats
    start: Floats
    end: Floats
    fallback: bool

    def share(self, span: int) -> Floats:
        """Mark the rows that take this baseline in a span, under each arm."""
        edges = self.hazards.edges
        return self.exists * (
            ((self.start <= edges[span]) & (self.end >= edges[span + 1]))
            != self.fallback
        )


def standardised_survival(
    population: Population, eta: Floats, time: float, *, restricted: bool
) -> Standardised:
    """Give survival, or with two causes the first one's incidence; or the area under it.

    `eta` holds ``(causes, arms, rows)`` log hazard ratios.
    """
    sample = population.sample
    eta = eta + stratum_shifts(sample.outcome, sample.in_own_arm(eta)[:, 0])[:, None]
    own_arm_eta, risks = sample.in_own_arm(eta)[:, 0], rate(eta)
    baselines = _baselines(
        population, own_arm_eta, time, several=restricted or len(eta) > 1
    )
    edges = baselines[0].hazards.edges

    def path(relative: Floats) -> Iterator[tuple[Floats, Floats]]:
        by_span = (
            relative
            * np.sum(
                [
                    take(baseline.hazards.by_span[k], baseline.cell) * baseline.share(k)
                    for baseline in baselines
                ],
                axis=0,
            )
            for k in range(len(edges) - 1)
        )
        return walk(by_span, edges, restricted=restricted)

    nudges = 1 + _DIFFERENCE * np.eye(len(risks))[..., None, None]
    means, *nudged = (deque(path(risks * nudge), 1)[0][0] for nudge in (1, *nudges))

    # More hazard at some time moves only what is still to come then.
    first, slopes = (
        np.eye(len(risks))[0, :, None, None],
        [list[Floats]() for _ in baselines],
    )
    by_edge = (
        population.weights * risks * (so_far + first * pace - means)
        for so_far, pace in path(risks)
    )
    for k, ends in enumerate(pairwise(by_edge)):
        for baseline, by_span in zip(baselines, slopes, strict=True):
            lines = (np.array(ends) * baseline.share(k)).reshape(2, len(risks), -1)
            by_span.append(
                sum_by(lines, baseline.cell.ravel(), baseline.hazards.by_span.shape[-1])
            )
    moves = [
        baseline.hazards.influence(np.array(by_span))
        for baseline, by_span in zip(baselines, slopes, strict=True)
    ]
    residuals, through = (np.sum(part, axis=0) for part in zip(*moves, strict=True))
    direct = population.weights * (np.array(nudged) - means) / _DIFFERENCE
    sensitivity = np.array(list(map(population.net_of_cells, direct, through)))

    extrapolated = _extrapolated(population, own_arm_eta, risks, time)
    if len(eta) > 1:
        return Standardised(means, residuals, sensitivity, extrapolated)
    return Standardised(
        (time if restricted else 1.0) - means, -residuals, -sensitivity, extrapolated
    )


def _baselines(
    population: Population, own_arm_eta: Floats, time: float, *, several: bool
) -> list[_Baseline]:
    """Give the baseline of each group and arm, and then that of each large stratum there.

    A stratum's own holds while its rows are followed, and the shared one at other times.
    """
    outcome, cells = population.sample.outcome, population.by_cell()
    layers = [(cells, population.group)]
    start: Floats = np.zeros(1)
    end = start
    if outcome.strata is not None and not (small := small_sets(outcome)).all():
        within, cells = (
            cross(population.group, outcome.strata),
            cells.within(outcome.strata),
        )
        assert cells.strata is not None
        entry = np.full(
            int(cells.strata.max()) + 1, 0.0 if outcome.entry is None else np.inf
        )
        if outcome.entry is not None:
            np.minimum.at(entry, cells.strata, outcome.entry)
        start = population.under_each_arm(entry[cells.strata], within)
        end = population.under_each_arm(
            np.where(small, 0, follow_up(outcome, cells.strata)), within
        )
        several |= bool(((start > 0) | (end < time))[:, ~small].any())
        layers.append((cells, within))
    edges = span_edges(outcome, time, several=several)
    return [
        _Baseline(
            Hazards.of(rows, own_arm_eta, edges).product_limit(),
            population.under_each_arm(np.asarray(rows.strata), groups).astype(np.intp),
            population.under_each_arm(np.ones(len(groups)), groups),
            start,
            end,
            fallback=not place,
        )
        for place, (rows, groups) in enumerate(layers)
    ]


def stratum_shifts(outcome: Outcome, own_arm_eta: Floats) -> Floats:
    """Give each large stratum a factor on each cause's hazard, for the shared baseline."""
    shifts = np.zeros_like(own_arm_eta)
    if outcome.strata is None:
        return shifts
    for shift, y, eta in zip(shifts, causes(outcome), own_arm_eta, strict=True):
        pooled = partial_likelihood(replace(outcome, y=y, strata=None), efron=True)
        for _ in range(4):
            expected = pooled.baseline(eta + shift, outcome.weights) * rate(eta)
            shift[:] = stratum_shift(y, expected, outcome) * ~small_sets(outcome)
    return shifts


def _extrapolated(
    population: Population, own_arm_eta: Floats, risks: Floats, time: float
) -> Floats:
    """Give the risk that falls where no row of a cell, or of a large stratum, was at risk."""
    outcome, cell = population.sample.outcome, population.cell
    pooled = Hazards.of(replace(outcome, strata=None), own_arm_eta, np.array([0, time]))
    moments, stop = times(outcome)[pooled.sets.events], np.full(len(cell), time)
    entry = np.full(len(cell), -1.0) if outcome.entry is None else outcome.entry
    if outcome.strata is not None:
        stop = np.where(
            small_sets(outcome),
            time,
            np.minimum(follow_up(outcome, outcome.strata), time),
        )
    last = times(outcome) == latest(times(outcome), cell)
    exit_ = np.minimum(np.where(last, follow_up(outcome, cell), times(outcome)), time)
    whole, seen = np.zeros((2, *risks.shape[1:]))
    for steps, relative in zip(pooled.rates, risks, strict=True):
        low, high, most = (
            step_function(moments, steps, t) for t in (entry, exit_, stop)
        )
        whole += steps.sum() * relative
        seen += (
            np.minimum(population.under_each_arm(_covered(low, high, cell)), most)
            * relative
        )
    return np.exp(-seen) - np.exp(-whole)


def _covered(low: Floats, high: Floats, groups: Ints) -> Floats:
    """Give each row the length of the union of its group's intervals."""
    apart = groups * (high.max() + 1)
    order = np.argsort(low + apart, kind="stable")
    low, end = (low + apart)[order], np.maximum.accumulate((high + apart)[order])
    added = end - np.maximum(low, np.append(0.0, end[:-1]))
    return take(sum_by(added, groups[order]), groups)
