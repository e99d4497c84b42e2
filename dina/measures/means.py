"""Means, risks and rates, by targeted g-computation (M2).

The outcome model predicts every row under every arm. Its intercept is then moved in each
group and arm until the inverse-weighted residuals sum to zero, as in TMLE. That makes the
means doubly robust, and keeps them in the outcome's range.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

import numpy as np

from dina.measures.base import Measure, Standardised
from dina.measures.population import Population, small_sets
from dina.numerics.arrays import Floats, Ints
from dina.numerics.cumulative import Cumulative
from dina.numerics.groups import cross, renumber, total_by
from dina.numerics.links import Link
from dina.numerics.sample import Outcome


class MeanModel(Protocol):
    """A family, as far as its means need it."""

    link: ClassVar[Link]

    def baseline(self, outcome: Outcome, pilot: Callable[[], Floats]) -> Floats | None:
        """Give each row its stratum's intercept, if there are strata."""


@dataclass(frozen=True)
class Mean(Measure):
    """The outcome's mean.

    Attributes
    ----------
    share
        The outcome lies between zero and one.
    event
        It marks an event, whose odds mean something.
    """

    model: MeanModel
    share: bool = False
    event: bool = False

    contrasts = "mean difference", "ratio of means"

    @property
    def bound(self) -> float | None:
        return 1.0 if self.share else None

    @property
    def has_odds(self) -> bool:
        return self.event

    def standardise(self, population: Population, eta: Floats) -> Standardised:
        sample, link, eta = population.sample, self.model.link, eta[0]

        def in_own_arm(by_arm: Floats) -> Floats:
            return sample.in_own_arm(by_arm[None])[0, 0]

        levels = self.model.baseline(
            _with_intercepts(population), lambda: in_own_arm(eta)
        )
        if levels is not None:
            eta = eta + levels
        shifts = self.model.baseline(population.by_cell(), lambda: in_own_arm(eta))
        eta = eta + population.under_each_arm(np.asarray(shifts))
        means, slope = link.mean(eta), link.slope(eta)
        direct, through = (
            slope * population.weights,
            population.inverse * in_own_arm(slope),
        )
        # A residual moves its cell's intercept, and the intercept moves the group's total.
        information = total_by(through, population.cell)
        loading = in_own_arm(total_by(direct, population.group)) / np.where(
            information > 0, information, np.inf
        )
        residuals = (
            loading * population.inverse * (sample.outcome.y - in_own_arm(means))
        )
        sensitivity = population.net_of_cells(direct, through)
        return Standardised(means, residuals, sensitivity[None])

    def predict(
        self,
        outcome: Outcome,
        own_arm_eta: Floats,
        eta: Floats,
        like: Ints,
        entry: Floats,
    ) -> Floats:
        within = outcome.stratified()
        levels = np.asarray(self.model.baseline(within, own_arm_eta[0].copy))
        return self.model.link.mean(eta[0] + levels[like])


class Risk(Mean):
    """The mean of zeros and ones."""

    is_risk = True
    contrasts = "risk difference", "risk ratio"


class Rate(Mean):
    """The mean of counts that have an exposure."""

    per_exposure = True
    contrasts = "difference in mean counts", "ratio of mean counts"


@dataclass(frozen=True, kw_only=True)
class AtLeast(Risk):
    """The chance of an ordered category, at this `place` from the lowest, or of a higher one."""

    place: int
    category: str | float

    @property
    def labels(self) -> dict[str, str | float]:
        return {"category": self.category}

    def standardise(self, population: Population, eta: Floats) -> Standardised:
        sample = population.sample
        outcome = replace(sample.outcome, y=1.0 * (sample.outcome.y >= self.place))
        reached = replace(population, sample=replace(sample, outcome=outcome))
        return super().standardise(reached, eta)

    def predict(
        self,
        outcome: Outcome,
        own_arm_eta: Floats,
        eta: Floats,
        like: Ints,
        entry: Floats,
    ) -> Floats:
        model = Cumulative(outcome.y, outcome.strata)
        cuts = np.where(
            model.has_cut, model.cuts(own_arm_eta[None], outcome.weights), -np.inf
        )
        # A stratum may lack categories. The cut-point lies below the lowest that reaches this one.
        reached, first = (
            outcome.y >= self.place,
            np.full(int(model.sets.max()) + 1, len(cuts)),
        )
        np.minimum.at(first, model.sets[reached], model.cell[reached])
        return self.model.link.mean(
            eta[0] - np.append(cuts, np.inf)[first[model.sets[like]]]
        )

    def baseline_information(self, outcome: Outcome) -> Floats:
        sides = (
            np.array([outcome.y >= self.place, outcome.y < self.place])
            * outcome.weights
        )
        totals = total_by(sides, outcome.stratified().strata)
        return totals.prod(axis=0, keepdims=True) / totals.sum(axis=0)


def _with_intercepts(population: Population) -> Outcome:
    """Let the matched sets that the groups cut share one intercept.

    Such a set's own would absorb part of the difference between its groups' effects.
    """
    outcome = population.sample.outcome
    if (strata := outcome.strata) is None:
        return outcome
    ones = np.ones(len(strata))
    cut = total_by(ones, cross(strata, population.group)) < total_by(ones, strata)
    return replace(
        outcome, strata=renumber(np.where(cut & small_sets(outcome), -1, strata))
    )
