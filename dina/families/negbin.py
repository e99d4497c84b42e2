"""Overdispersed counts, by the negative binomial model with the log link (NB1 to NB3)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from dina.errors import DinaError, Notes, count, quoted
from dina.families.base import Estimand, Nuisance, Variance
from dina.families.poisson import Poisson
from dina.families.variables import Variable
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import sum_by
from dina.numerics.likelihoods import Counts, Likelihood
from dina.numerics.links import rate
from dina.numerics.sample import Outcome, Sample

_ITERATIONS = 40
# Past it the model is Poisson's to rounding, and the gamma functions cancel.
_LARGEST_THETA = 1e8
_SIMULATED_THETA = 2.0


@dataclass(frozen=True)
class NegativeBinomial(Poisson):
    """The family for overdispersed counts: the effect is a log rate ratio.

    A count of mean mu has the variance ``mu + mu**2 / theta``, as in R's ``glm.nb``. Where
    that holds, the estimate is more precise than `Poisson`'s. Give an exposure as
    ``offset(log(time))`` among the nuisance terms.

    Parameters
    ----------
    theta : float, optional
        The shape; statsmodels' ``alpha`` is its inverse. By default it is estimated by
        maximum likelihood, and the summary shows it.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("negbin", 400), NegativeBinomial())
    >>> "theta" in str(fit)
    True
    """

    theta: float | None = None

    name = "negbin"
    model_in_words = "a negative binomial log-linear model"

    def __post_init__(self) -> None:
        theta = self.theta
        number = isinstance(theta, Real) and not isinstance(theta, bool)
        if theta is not None and not (number and 0 < theta < np.inf):
            raise DinaError(
                f"theta must be a positive number, not {quoted(theta)}. Leave it out to have it "
                'estimated; for no overdispersion use family="poisson".'
            )

    def describe(self) -> str:
        given = "" if self.theta is None else f" (theta given as {self.theta:g})"
        return self.name + given

    def in_words(self) -> str:
        how = "estimated by maximum likelihood"
        how = how if self.theta is None else f"fixed at {self.theta:g}"
        return f"{self.model_in_words}, with its shape (theta) {how}"

    def estimated(self, sample: Sample, eta: Floats) -> list[tuple[str, str]]:
        if self.theta is not None:
            return []
        if (theta := self._theta(sample, eta)) < _LARGEST_THETA:
            return [
                ("Shape", f"theta = {theta:.4g}; the variance is mu + mu^2 / theta")
            ]
        return [("Shape", "theta is infinite: the counts vary no more than Poisson's")]

    def read(self, parts: list[Variable], notes: Notes) -> tuple[Outcome, Estimand]:
        (column,) = parts
        if column.levels is None and (negative := int((column.values < 0).sum())):
            raise DinaError(
                f"The outcome {column.name!r} is negative in {count(negative, 'row')}, and a "
                "count cannot be. Set codes for missing to NaN; for a change or a difference "
                'use family="gaussian".'
            )
        outcome, estimand = super().read(parts, notes)
        if fractions := int((np.abs(outcome.y - outcome.y.round()) > 1e-8).sum()):
            raise DinaError(
                f"The outcome {column.name!r} is not a whole number in "
                f"{count(fractions, 'row')}, and a negative binomial model needs counts. For "
                "a rate give the count, with offset(log(time)); for an amount use "
                'family="poisson".'
            )
        return outcome, estimand

    def check(self, outcome: Outcome) -> None:
        if outcome.strata is not None:
            raise DinaError(
                "A negative binomial model has no conditional likelihood, so strata() cannot "
                "remove each stratum's intercept. For large strata write C() in its place; "
                'for matched sets use family="poisson", whose intervals allow for '
                "overdispersion."
            )

    def likelihood(self, outcome: Outcome) -> "OverdispersedCounts":
        return OverdispersedCounts(outcome.y, self.theta)

    def separation(self, outcome: Outcome) -> Likelihood:
        return Counts(outcome.y)

    def baseline(self, outcome: Outcome, pilot: Callable[[], Floats]) -> Floats | None:
        # A standardised mean needs residuals that sum to zero, and Poisson's do.
        return Poisson().baseline(outcome, pilot)

    def standardised_by(self) -> Poisson:
        # This fit weighs a large count no more than a small one, but a mean is made of the large.
        return Poisson()

    def variance(self, sample: Sample, fold: Ints | None, eta: Floats) -> Variance:
        return _WorkingWeight(self._theta(sample, eta))

    def nuisances(self, outcome: Outcome) -> list[Nuisance]:
        return Poisson().nuisances(outcome)

    def draw(self, eta: Floats, rng: np.random.Generator) -> Floats:
        theta = self.theta or _SIMULATED_THETA
        return super().draw(eta + np.log(rng.gamma(theta, 1 / theta, len(eta))), rng)

    def _theta(self, sample: Sample, eta: Floats) -> float:
        mean, weights = rate(sample.in_own_arm(eta)), sample.weights[None, None]
        return float(self.likelihood(sample.outcome).shape(mean, weights).item())


@dataclass(frozen=True)
class _WorkingWeight:
    """V, which under this link is not the variance (NB3)."""

    theta: float

    def __call__(self, eta: Floats) -> Floats:
        return 1 / (1 / rate(eta) + 1 / self.theta)


@dataclass(frozen=True, eq=False)
class OverdispersedCounts(Likelihood):
    """The negative binomial likelihood. Unless `theta` is given, it is profiled out (NB2).

    The curvature is Fisher's, under which theta is orthogonal to the predictor.
    """

    y: Floats
    theta: float | None = None

    def value(self, u: Floats, w: Floats) -> Floats:
        from scipy.special import betaln, gammaln

        y, mean = self.y, rate(u)
        theta = self.shape(mean, w)
        # The log of the rising factorial over theta^y. The beta function keeps its digits.
        rising = gammaln(y + 1) - betaln(theta, y + 1) - np.log(theta + y)
        rising -= y * np.log(theta)
        return np.vecdot(rising + y * u - (y + theta) * np.log1p(mean / theta), w)[:, 0]

    def residual(self, u: Floats, w: Floats) -> Floats:
        mean = rate(u)
        return w * (self.y - mean) / (1 + mean / self.shape(mean, w))

    def curvature(self, u: Floats, w: Floats) -> Floats:
        mean = rate(u)
        return w * mean / (1 + mean / self.shape(mean, w))

    def intercept(self, offset: Floats | None, w: Floats) -> float:
        return Counts(self.y).intercept(offset, w)

    def saturated(self, w: Floats) -> float:
        u = np.log(np.maximum(self.y, 1e-100))
        return float(self.value(u[None, None], w[None, None])[0])

    def shape(self, mean: Floats, w: Floats) -> Floats:
        """Give each replicate's theta, by Newton's method on its logarithm."""
        from scipy.special import digamma, zeta

        if self.theta is not None:
            return np.array(float(self.theta))

        def total(values: Floats, weights: Floats) -> Floats:
            return np.vecdot(values, weights)[..., None]

        (counts, place), gap = self._distinct, mean - self.y
        mass = sum_by(w, place, len(counts))
        # The moment estimate is the start. Its sign is that of the score at Poisson's model.
        excess = total(np.square(gap) - self.y, w)
        free = excess * _LARGEST_THETA > total(np.square(mean), w)
        theta = np.where(free, total(np.square(mean), w) / np.where(free, excess, 1), 1)
        theta = np.clip(theta, 0.01, None)
        for _ in range(_ITERATIONS if free.any() else 0):
            inverse = 1 / (theta + mean)
            score = total(digamma(counts + theta) - digamma(theta), mass)
            score += total(gap * inverse - np.log1p(mean / theta), w)
            slope = total(zeta(2, counts + theta) - zeta(2, theta), mass)
            slope += total(inverse * (mean / theta - gap * inverse), w)
            step = np.clip(score / (np.abs(score + theta * slope) + 1e-300), -1, 1)
            theta = np.minimum(theta * np.exp(step * free), _LARGEST_THETA)
            if not (np.abs(step[free]) > 1e-5).any():
                break
        return np.where(free, theta, _LARGEST_THETA)

    @cached_property
    def _distinct(self) -> tuple[Floats, Ints]:
        """Give the distinct counts, which spare most of the gamma functions, and each row's."""
        counts, place = np.unique(self.y, return_inverse=True)
        return counts, place
