"""Binary outcomes, and the arm as the response of a propensity model."""

from dataclasses import dataclass

import numpy as np

from dina.arrays import Floats, Ints, exp
from dina.errors import Notes
from dina.families.base import Estimand, Family, Response, Variance
from dina.numerics.columns import arm_contrasts
from dina.numerics.likelihoods import Bernoulli, Likelihood, Multinomial
from dina.sample import Outcome, Sample
from dina.variables import Variable


@dataclass(frozen=True)
class Binomial(Family):
    """A binary outcome or ``cbind(successes, failures)``; effects are log odds ratios."""

    name = "binomial"
    loss = "log_loss"

    def read(self, parts: list[Variable], notes: Notes) -> tuple[Outcome, Estimand]:
        (column,) = parts
        y, event = column.binary("outcome")
        words = f"{column.name} = {event}"
        return Outcome(y), Estimand("log odds ratio", "odds ratio", words, binary=True)

    def likelihood(self, outcome: Outcome) -> Bernoulli:
        return Bernoulli(outcome.y)

    def variance(self, sample: Sample, fold: Ints, eta: Floats) -> Variance:
        return _variance

    def link(self, mean: Floats, typical: Floats) -> Floats:
        return _log_odds(mean, typical)

    def mean(self, eta: Floats) -> Floats:
        return 1 / (1 + np.exp(np.minimum(-eta, 700)))

    def draw(self, eta: Floats, rng: np.random.Generator) -> Floats:
        return rng.binomial(1, self.mean(eta)).astype(float)

    def ratio_to_risk_ratio(self, ratio: Floats, *, rare: bool) -> Floats:
        return ratio if rare else np.sqrt(ratio)


@dataclass(frozen=True)
class Assignment(Response):
    """The arm, as what a propensity model predicts."""

    arms: int
    loss = "log_loss"

    def likelihood(self, outcome: Outcome) -> Likelihood:
        if self.arms == 2:
            return Bernoulli(outcome.y)
        return Multinomial(outcome.y.astype(np.int8), self.arms)

    def link(self, mean: Floats, typical: Floats) -> Floats:
        return _log_odds(mean, typical)


def _variance(eta: Floats) -> Floats:
    odds = np.clip(eta, -300, 300)
    exp(odds, out=odds)
    total = odds + 1
    total *= total
    odds /= total
    return odds


def _log_odds(probabilities: Floats, typical: Floats) -> Floats:
    """Turn ``(classes, rows)`` probabilities into the likelihood's predictors."""
    logs = np.log(np.maximum(probabilities, 0.02 * typical))
    return 2 * arm_contrasts(len(logs)).T @ logs
