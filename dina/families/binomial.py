"""Binary outcomes, and the arm as the response of a propensity model."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from dina.constants import BINOMIAL_LEVEL_RIDGE
from dina.errors import DinaError, Notes
from dina.families.base import (
    Estimand,
    Family,
    Nuisance,
    Planning,
    Response,
    Variance,
    offset_models,
)
from dina.families.gaussian import Gaussian
from dina.families.variables import Variable
from dina.numerics.arrays import Floats, Ints
from dina.numerics.conditional import SetBernoulli
from dina.numerics.groups import mean_by
from dina.numerics.likelihoods import (
    Bernoulli,
    Likelihood,
    Multinomial,
    logistic_variance,
)
from dina.numerics.links import LOGIT
from dina.numerics.newton import maximise
from dina.numerics.problem import Problem
from dina.numerics.sample import Outcome, Sample
from dina.numerics.survival import stratum_shift


@dataclass(frozen=True)
class Binomial(Family):
    """The family for a binary outcome: the effect is a log odds ratio.

    Counts of events are written as ``cbind(successes, failures)``. With ``strata()`` among the
    nuisance terms the likelihood is conditional, as in R's ``clogit``.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), Binomial())
    >>> "log odds ratio" in str(fit)
    True
    """

    name = "binomial"
    planning: ClassVar[Planning | None] = Planning(
        "odds ratio", "risk in the control arm", 1.0
    )
    model_in_words = "a logistic model"
    link = LOGIT
    loss = "log_loss"
    level_ridge = BINOMIAL_LEVEL_RIDGE
    saturates = True

    def read(self, parts: list[Variable], notes: Notes) -> tuple[Outcome, Estimand]:
        (column,) = parts
        y, event = column.binary("outcome")
        words = f"{column.name} = {event}"
        return Outcome.of(y), Estimand(
            "log odds ratio", "odds ratio", words, binary=True
        )

    def check(self, outcome: Outcome) -> None:
        if outcome.strata is None:
            return
        weights, strata = outcome.weights, outcome.strata
        mean = mean_by(weights, np.ones(len(weights)), strata)[strata]
        if not np.allclose(weights, mean, rtol=1e-9, atol=0):
            raise DinaError(
                "The weights vary within the sets of strata(), but a conditional logistic "
                "likelihood weights whole sets. Give the rows of a set one weight, or for "
                "large strata write C() in place of strata()."
            )

    def likelihood(self, outcome: Outcome) -> Likelihood:
        if outcome.strata is None:
            return Bernoulli(outcome.y)
        return SetBernoulli(outcome.y, outcome.strata)

    def variance(self, sample: Sample, fold: Ints | None, eta: Floats) -> Variance:
        outcome = sample.outcome
        if outcome.strata is None:
            return logistic_variance
        # The fit has no stratum intercepts; V needs them, roughly.
        own_arm_eta, y = sample.in_own_arm(eta)[0, 0], outcome.y
        ones = np.ones((1, len(y)))
        overall = Problem(Bernoulli(y), ones, outcome.weights[None, None], own_arm_eta)
        level = maximise(overall).beta[0, 0]
        p = self.mean(own_arm_eta + level)
        shift = stratum_shift(y, p, outcome) - stratum_shift(1 - y, 1 - p, outcome)
        return partial(_shifted_variance, level + shift)

    def nuisances(self, outcome: Outcome) -> list[Nuisance]:
        return offset_models(outcome, Gaussian())

    def attenuation(
        self, outcome: Outcome, likelihood: Likelihood, u: Floats
    ) -> Floats:
        y, w = outcome.y, outcome.weights
        v = likelihood.curvature(u, w[None, None])[0, 0] / w
        if outcome.strata is not None:
            rows = np.bincount(outcome.strata)[outcome.strata]
            return v * rows / np.maximum(rows - 1, 1)
        # A fraction varies less than an event with the same mean.
        return v * max(1 - (y * (1 - y)) @ w / max(v @ w, 1e-300), 0)

    def planned(self, baseline: float, effect: float) -> Outcome:
        odds = np.exp(effect) * baseline / (1 - baseline)
        return Outcome(np.array([0.0, 1.0]), np.array([1, odds]) / (1 + odds))

    def draw(self, eta: Floats, rng: np.random.Generator) -> Floats:
        return rng.binomial(1, self.mean(eta)).astype(float)

    def ratio_to_risk_ratio(self, ratio: Floats, *, rare: bool) -> Floats:
        return ratio if rare else np.sqrt(ratio)


@dataclass(frozen=True)
class Assignment(Response):
    """The arm, as what a propensity model predicts."""

    arms: int
    link = LOGIT
    loss = "log_loss"

    def likelihood(self, outcome: Outcome) -> Likelihood:
        if self.arms == 2:
            return Bernoulli(outcome.y)
        return Multinomial(outcome.y.astype(np.int8), self.arms)


def _shifted_variance(shift: Floats, eta: Floats) -> Floats:
    return logistic_variance(eta + shift)
