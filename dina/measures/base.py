"""The interface of a measure. A family lists its measures, and the report has their words."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import ClassVar

import numpy as np

from dina.measures.population import Population
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.groups import indicators, sum_by
from dina.numerics.sample import Outcome, Sample


@dataclass(frozen=True, eq=False)
class Standardised:
    """Each row's mean under each arm, and how the row moves its group's weighted totals.

    Attributes
    ----------
    means
        ``(arms, rows)``.
    residuals
        They sum, in a group and an arm, to the error of the total.
    sensitivity
        ``(causes, arms, rows)``: each arm's total's derivative by the row's natural parameter.
    extrapolated
        ``(arms, rows)``: how much of each risk lies beyond the follow-up.
    augmentation
        Each row's weighted residual, where the means alone are not doubly robust.
    """

    means: Floats
    residuals: Floats
    sensitivity: Floats
    extrapolated: Floats | None = None
    augmentation: Floats | None = None

    def mean(self, population: Population, bound: float | None) -> Floats:
        """Give the ``(arms, groups)`` estimates."""
        mean = population.average(self.means)
        if self.augmentation is None:
            return mean
        sample = population.sample
        by_arm = indicators(sample.arm, sample.arms) * self.augmentation
        totals = sum_by(by_arm, population.group, population.size)
        return np.clip(mean + totals / np.maximum(population.totals, 1e-300), 0, bound)

    def taken_from(self, whole: float) -> "Standardised":
        """Give the complement, such as survival for a risk."""
        return Standardised(
            whole - self.means,
            -self.residuals,
            -self.sensitivity,
            self.extrapolated,
            None if self.augmentation is None else -self.augmentation,
        )


def averaged(by_split: Sequence[Standardised]) -> Standardised:
    """Average the splits' means and residuals."""
    added = [s.augmentation for s in by_split if s.augmentation is not None]
    return replace(
        by_split[0],
        augmentation=np.mean(added, axis=0) if added else None,
        means=np.mean([split.means for split in by_split], axis=0),
        residuals=np.mean([split.residuals for split in by_split], axis=0),
    )


class Measure(ABC):
    """A figure that each row would have under each arm, such as a risk.

    Every `eta` is ``(causes, arms, rows)`` natural parameters.
    """

    #: It is a probability, so a difference has a number needed to treat.
    is_risk: ClassVar[bool] = False
    #: It is the area under a curve.
    restricted: ClassVar[bool] = False
    #: A reader is shown it for each unit of exposure.
    per_exposure: ClassVar[bool] = False
    #: It falls as the natural parameter rises.
    falls: ClassVar[bool] = False
    #: Rows are in the same order by it as by their natural parameter.
    follows_eta: ClassVar[bool] = True
    #: The words for a difference and for a ratio of it.
    contrasts: ClassVar[tuple[str, str]]

    def contrast(self, scale: str) -> str:
        """Name a contrast of two arms on one of the scales of absolute effects."""
        by_scale = dict(zip(("difference", "ratio"), self.contrasts, strict=True))
        if self.falls:
            by_scale["odds_ratio"] = "odds ratio of survival"
        return by_scale.get(scale, scale.replace("_", " "))

    @property
    def time(self) -> float | None:
        """Give the time at which, or up to which, it is taken."""
        return None

    @property
    def bound(self) -> float | None:
        """Give the largest difference that there can be."""
        return 1.0

    @property
    def has_odds(self) -> bool:
        """Tell whether it is the chance of an event, which has an odds ratio."""
        return self.is_risk

    @property
    def labels(self) -> dict[str, str | float]:
        """Give the columns that tell it from the family's other measures in one table."""
        return {}

    @property
    def pointwise(self) -> "Measure":
        """Give the curve at its end, if this is the area under one."""
        return self

    @property
    def complement(self) -> "Measure":
        """Give what is left to its bound, if it `falls`: the risk, or the time lost."""
        raise NotImplementedError

    @abstractmethod
    def standardise(self, population: Population, eta: Floats) -> Standardised:
        """Estimate it in each group and arm (M2, M5)."""

    @abstractmethod
    def predict(
        self,
        outcome: Outcome,
        own_arm_eta: Floats,
        eta: Floats,
        like: Ints,
        entry: Floats,
    ) -> Floats:
        """Give ``(arms, rows)`` means; or risks of the event, or time lost, from `entry` on (M7).

        The baseline is fitted to `outcome`, whose rows have the ``(causes, rows)`` natural
        parameters `own_arm_eta`. Each predicted row takes the stratum of the row
        that it is `like`.
        """

    def baseline_information(self, outcome: Outcome) -> Floats | None:
        """Give ``(causes, rows)`` information on each baseline, if not all of it bears on this."""
        return None

    def held_out(self, sample: Sample, eta: Floats, train: Bools) -> Floats:
        """Predict all the rows, from one baseline that is fitted to the training rows."""
        return self.predict(*training(sample, eta, train))


@dataclass(frozen=True)
class Total(Measure):
    """The sum of some measures. That of the chances of reaching each category is the mean one."""

    parts: tuple[Measure, ...]

    contrasts = "difference in the mean category", "ratio of mean categories"

    @property
    def bound(self) -> float:
        return len(self.parts)

    def standardise(self, population: Population, eta: Floats) -> Standardised:
        def added(a: Standardised, b: Standardised) -> Standardised:
            return Standardised(
                a.means + b.means,
                a.residuals + b.residuals,
                a.sensitivity + b.sensitivity,
            )

        return reduce(added, (part.standardise(population, eta) for part in self.parts))

    def predict(
        self,
        outcome: Outcome,
        own_arm_eta: Floats,
        eta: Floats,
        like: Ints,
        entry: Floats,
    ) -> Floats:
        return reduce(
            np.add,
            (p.predict(outcome, own_arm_eta, eta, like, entry) for p in self.parts),
        )


def training(
    sample: Sample, eta: Floats, train: Bools
) -> tuple[Outcome, Floats, Floats, Ints, Floats]:
    """Give the arguments of `Measure.predict` for one baseline from some rows."""
    outcome = replace(sample.outcome, strata=None).take(np.flatnonzero(train))
    first = np.zeros(len(sample), dtype=np.intp)
    return outcome, sample.in_own_arm(eta)[:, 0, train], eta, first, 0.0 * first
