"""Find the contrasts that separation makes infinite, and give them Firth's estimates."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dina.analyses.fitted import Fitted
from dina.constants import SUSPECT_ERROR, SUSPECT_RATIO
from dina.errors import DinaError
from dina.estimation.firth import Firth
from dina.estimation.outcome_model import OutcomeModel
from dina.estimation.regression import regression
from dina.inference.influence import Estimate, span
from dina.inference.profile import Profile, Separation
from dina.learners.linear import design_effect
from dina.numerics.arrays import Floats, Rows
from dina.numerics.columns import quadratic_forms
from dina.numerics.sample import Sample


def with_separation(
    estimate: Estimate,
    fits: Sequence[Fitted],
    samples: Sequence[tuple[Sample, Rows]],
    wanted: Callable[[Estimate], Floats],
) -> Estimate:
    """Add Firth's fit if it is needed, with a profile for each `wanted` contrast that needs it.

    `samples` holds the rows and the modifiers of the estimate, in each frame.
    """
    fit, (sample, _) = fits[0], samples[0]
    if fit.design.family.events(sample.outcome) is None:
        return estimate
    estimate = _with_hidden(estimate, fit, sample)
    if estimate.undetermined is None:
        return estimate
    models = [one.outcome_model(*rows) for one, rows in zip(fits, samples, strict=True)]
    aliased = np.vstack([model.aliased for model in models])
    aliased = span(aliased) if len(aliased) else aliased
    if len(aliased) >= len(estimate.undetermined):
        return estimate
    solved = [(Firth.of(model), _dispersion(model, fit)) for model in models]
    separation = Separation(
        np.mean([one.beta for one, _ in solved], axis=0), aliased, ()
    )
    estimate = replace(estimate, separation=separation)
    if np.isnan(estimate.covariance).any():
        return estimate
    contrasts, profiles = wanted(estimate), list[Profile]()
    for contrast in contrasts[:, estimate.separated(contrasts)].T:
        unit = contrast / np.linalg.norm(contrast)
        if all(abs(unit @ one.contrast) < 1 - 1e-12 for one in profiles):
            by_frame = [
                Profile(unit, *one.profile(unit, dispersion))
                for one, dispersion in solved
            ]
            if all(one.roots[0] < 0 < one.roots[-1] for one in by_frame):
                profiles.append(Profile.pooled(by_frame))
    return replace(estimate, separation=replace(separation, profiles=tuple(profiles)))


def _with_hidden(estimate: Estimate, fit: Fitted, sample: Sample) -> Estimate:
    """Add the directions in which only the ridges on the covariates keep the effect finite."""
    if fit.method.conventional or not len(sample.covariates.columns):
        return estimate
    suspect = False
    for arm in np.eye(sample.arms - 1):
        pick = np.kron(arm, np.eye(len(sample.modifiers)))
        x = sample.modifiers[
            :, np.abs(pick @ estimate.beta @ sample.modifiers) > np.log(SUSPECT_RATIO)
        ]
        uncertain = ~(
            quadratic_forms(pick @ estimate.covariance @ pick.T, x) < SUSPECT_ERROR**2
        )
        suspect |= bool((uncertain & estimate.estimable(pick.T @ x)).any())
    if not suspect:
        return estimate
    with suppress(DinaError):
        model = regression(sample, fit.design.family)
        if len(model.undetermined) > len(model.aliased):
            known = [] if estimate.undetermined is None else [estimate.undetermined]
            return replace(
                estimate, undetermined=span(np.vstack([*known, model.undetermined]))
            )
    return estimate


def _dispersion(model: OutcomeModel, fit: Fitted) -> float:
    """Give how much more the scores vary than the likelihood says, if they do."""
    if fit.method.conventional and fit.plan.regression == "model":
        return 1.0
    problem, u, outcome = (
        model.optimum.problem,
        model.optimum.predictor,
        model.sample.outcome,
    )
    residual = problem.likelihood.residual(u, problem.weights)[0]
    dispersion = design_effect(residual, replace(outcome, unit=outcome.cluster))
    if problem.likelihood.dispersed:
        information = problem.likelihood.curvature(u, problem.weights).sum()
        dispersion *= (np.square(residual) / outcome.weights).sum() / information
    return max(dispersion, 1.0)
