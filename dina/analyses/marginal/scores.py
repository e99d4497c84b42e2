"""Each row's doubly robust estimate of its own absolute effect: AIPW scores (W1)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dina.analyses.frame import FrameFit
from dina.analyses.marginal.influence import Standardiser
from dina.analyses.marginal.populations import Target
from dina.estimation.folds import resampled_units
from dina.inference.df import by_cell
from dina.inference.influence import GroupedInfluence
from dina.measures.base import Measure
from dina.measures.population import Population, small_sets
from dina.numerics.arrays import Floats
from dina.numerics.groups import renumber


class _ByRow(Standardiser):
    """Matched sets share one intercept: a set's own would absorb part of its rows' effects."""

    @cached_property
    def populations(self) -> list[Population]:
        populations = super().populations
        outcome = populations[0].sample.outcome
        if outcome.strata is None:
            return populations
        strata = renumber(np.where(small_sets(outcome), -1, outcome.strata))
        outcome = replace(outcome, strata=strata, cluster=resampled_units(outcome))
        return [
            replace(p, sample=replace(p.sample, outcome=outcome)) for p in populations
        ]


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
    def of(cls, frame: FrameFit, pair: tuple[int, int], measure: Measure) -> Self:
        """Score the mean outcome, or the risk of the event by the measure's time."""
        sample = frame.design.sample
        everyone = np.zeros(len(sample), dtype=np.intp)
        source = _ByRow(frame, everyone, 1, Target.named("all", pair, frame.design))
        population = source.populations[0]
        rows = source.at(measure).rows
        rows = rows.taken_from(0) if measure.falls else rows
        means = rows.means
        residuals = rows.residuals if rows.augmentation is None else rows.augmentation
        hat, blocks = source.leverage
        sign = 1.0 * (sample.arm == pair[0]) - (sample.arm == pair[1])
        predicted = population.weights * np.nan_to_num(means[pair[0]] - means[pair[1]])
        scores, adjusted = (
            (predicted + sign * residual) / population.totals
            for residual in (
                residuals,
                hat.root * blocks.adjusted(hat.whitened(residuals)),
            )
        )
        return cls(population, pair, scores, adjusted)

    @property
    def shares(self) -> Floats:
        """Give each row's share of the weight."""
        return self.population.weights / self.population.totals

    def less(self, cost: float) -> Self:
        """Take the same amount from every row's effect."""
        paid = cost * self.shares
        return replace(self, scores=self.scores - paid, adjusted=self.adjusted - paid)

    def influence(
        self, loading: Floats, more: Floats | float = 0.0
    ) -> GroupedInfluence:
        """Linearise the sum of the scores times `loading`; `more` adds to each row's influence."""
        population, sample = self.population, self.population.sample
        estimate, units = self.scores @ loading, resampled_units(sample.outcome)
        contributions = self.adjusted * loading + self.shares * more
        variances = np.square(loading * population.inverse) * np.isin(
            sample.arm, self.pair
        )
        return GroupedInfluence(
            np.array([[estimate]]),
            contributions
            - self.shares * (self.scores @ loading + np.sum(self.shares * more)),
            population.group,
            units,
            by_cell(variances, population.cell, population.group, units, 1),
            np.zeros(1),
            sample.outcome.survey,
            calibration=sample.outcome.calibration,
        )
