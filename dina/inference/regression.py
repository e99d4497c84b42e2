"""The influence function and the covariance of the conventional regression (O2)."""

from dataclasses import replace
from functools import partial

import numpy as np

from dina.estimation.folds import resampled_units
from dina.estimation.outcome_model import OutcomeModel
from dina.estimation.plan import Plan
from dina.estimation.regression import pearson, residual_df
from dina.families import Family
from dina.inference.df import DegreesOfFreedom
from dina.inference.influence import Influence
from dina.inference.sandwich import Linearised, for_clusters
from dina.numerics.arrays import Floats
from dina.numerics.columns import gram


def regression_influence(
    model: OutcomeModel, family: Family, plan: Plan, more: Floats | None = None
) -> Influence:
    """Give the influence on the regression's effect, of the kind that the plan asks for.

    `more` holds further combinations of the model's coefficients, which follow the effect's.
    """
    kind = plan.regression
    outcome, problem, u = (
        model.sample.outcome,
        model.optimum.problem,
        model.optimum.predictor,
    )
    picks = np.vstack([model.to_effects, *([] if more is None else [more])])
    undetermined = model.undetermined @ np.eye(len(model.beta), len(picks))
    beta = model.optimum.solution.beta @ picks.T
    estimate = Influence(beta, np.empty((len(picks), 0)), undetermined=undetermined)
    if plan.inference == "none":
        return replace(estimate, model_based=np.nan)
    gradient = picks - undetermined.T @ undetermined @ picks
    alike = model.sample.without_variance() if problem.likelihood.dispersed else None
    linear = replace(Linearised.of(problem, u, gradient), alike=alike)
    if kind == "corrected":
        # A survey's regression has the plain linearisation, as in R.
        corrected = replace(linear, hat=model.hat).corrected(
            outcome.cluster,
            outcome.survey,
            outcome.frequency,
            adjust=not outcome.survey,
        )
        return replace(
            corrected,
            by_split=beta,
            undetermined=undetermined,
            calibration=outcome.calibration,
        )
    estimate = replace(
        estimate,
        contributions=linear.derivative,
        units=resampled_units(outcome),
        frequency=outcome.frequency,
        calibration=outcome.calibration,
        residual_df=partial(residual_df, model, family),
    )
    if kind == "plain":
        if alike is not None:
            statistic, df = pearson(model)
            curvature = problem.likelihood.curvature(u, problem.weights)[0, 0]
            borrowed = gram(linear.loadings, curvature * alike) * statistic / df
            estimate = replace(estimate, model_based=borrowed)
        return for_clusters(estimate)
    covariance = gradient @ problem.solve(gradient, u).T
    if kind == "scaled":
        statistic, df = pearson(model)
        covariance *= statistic / df
        estimate = replace(estimate, df=DegreesOfFreedom(most=df, scaled=True))
    return replace(estimate, robust=False, model_based=covariance)
