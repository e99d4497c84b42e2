"""The conventional model: one regression on the terms and the treatment's interactions."""

import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np

from dina.errors import DinaError
from dina.estimation.tasks import outcome_task
from dina.families import Family
from dina.learners.base import with_indicators
from dina.numerics.arrays import Bools, Floats
from dina.numerics.columns import Scaling, gram, independent
from dina.numerics.groups import indicators
from dina.numerics.likelihoods import Bernoulli, Counts, Fractions, Likelihood, Squares
from dina.numerics.newton import maximise
from dina.numerics.penalties import Penalty
from dina.numerics.problem import Problem
from dina.numerics.sample import Outcome, Sample

#: The likelihoods that statsmodels' GLM fits with weights and offsets, by its names.
_GLM: dict[type[Likelihood], str] = {
    Squares: "Gaussian",
    Bernoulli: "Binomial",
    Fractions: "Binomial",
    Counts: "Poisson",
}
# Lets a nuisance level without events run far out and stop, as it does in R.
_TRACE = 1e-8


class AliasedError(DinaError):
    """The other terms determine a column of the effect."""


@dataclass(frozen=True, eq=False)
class Conventional:
    """The columns of the model, without those that are aliased; the effects come last.

    Attributes
    ----------
    effects
        Which of the effect's coefficients have a column: all that have any rows.
    kept
        Which of all the columns are not aliased.
    """

    sample: Sample
    likelihood: Likelihood
    x: Floats
    effects: Bools
    kept: Bools

    @classmethod
    def of(cls, sample: Sample, family: Family) -> Self:
        """Build the columns, and refuse a treatment that the other terms determine."""
        x, weights = _columns(sample, family), sample.weights
        effects = x[-(sample.arms - 1) * len(sample.modifiers) :]
        likelihood = family.likelihood(sample.outcome)
        products = gram(likelihood.centred(x, weights), weights)
        varies = products.diagonal() > 1e-12 * (np.square(x) @ weights)
        keep = independent(products * np.outer(varies, varies))
        own = keep[-len(effects) :]
        if (own != effects.any(axis=1)).any():
            raise AliasedError(
                'method="regression" cannot tell the treatment from the other terms, which '
                "determine it in all or in some of the rows. If whole groups got one arm, "
                "remove their factor from the formula and name it in cluster=."
            )
        if keep.sum() >= len(sample):
            raise DinaError(
                f'method="regression" has as many coefficients as rows ({len(sample):,}). '
                "Use fewer terms, or the default method."
            )
        return cls(sample, likelihood, x[keep], own, keep)

    def predict(self) -> Floats:
        """Fit, and give every arm's natural parameter in the rows of the fit."""
        return self._natural(self.sample, self.x)

    def predict_extended(self, sample: Sample, family: Family) -> Floats:
        """Do the same for those rows followed by others of weight zero."""
        return self._natural(sample, _columns(sample, family)[self.kept])

    def _natural(self, sample: Sample, x: Floats) -> Floats:
        size = int(self.effects.sum())
        beta, tau = self._maximum(self.sample.outcome), np.zeros(len(self.effects))
        tau[self.effects] = beta[-size:]
        eta = beta[:-size] @ x[:-size]
        if sample.outcome.offset is not None:
            eta += sample.outcome.offset
        by_arm = tau.reshape(sample.arms - 1, -1) @ sample.modifiers
        return np.vstack([eta, eta + by_arm])[None]

    def _maximum(self, outcome: Outcome) -> Floats:
        likelihood = self.likelihood
        name = _GLM.get(type(likelihood))
        if name is None or getattr(likelihood, "exposure", None) is not None:
            # statsmodels' Cox and conditional models take no weights.
            weights = outcome.weights[None, None]
            problem = Problem(
                likelihood, self.x, weights, outcome.offset, Penalty(_TRACE)
            )
            return maximise(problem).beta[0]
        from statsmodels.genmod import families
        from statsmodels.genmod.generalized_linear_model import GLM

        # Separation in the effect is refused elsewhere, and in other terms does no harm.
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            model = GLM(
                outcome.y,
                self.x.T,
                getattr(families, name)(),
                offset=outcome.offset,
                var_weights=outcome.weights,
            )
            return np.asarray(
                model.fit(tol=1e-10, tol_criterion="params", maxiter=30).params
            )


def _columns(sample: Sample, family: Family) -> Floats:
    task = with_indicators(outcome_task(sample, family), 'method="regression"')
    z = task.covariates.columns
    treated = indicators(sample.arm, sample.arms)[1:, None]
    effects = (treated * sample.modifiers).reshape(-1, len(sample))
    standard = Scaling.of(z, sample.weights).apply(z)
    return np.vstack([np.ones(len(sample)), sample.modifiers, standard, effects])
