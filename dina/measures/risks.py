"""Single rows' risks of the event by some time, from their log hazard ratios (M5, W2)."""

from collections import deque
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dina.measures.hazards import Hazards, span_edges, walk
from dina.measures.population import Population
from dina.measures.standardisation import stratum_shifts
from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.groups import sum_by
from dina.numerics.links import rate
from dina.numerics.sample import Outcome
from dina.numerics.survival import causes, times


def risks_by_row(
    outcome: Outcome,
    own_arm_eta: Floats,
    eta: Floats,
    time: float,
    like: Ints,
    entry: Floats,
    *,
    efron: bool = False,
) -> Floats:
    """Give ``(arms, rows)`` risks from `entry` to `time`, for ``(causes, arms, rows)`` `eta`.

    The baseline hazards are fitted to `outcome`, whose rows have the log hazard ratios
    `own_arm_eta`.
    Each predicted row takes the stratum of the row of `outcome` that it is `like`.
    """
    edges = span_edges(outcome, time, several=len(own_arm_eta) > 1)
    hazards = Hazards.of(outcome, own_arm_eta, edges, efron=efron)
    stratum = hazards.sets.stratum.astype(np.intp)
    (span, place, _), shape = (
        hazards.places,
        (len(own_arm_eta), len(edges) - 1, int(stratum.max()) + 1),
    )
    by_span = sum_by(
        hazards.rates, span * shape[2] + place, shape[1] * shape[2]
    ).reshape(shape)
    by_span = take(by_span, stratum[like])
    if entry.any():
        # Of the hazard that follows each entry, the latest spans take theirs first.
        ranks = np.unique(
            np.append(times(outcome)[hazards.sets.events], entry), return_inverse=True
        )[1]
        keys = np.append(place, stratum[like]) * len(ranks) - ranks
        ends = (
            np.searchsorted(keys[: len(place)], keys[len(place) :]),
            np.searchsorted(place, stratum[like]),
        )
        after = np.subtract(
            *(
                np.c_[np.zeros(len(own_arm_eta)), hazards.rates.cumsum(axis=1)][:, end]
                for end in ends
            )
        )
        later = np.cumsum(by_span[:, ::-1], axis=1)[:, ::-1] - by_span
        by_span = np.clip(after[:, None] - later, 0, by_span)
    spans = (
        np.broadcast_to(hazard[:, None] * rate(eta), (2, *eta.shape))
        for hazard in by_span.swapaxes(0, 1)
    )
    return deque(walk(spans, edges, restricted=False), 1)[0][0]


def censored_scores(
    population: Population, eta: Floats, time: float
) -> tuple[Floats, Floats]:
    """Give each row's risk under each arm, and its weighted residual under censoring (W2)."""
    sample, outcome = population.sample, population.sample.outcome
    eta = eta + stratum_shifts(outcome, sample.in_own_arm(eta)[:, 0])[:, None]
    edges, stop = span_edges(outcome, time, several=True), times(outcome)
    hazards = Hazards.of(population.by_cell(), sample.in_own_arm(eta)[:, 0], edges)

    def path(relative: Floats, arm: Ints) -> Iterator[tuple[Floats, Floats]]:
        by_span = (relative * span[..., arm] for span in hazards.by_span)
        return walk(by_span, edges, restricted=False)

    means = deque(path(rate(eta), np.arange(sample.arms)[:, None]), 1)[0][0]
    whole = sample.in_own_arm(means[None])[0, 0]
    # The risk that is left to a row which is free of events at each edge.
    left = (
        np.clip((whole - ended) / np.maximum(free, 1e-300), 0, 1)
        for ended, free in path(rate(sample.in_own_arm(eta)[:, 0]), sample.arm)
    )
    ended, residuals = causes(outcome).sum(axis=0) > 0, np.zeros(len(sample))
    followed = _uncensored(population, edges)[sample.arm].T
    for k, (before, after) in enumerate(pairwise(left)):
        start, end = edges[k : k + 2]
        reached = before + (after - before) * np.clip(
            (stop - start) / (end - start), 0, 1
        )
        value = np.where(ended & (stop <= end), outcome.y, reached)
        residuals += ((stop > start) | (k == 0)) * (value - before) / followed[k]
    return means, population.inverse * residuals


def _uncensored(population: Population, edges: Floats) -> Floats:
    """Give each arm's Kaplan-Meier chance of being uncensored past each edge but the last."""
    sample, outcome = population.sample, population.sample.outcome
    moments, place = np.unique(times(outcome), return_inverse=True)
    censored, chances = 1 - causes(outcome).sum(axis=0), []
    for arm in range(sample.arms):
        weights = population.inverse * (sample.arm == arm)
        leaving, lost = (
            np.bincount(place, weights),
            np.bincount(place, weights * censored),
        )
        later = np.cumsum(leaving[::-1])[::-1] - leaving
        curve = np.cumprod(np.where(later > 1e-9, later / (later + lost + 1e-300), 1))
        chances.append(
            np.append(1, curve)[np.searchsorted(moments, edges[:-1], "right")]
        )
    return np.array(chances)
