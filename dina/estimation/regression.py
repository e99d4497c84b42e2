"""The conventional model: one regression on the terms and the treatment's interactions."""

import numpy as np

from dina.constants import CHECK_LEVEL, OVERDISPERSION
from dina.errors import DinaError, Notes
from dina.estimation.methods import Method
from dina.estimation.outcome_model import OutcomeModel
from dina.estimation.tasks import outcome_task
from dina.families import Family
from dina.learners.base import PenalisedBasis, with_indicators
from dina.numerics.arrays import Floats
from dina.numerics.columns import Scaling
from dina.numerics.cumulative import Cumulative
from dina.numerics.hat import Hat
from dina.numerics.sample import Sample


class Regression(Method):
    """The conventional model. It has one step, so only absolute effects use the nuisances."""

    name, label = "regression", "Regression"


REGRESSION = Regression()


def regression(
    sample: Sample, family: Family, null: Floats | None = None
) -> OutcomeModel:
    """Fit the outcome model on the terms as they are written, without a penalty (O1)."""
    return OutcomeModel.fit(sample, family, as_written(sample, family), null=null)


def as_written(sample: Sample, family: Family) -> PenalisedBasis:
    """Give the covariates' columns, standardised and without ridges."""
    z = with_indicators(
        outcome_task(sample, family), 'method="regression"'
    ).covariates.columns
    return PenalisedBasis(Scaling.of(z, sample.weights).apply(z), np.zeros(len(z)))


def pearson(model: OutcomeModel) -> tuple[float, float]:
    """Give Pearson's chi-squared and the residual degrees of freedom."""
    problem, u = model.optimum.problem, model.optimum.predictor
    hat = Hat.of(problem, u)
    residual = hat.whitened(problem.likelihood.residual(u, problem.weights)[0, 0])
    return float(residual @ residual), max(model.sample.outcome.size - hat.rank, 0.5)


def residual_df(model: OutcomeModel, family: Family) -> float:
    """Count rows less parameters; for ``coxph`` and ``clogit``, events less coefficients."""
    problem, outcome = model.optimum.problem, model.sample.outcome
    rank, sets = Hat.of(problem, model.optimum.predictor).rank, problem.likelihood.sets
    if isinstance(problem.likelihood, Cumulative):
        rank += int(
            problem.likelihood.has_cut.sum() - problem.likelihood.sets.max() - 1
        )
    if sets is None or not (family.saturates or outcome.time is not None):
        return max(outcome.size - rank, 1)
    return max(float(outcome.y.sum()) - (rank - int(sets.max()) - 1), 1)


def check(model: OutcomeModel, family: Family, covariance: str, notes: Notes) -> None:
    """Refuse a treatment that the terms determine, and warn of overdispersion that is ignored."""
    from scipy.special import chdtrc

    if len(model.undetermined) == len(model.beta) == len(model.aliased):
        raise DinaError(
            'method="regression" cannot tell the treatment from the other terms, which '
            "determine it. If whole groups got one arm, remove their factor from the formula "
            "and name it in cluster=."
        )
    poisson_variance = (
        family.scales_with_offset and model.optimum.problem.likelihood.dispersed
    )
    if covariance == "model" and poisson_variance:
        statistic, df = pearson(model)
        if statistic > OVERDISPERSION * df and chdtrc(df, statistic) < CHECK_LEVEL:
            notes.warn(
                f"The counts are overdispersed: they vary {statistic / df:.3g} times as much as "
                "Poisson's model allows, so its intervals are too narrow and its p-values too "
                'small. Use inference="sandwich", or family="quasipoisson".'
            )
