"""The usual covariance of the conventional regression, as glm and coxph give it."""

import numpy as np

from dina.estimation.plan import Plan
from dina.estimation.regression import Conventional
from dina.inference.reference import Reference
from dina.inference.sandwich import Sandwich, Solved, unit_sums
from dina.numerics.hat import whitener
from dina.numerics.likelihoods import Fractions
from dina.numerics.sample import Sample


def kind(sample: Sample, plan: Plan) -> str:
    """Name the intervals. Clusters and sampling weights make the model's own wrong."""
    if plan.inference in ("none", "sandwich"):
        return plan.inference
    return (
        "model" if sample.cluster is None and not np.ptp(sample.weights) else "sandwich"
    )


def usual(solved: Solved, plan: Plan) -> Sandwich:
    """Give the inverse of the information, or the sandwich of the whole regression."""
    step, effect = solved[0]
    sample, model = step.sample, Conventional.of(step.sample, step.family)
    likelihood, x = model.likelihood, model.x
    u, weights = sample.own(effect.eta), sample.weights[None, None]
    white = whitener(likelihood.information(x, u, weights))
    own = np.zeros((len(model.effects), len(white)))
    own[model.effects] = white.T[-int(model.effects.sum()) :]
    influence = own @ white @ likelihood.scores(x, u, weights)
    if kind(sample, plan) == "sandwich":
        return Sandwich(unit_sums(influence, sample.outcome), Reference(), influence)
    if not (likelihood.quadratic or isinstance(likelihood, Fractions)):
        return Sandwich(own @ own.T, Reference(), influence)
    sets = 0 if likelihood.sets is None else int(likelihood.sets.max()) + 1
    freedom = max(len(sample) - len(x) - sets, 0.5)
    pearson = np.square(likelihood.residual(u, weights)) / np.maximum(
        likelihood.curvature(u, weights), 1e-300
    )
    return Sandwich(
        own @ own.T * pearson.sum() / freedom, Reference(most=freedom), influence
    )
