"""The paper's methods, each as the problem that it poses to step two."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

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


class Method:
    """A way to estimate the effect: what ``method=`` names."""

    name: ClassVar[str]
    label: ClassVar[str]
    #: It needs the propensity-adjusted outcome model.
    adjusts: ClassVar[bool] = False

    def orthogonal(self, likelihood: Likelihood) -> bool:
        """Tell whether the score is Neyman orthogonal, as refinement needs."""
        return False

    def needs_bootstrap(self, likelihood: Likelihood) -> bool:
        """Tell whether errors in step one pass straight into the estimate."""
        return False

    def centring(self, nuisances: Nuisances, eta: Floats) -> Centring:
        """Choose `a` and `nu`, with V taken at `eta`; by default at the reference arm."""
        a = np.zeros((1, *eta.shape[1:]))
        a[:, 0] = 1
        return Centring(eta, a, eta[:, :1])


class TwoStep(Method):
    """A way from the nuisances to the effect."""

    def needs_bootstrap(self, likelihood: Likelihood) -> bool:
        return not self.orthogonal(likelihood)

    def likelihood(
        self, centring: Centring, part: Subsample, family: Family, weights: Floats
    ) -> Likelihood:
        """Give the likelihood of the effects of the arms on some rows."""
        nu, arms = take(centring.nu, part.rows), centring.eta.shape[1]
        contrast = indicators(part.arm, arms)[1:] - take(centring.a[:, 1:], part.rows)

        def own_eta() -> Floats:
            eta = take(centring.eta, part.rows)
            return nu + _mix(contrast, eta[:, 1:] - eta[:, :1])

        base = family.plug_in_baseline(part.likelihood, own_eta, weights)
        return Contrasted(base, nu, contrast)


class Dina(TwoStep):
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


class Extension(TwoStep):
    """The R-learner carried over as it is: centres at the propensity."""

    name, label = "e", "E"

    def orthogonal(self, likelihood: Likelihood) -> bool:
        return likelihood.quadratic

    def centring(self, nuisances: Nuisances, eta: Floats) -> Centring:
        return Centring(eta, nuisances.propensity, _mix(nuisances.propensity, eta))


class XLearner(TwoStep):
    """Takes the reference arm's fit as the offset."""

    name, label = "x", "X"


class AdjustedXLearner(TwoStep):
    """The X-learner, with the propensity among the reference arm's covariates."""

    name, label, adjusts = "pa-x", "PA-X", True

    def centring(self, nuisances: Nuisances, eta: Floats) -> Centring:
        assert nuisances.adjusted is not None
        return super().centring(nuisances, eta + (nuisances.adjusted - eta[:, :1]))


class Separate(TwoStep):
    """Regresses the differences between the arms' own fits on the modifiers."""

    name, label = "se", "SE"

    def likelihood(
        self, centring: Centring, part: Subsample, family: Family, weights: Floats
    ) -> Likelihood:
        eta = take(centring.eta, part.rows)
        return Squares(eta[:, 1:] - eta[:, :1])


DINA = Dina()
TWO_STEPS = (DINA, Extension(), AdjustedXLearner(), XLearner(), Separate())


def _mix(shares: Floats, values: Floats) -> Floats:
    """Sum the products over the arms."""
    return np.einsum("...kn,...kn->...n", shares, values)[:, None]
