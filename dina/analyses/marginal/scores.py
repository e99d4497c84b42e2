"""Each row's doubly robust estimate of its own absolute effect: AIPW scores (W1, W2)."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from dina.analyses.fitted import Fitted
from dina.analyses.marginal.hazards import Hazards, span_edges, walk
from dina.analyses.marginal.influence import Standardiser
from dina.analyses.marginal.populations import Population, Target, small_sets
from dina.analyses.marginal.survival import stratum_shifts
from dina.estimation.folds import resampled_units
from dina.families.poisson import rate
from dina.families.survival import causes, times
from dina.inference.df import by_cell
from dina.inference.influence import GroupedInfluence
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import renumber


class _ByRow(Standardiser):
    """Matched sets share one intercept: a set's own would absorb part of its rows' effects."""

    @cached_property
    def populations(self) -> list[Population]:
        found = super().populations
        outcome = found[0].sample.outcome
        if outcome.strata is None:
            return found
        strata = renumber(np.where(small_sets(outcome), -1, outcome.strata))
        outcome = replace(outcome, strata=strata, cluster=resampled_units(outcome))
        return [replace(p, sample=replace(p.sample, outcome=outcome)) for p in found]


@dataclass(frozen=True, eq=False)
class AipwScores:
    """The scores of one arm against another, each times its row's share of the weight.

    Attributes
    ----------
    adjusted
        The same, with their residual parts adjusted for leverage.
    """

    population: Population
    pair: tuple[int, int]
    scores: Floats
    adjusted: Floats

    @classmethod
    def of(cls, fit: Fitted, pair: tuple[int, int], time: float | None) -> Self:
        """Score the mean outcome, or the risk of the event by `time`."""
        sample = fit.design.sample
        everyone = np.zeros(len(sample), dtype=np.intp)
        source = _ByRow(fit, everyone, 1, Target.named("all", pair, fit.design))
        population = source.populations[0]
        if time is None:
            rows = source.at(None).rows
            means, residuals = rows.means, rows.residuals
        else:
            means, residuals = _risks(
                population, fit.standardising[0][0].by_cause, time
            )
        hat, blocks = source.leverage
        sign = 1.0 * (sample.arm == pair[0]) - (sample.arm == pair[1])
        predicted = population.weights * np.nan_to_num(means[pair[0]] - means[pair[1]])
        scores, adjusted = (
            (predicted + sign * one) / population.totals
            for one in (residuals, hat.root * blocks.adjusted(hat.whitened(residuals)))
        )
        return cls(population, pair, scores, adjusted)

    @property
    def shares(self) -> Floats:
        """Give each row's share of the weight."""
        return self.population.weights / self.population.totals

    def influence(
        self, loading: Floats, more: Floats | float = 0.0
    ) -> GroupedInfluence:
        """Linearise the sum of the scores times `loading`; `more` adds to each row's influence."""
        population, sample = self.population, self.population.sample
        estimate, units = self.scores @ loading, resampled_units(sample.outcome)
        own = self.adjusted * loading + self.shares * more
        variances = np.square(loading * population.inverse) * np.isin(
            sample.arm, self.pair
        )
        return GroupedInfluence(
            np.array([[estimate]]),
            own - self.shares * (self.scores @ loading + np.sum(self.shares * more)),
            population.group,
            units,
            by_cell(variances, population.cell, population.group, units, 1),
            np.zeros(1),
            sample.outcome.survey,
        )


def _risks(population: Population, eta: Floats, time: float) -> tuple[Floats, Floats]:
    """Give each row's risk under each arm, and its weighted residual under censoring (W2)."""
    sample, outcome = population.sample, population.sample.outcome
    eta = eta + stratum_shifts(outcome, sample.own(eta)[:, 0])[:, None]
    edges, stop = span_edges(outcome, time, several=True), times(outcome)
    hazards = Hazards.of(population.by_cell(), sample.own(eta)[:, 0], edges)

    def path(relative: Floats, arm: Ints) -> Iterator[tuple[Floats, Floats]]:
        by_span = (relative * span[..., arm] for span in hazards.by_span)
        return walk(by_span, edges, restricted=False)

    means = deque(path(rate(eta), np.arange(sample.arms)[:, None]), 1)[0][0]
    whole = sample.own(means[None])[0, 0]
    # The risk that is left to a row which is free of events at each edge.
    left = (
        np.clip((whole - ended) / np.maximum(free, 1e-300), 0, 1)
        for ended, free in path(rate(sample.own(eta)[:, 0]), sample.arm)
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
    censored, found = 1 - causes(outcome).sum(axis=0), []
    for arm in range(sample.arms):
        weights = population.inverse * (sample.arm == arm)
        leaving, lost = (
            np.bincount(place, weights),
            np.bincount(place, weights * censored),
        )
        later = np.cumsum(leaving[::-1])[::-1] - leaving
        curve = np.cumprod(np.where(later > 1e-9, later / (later + lost + 1e-300), 1))
        found.append(np.append(1, curve)[np.searchsorted(moments, edges[:-1], "right")])
    return np.array(found)
