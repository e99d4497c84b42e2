"""The methods, each as the problem that it poses to step two."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dina.errors import choose
from dina.estimation.nuisances import Nuisances
from dina.families import Family
from dina.numerics.arrays import Floats, Ints, Rows, take
from dina.numerics.groups import indicators
from dina.numerics.likelihoods import Contrasted, Likelihood, Squares


@dataclass(frozen=True, eq=False)
class Centring:
    """The parametrisation ``eta_t = nu + tau_t - sum_s a_s tau_s`` of each row."""

    eta: Floats
    a: Floats
    nu: Floats

    def with_effect(self, tau: Floats) -> Floats:
        """Give every arm's natural parameter with `tau` as the differences."""
        eta = np.empty((max(len(tau), len(self.nu)), *self.eta.shape[1:]))
        eta[:, :1] = self.nu - _mix(self.a[:, 1:], tau)
        np.add(eta[:, :1], tau, out=eta[:, 1:])
        return eta


@dataclass(frozen=True, eq=False)
class Subsample:
    """Rows that step two fits together, with what no replicate changes."""

    rows: Rows
    likelihood: Likelihood
    modifiers: Floats
    arm: Ints


class Method(ABC):
    """A way from the nuisances to the effect."""

    name: ClassVar[str]
    label: ClassVar[str]
    #: It needs the propensity-adjusted outcome model.
    adjusts: ClassVar[bool] = False
    #: It is one regression on all the rows, with that model's own covariance.
    conventional: ClassVar[bool] = False

    def orthogonal(self, likelihood: Likelihood) -> bool:
        """Tell whether the score is Neyman orthogonal, as refinement and the sandwich need."""
        return False

    @abstractmethod
    def centring(self, nuisances: Nuisances, eta: Floats) -> Centring:
        """Choose `a` and `nu`, with V taken at `eta`."""

    def likelihood(
        self, centring: Centring, part: Subsample, family: Family, weights: Floats
    ) -> Likelihood:
        """Give the likelihood of the effects of the arms on some rows."""
        nu, arms = take(centring.nu, part.rows), centring.eta.shape[1]
        contrast = indicators(part.arm, arms)[1:] - take(centring.a[:, 1:], part.rows)

        def own_eta() -> Floats:
            eta = take(centring.eta, part.rows)
            return nu + _mix(contrast, eta[:, 1:] - eta[:, :1])

        base = part.likelihood
        if not self.conventional:
            base = family.plug_in_baseline(base, own_eta, weights)
        return Contrasted(base, nu, contrast)


class Dina(Method):
    """Centres the treatment at the propensity tilted by each arm's variance (D1)."""

    name, label = "dina", "DINA"

    def orthogonal(self, likelihood: Likelihood) -> bool:
        return True

    def centring(self, nuisances: Nuisances, eta: Floats) -> Centring:
        a = nuisances.propensity
        if (variance := nuisances.variances(eta)) is not None:
            a = a * variance
            a /= a.sum(axis=1, keepdims=True)
        return Centring(eta, a, _mix(a, eta))


class Extension(Method):
    """The R-learner carried over as it is: centres at the propensity."""

    name, label = "e", "E"

    def orthogonal(self, likelihood: Likelihood) -> bool:
        return likelihood.quadratic

    def centring(self, nuisances: Nuisances, eta: Floats) -> Centring:
        return Centring(eta, nuisances.propensity, _mix(nuisances.propensity, eta))


class XLearner(Method):
    """Takes the reference arm's fit as the offset."""

    name, label = "x", "X"

    def centring(self, nuisances: Nuisances, eta: Floats) -> Centring:
        a = np.zeros((1, *eta.shape[1:]))
        a[:, 0] = 1
        if self.adjusts:
            assert nuisances.adjusted is not None
            eta = eta + (nuisances.adjusted - eta[:, :1])
        return Centring(eta, a, eta[:, :1])


class AdjustedXLearner(XLearner):
    """The X-learner, with the propensity among the reference arm's covariates."""

    name, label, adjusts = "pa-x", "PA-X", True


class Separate(XLearner):
    """Regresses the differences between the arms' own fits on the modifiers."""

    name, label = "se", "SE"

    def likelihood(
        self, centring: Centring, part: Subsample, family: Family, weights: Floats
    ) -> Likelihood:
        eta = take(centring.eta, part.rows)
        return Squares(eta[:, 1:] - eta[:, :1])


class Regression(XLearner):
    """The conventional model. Given its own fit as the offset, step two finds it again."""

    name, label, conventional = "regression", "Regression", True


METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        Dina(),
        Extension(),
        AdjustedXLearner(),
        XLearner(),
        Separate(),
        Regression(),
    )
}


def method_names(methods: str | Sequence[str]) -> list[str]:
    """Check the names of one or more methods."""
    given = methods if isinstance(methods, list | tuple) and methods else [methods]
    return list(dict.fromkeys(choose("method", name, METHODS) for name in given))


def _mix(shares: Floats, values: Floats) -> Floats:
    """Sum the products over the arms."""
    return np.einsum("...kn,...kn->...n", shares, values)[:, None]
