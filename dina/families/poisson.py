"""Counts and other non-negative outcomes."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from dina.errors import Notes
from dina.families.base import (
    Estimand,
    Family,
    Nuisance,
    Planning,
    Variance,
    offset_models,
)
from dina.families.variables import Variable
from dina.numerics.arrays import Floats, Ints
from dina.numerics.conditional import SetCounts
from dina.numerics.likelihoods import Counts, Likelihood
from dina.numerics.links import LOG, rate
from dina.numerics.sample import Outcome, Sample


@dataclass(frozen=True)
class Poisson(Family):
    """The family for a non-negative outcome: the effect is a log ratio of means or rates.

    The intervals allow for overdispersion. On a 0/1 outcome the ratio is a risk ratio.
    Give an exposure as ``offset(log(time))`` among the nuisance terms.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("poisson", 400), Poisson())
    >>> "log rate ratio" in str(fit)
    True
    """

    name = "poisson"
    planning: ClassVar[Planning | None] = Planning(
        "rate ratio", "mean count in the control arm", np.inf
    )
    model_in_words = "a Poisson log-linear model"
    link = LOG
    loss = "poisson"
    moderation = (-1.0, 0.6)
    collapsible = True
    scales_with_offset = True

    def read(self, parts: list[Variable], notes: Notes) -> tuple[Outcome, Estimand]:
        (column,) = parts
        if column.levels is None or len(column.levels) > 2:
            y = column.non_negative("outcome")
            if not ((y == 0) | (y == 1)).all():
                return Outcome.of(y), Estimand(
                    "log rate ratio", "rate ratio", column.name
                )
        y, event = column.binary("outcome")
        words = f"{column.name} = {event}"
        return Outcome.of(y), Estimand(
            "log risk ratio", "risk ratio", words, binary=True
        )

    def with_exposure(self, estimand: Estimand) -> Estimand:
        return replace(estimand, effect="log rate ratio", ratio="rate ratio")

    def likelihood(self, outcome: Outcome) -> Likelihood:
        return counts(outcome)

    def regression_covariance(self, outcome: Outcome) -> str:
        # A risk varies less than a count: Zou's modified Poisson regression takes the sandwich.
        risk = (
            outcome.offset is None
            and outcome.strata is None
            and np.isin(outcome.y, (0, 1)).all()
        )
        return "plain" if risk else "model"

    def variance(self, sample: Sample, fold: Ints | None, eta: Floats) -> Variance:
        return rate

    def nuisances(self, outcome: Outcome) -> list[Nuisance]:
        return offset_models(outcome, self)

    def planned(self, baseline: float, effect: float) -> Outcome:
        # Gauss-Charlier's nodes, which have the first five moments of the counts.
        mean, degrees = baseline * np.exp(effect), np.arange(3)
        jacobi = np.diag(degrees + mean) + np.diag(np.sqrt(degrees[1:] * mean), -1)
        nodes, vectors = np.linalg.eigh(jacobi)
        return Outcome(nodes.clip(0), np.square(vectors[0]))

    def draw(self, eta: Floats, rng: np.random.Generator) -> Floats:
        return rng.poisson(rate(eta)).astype(float)


@dataclass(frozen=True)
class QuasiPoisson(Poisson):
    """Counts whose regression scales its errors by Pearson's dispersion, as R's does."""

    name = "quasipoisson"
    planning = None
    model_in_words = "a quasi-Poisson log-linear model"

    def regression_covariance(self, outcome: Outcome) -> str:
        return "scaled"


def counts(outcome: Outcome, exposure: Floats | None = None) -> Likelihood:
    """Give the Poisson likelihood, conditional on the strata if there are any."""
    if outcome.strata is None:
        return Counts(outcome.y, exposure)
    return SetCounts(outcome.y, outcome.strata, exposure)
