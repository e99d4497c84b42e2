"""Standardised survival, cumulative incidence and restricted means (M4 to M6, M8).

Every arm of every group has its own baseline hazard, from its rows weighted to represent the
group, and so has every large stratum there. The covariates act on it as in the outcome
model. So the arms' hazards need not be proportional. The augmentation then mends what that
model has wrong.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dina.measures.augmentation import Augmentation
from dina.measures.base import Standardised
from dina.measures.baselines import baselines_of, stratum_shifts
from dina.measures.hazards import Hazards, follow_up, walk
from dina.measures.population import Population, small_sets
from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.groups import sum_by
from dina.numerics.links import rate
from dina.numerics.survival import (
    latest,
    step_function,
    times,
)

_DIFFERENCE = 1e-5


def standardised_survival(
    population: Population, eta: Floats, time: float, *, restricted: bool
) -> Standardised:
    """Give survival, or with two causes the first one's incidence; or the area under it.

    `eta` holds ``(causes, arms, rows)`` log hazard ratios.
    """
    sample = population.sample
    eta = eta + stratum_shifts(sample.outcome, sample.in_own_arm(eta)[:, 0])[:, None]
    own_arm_eta, risks = sample.in_own_arm(eta)[:, 0], rate(eta)
    baselines = baselines_of(population, own_arm_eta, time)
    added = Augmentation.of(population, baselines, restricted=restricted)
    if not restricted and len(eta) == 1 and baselines[0].steady:
        # Survival needs only the hazard's total.
        baselines = [baseline.in_one_span() for baseline in baselines]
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
    augmentation = None
    if added:
        residuals += added.influence
        sensitivity[:, sample.arm, np.arange(len(sample))] += added.sensitivity
        augmentation = added.residuals
    risk = Standardised(means, residuals, sensitivity, extrapolated, augmentation)
    return risk if len(eta) > 1 else risk.taken_from(time if restricted else 1.0)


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
