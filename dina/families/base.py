"""What a family provides. No code outside this package asks which one it has."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from dina.arrays import Bools, Floats, Ints
from dina.errors import Notes
from dina.numerics.likelihoods import Likelihood
from dina.sample import Outcome, Sample
from dina.variables import Variable

#: Maps every arm's natural parameter to V, both ``(replicates, arms, rows)``.
Variance: TypeAlias = Callable[[Floats], Floats]
#: Maps every arm's natural parameter, and the weights, to probabilities of surviving.
Survival: TypeAlias = Callable[[Floats, Floats], Floats]
Loss: TypeAlias = Literal["squared_error", "log_loss", "poisson"]


@dataclass(frozen=True)
class Estimand:
    """The words for an effect.

    Attributes
    ----------
    effect
        Its name on the link scale, such as "log odds ratio".
    ratio
        The name of its exponential, if that means something.
    outcome
        What it is an effect on, such as "death = 1".
    binary
        Whether each row has an event or has none.
    """

    effect: str
    ratio: str | None
    outcome: str
    binary: bool = False


class Response(ABC):
    """What a learner needs to know of the thing that it predicts."""

    #: The loss under which an outside learner fits the mean.
    loss: ClassVar[Loss]

    @property
    def has_level(self) -> bool:
        """Tell whether a constant added to every row changes the likelihood."""
        return True

    @abstractmethod
    def likelihood(self, outcome: Outcome) -> Likelihood:
        """Give the likelihood of these rows."""

    @abstractmethod
    def link(self, mean: Floats, typical: Floats) -> Floats:
        """Turn predicted means into finite natural parameters, ``(k, rows)``.

        `typical` is the mean in the training rows, which sets how near to the edge
        of its range a prediction may come.
        """

    def exposure(
        self, outcome: Outcome, weights: Floats, pilot: Callable[[], Floats]
    ) -> Floats | None:
        """Give the exposure that makes `y` a Poisson count, if it takes one.

        `pilot` fits the natural parameter of each row, should that be needed.
        """
        return None


class Family(Response):
    """An outcome's distribution, with its canonical link."""

    name: ClassVar[str]
    #: The left side that the family reads: "" for a plain column, or "Surv".
    form: ClassVar[str] = ""

    @abstractmethod
    def read(self, parts: list[Variable], notes: Notes) -> tuple[Outcome, Estimand]:
        """Check the columns on the left of the formula, and make them an outcome."""

    @abstractmethod
    def variance(self, sample: Sample, fold: Ints, eta: Floats) -> Variance | None:
        """Give V for one split, or None where the arms all have the same."""

    @abstractmethod
    def mean(self, eta: Floats) -> Floats:
        """Invert the link."""

    @abstractmethod
    def draw(self, eta: Floats, rng: np.random.Generator) -> Floats:
        """Simulate outcomes."""

    def describe(self) -> str:
        """Name the family and its settings."""
        return self.name

    def events(self, outcome: Outcome) -> Bools | None:
        """Mark the rows with an event, where there is such a thing."""
        return outcome.y > 0

    def separation(self, outcome: Outcome) -> Likelihood:
        """Give a likelihood that has a maximum in an arm just when the effect has."""
        return self.likelihood(outcome)

    def classified(self, outcome: Outcome) -> Outcome | None:
        """Give a binary outcome whose learned probability stands in for V, if any."""
        return None

    def effect_likelihood(self, outcome: Outcome, fold: Ints) -> Likelihood:
        """Give the likelihood of step two."""
        return self.likelihood(outcome)

    def anchor(
        self, likelihood: Likelihood, eta: Callable[[], Floats], weights: Floats
    ) -> Likelihood:
        """Plug into the likelihood of step two what it takes from the fitted `eta`."""
        return likelihood

    def survival(self, sample: Sample, fold: Ints, time: Any) -> Survival:
        """Give the probability of surviving past `time`, if the outcome is a time."""
        raise NotImplementedError

    def over_time(
        self, outcome: Outcome, fold: Ints
    ) -> tuple[Likelihood, Likelihood] | None:
        """Give the likelihoods of a steady effect and of its trend in time, if any."""
        return None

    def ratio_to_risk_ratio(self, ratio: Floats, *, rare: bool) -> Floats:
        """Approximate the risk ratio that goes with the family's own ratio."""
        return ratio
