"""Link functions: between an outcome's mean and the scale on which effects add."""

from abc import ABC, abstractmethod

import numpy as np

from dina.constants import PREDICTION_FLOOR
from dina.numerics.arrays import Floats, exp
from dina.numerics.columns import arm_contrasts
from dina.numerics.likelihoods import logistic_variance


class Link(ABC):
    """A link, with its inverse and that inverse's derivative."""

    @abstractmethod
    def __call__(self, mean: Floats, typical: Floats) -> Floats:
        """Turn predicted means into finite predictors, ``(k, rows)``.

        `typical` is the mean in the training rows, which sets how near to the edge
        of its range a prediction may come.
        """

    @abstractmethod
    def mean(self, eta: Floats) -> Floats:
        """Invert the link."""

    @abstractmethod
    def slope(self, eta: Floats) -> Floats:
        """Give the derivative of the mean."""


class _Identity(Link):
    def __call__(self, mean: Floats, typical: Floats) -> Floats:
        return mean

    def mean(self, eta: Floats) -> Floats:
        return eta

    def slope(self, eta: Floats) -> Floats:
        return np.ones_like(eta)


class _Logit(Link):
    def __call__(self, mean: Floats, typical: Floats) -> Floats:
        """Take the probability of every class, and give the contrasts of their logarithms."""
        return 2 * arm_contrasts(len(mean)).T @ LOG(mean, typical)

    def mean(self, eta: Floats) -> Floats:
        return 1 / (1 + np.exp(np.minimum(-eta, 700)))

    def slope(self, eta: Floats) -> Floats:
        return logistic_variance(eta)


class _Log(Link):
    def __call__(self, mean: Floats, typical: Floats) -> Floats:
        return np.log(np.maximum(mean, PREDICTION_FLOOR * typical))

    def mean(self, eta: Floats) -> Floats:
        return rate(eta)

    def slope(self, eta: Floats) -> Floats:
        return rate(eta)


IDENTITY: Link = _Identity()
LOGIT: Link = _Logit()
LOG: Link = _Log()


def rate(eta: Floats) -> Floats:
    """Exponentiate, to a finite and positive number."""
    return exp(eta, within=300)
