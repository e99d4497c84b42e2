"""Counts and other non-negative outcomes."""

from dataclasses import dataclass

import numpy as np

from dina.arrays import Floats, Ints, exp
from dina.errors import Notes
from dina.families.base import Estimand, Family, Variance
from dina.numerics.likelihoods import Counts
from dina.sample import Outcome, Sample
from dina.variables import Variable


@dataclass(frozen=True)
class Poisson(Family):
    """A non-negative outcome; the effect is a log ratio of means or rates.

    The intervals allow for overdispersion. On a 0/1 outcome the ratio is a risk ratio.
    Give an exposure as ``offset(log(time))`` among the nuisance terms.
    """

    name = "poisson"
    loss = "poisson"

    def read(self, parts: list[Variable], notes: Notes) -> tuple[Outcome, Estimand]:
        (column,) = parts
        if column.levels is None or len(column.levels) > 2:
            y = column.non_negative("outcome")
            if not ((y == 0) | (y == 1)).all():
                return Outcome(y), Estimand("log rate ratio", "rate ratio", column.name)
        y, event = column.binary("outcome")
        words = f"{column.name} = {event}"
        return Outcome(y), Estimand("log risk ratio", "risk ratio", words, binary=True)

    def likelihood(self, outcome: Outcome) -> Counts:
        return Counts(outcome.y)

    def variance(self, sample: Sample, fold: Ints, eta: Floats) -> Variance:
        return rate

    def link(self, mean: Floats, typical: Floats) -> Floats:
        return log_rate(mean, typical)

    def mean(self, eta: Floats) -> Floats:
        return rate(eta)

    def draw(self, eta: Floats, rng: np.random.Generator) -> Floats:
        return rng.poisson(rate(eta)).astype(float)


def rate(eta: Floats) -> Floats:
    """Exponentiate, to a finite and positive number."""
    bounded = np.clip(eta, -300, 300)
    return exp(bounded, out=bounded)


def log_rate(mean: Floats, typical: Floats) -> Floats:
    """Take the logarithm of predicted rates, which may be zero or negative."""
    return np.log(np.maximum(mean, 0.02 * typical))
