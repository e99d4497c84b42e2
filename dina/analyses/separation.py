"""Find the contrasts that separation makes infinite, and give them Firth's estimates."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dina.analyses.frame import FrameFit
from dina.constants import SUSPECT_DRIFT, SUSPECT_ERROR, SUSPECT_RATIO, SUSPECT_SHARE
from dina.errors import DinaError
from dina.estimation.firth import Firth
from dina.estimation.outcome_model import OutcomeModel
from dina.estimation.regression import regression
from dina.inference.influence import Estimate, span
from dina.inference.profile import Profile, Separation
from dina.learners.linear import design_effect
from dina.measures.population import is_matched
from dina.numerics.arrays import Bools, Floats, Rows
from dina.numerics.columns import gram, quadratic_forms
from dina.numerics.groups import patterns, total_by
from dina.numerics.sample import Sample


def with_separation(
    estimate: Estimate,
    frames: Sequence[FrameFit],
    samples: Sequence[tuple[Sample, Rows]],
    wanted: Callable[[Estimate], Floats],
) -> Estimate:
    """Add Firth's fit if it is needed, with a profile for each `wanted` contrast that needs it.

    `samples` holds the rows and the modifiers of the estimate, in each frame.
    """
    frame, (sample, rows) = frames[0], samples[0]
    if frame.design.estimand.ratio is None:
        return estimate
    estimate = _with_hidden(estimate, frame, sample, rows)
    if estimate.undetermined is None:
        return estimate
    models = [
        frame.outcome_model(_evenly_weighted(sample), rows)
        for frame, (sample, rows) in zip(frames, samples, strict=True)
    ]
    aliased = np.vstack([model.aliased for model in models])
    aliased = span(aliased) if len(aliased) else aliased
    if len(aliased) >= len(estimate.undetermined):
        return estimate
    solved = [(Firth.of(model), _dispersion(model, frame)) for model in models]
    separation = Separation(
        np.mean([model.beta for model, _ in solved], axis=0), aliased, ()
    )
    estimate = replace(estimate, separation=separation)
    if np.isnan(estimate.covariance).any():
        return estimate
    contrasts, profiles = wanted(estimate), list[Profile]()
    for contrast in contrasts[:, estimate.separated(contrasts)].T:
        unit = contrast / np.linalg.norm(contrast)
        if all(abs(unit @ profile.contrast) < 1 - 1e-12 for profile in profiles):
            by_frame = [
                Profile(unit, *model.profile(unit, dispersion))
                for model, dispersion in solved
            ]
            if all(profile.roots[0] < 0 < profile.roots[-1] for profile in by_frame):
                profiles.append(Profile.pooled(by_frame))
    return replace(estimate, separation=replace(separation, profiles=tuple(profiles)))


def _evenly_weighted(sample: Sample) -> Sample:
    """Give every level's weights a mean of one, so that Firth's penalty weighs alike in each."""
    outcome = sample.outcome
    if not outcome.weighted or (outcome.sets_are_units and is_matched(outcome)):
        return sample
    two_valued = [patterns(column[None], 2) is not None for column in sample.modifiers]
    levels = patterns(sample.modifiers[two_valued], len(sample))
    scale = total_by(outcome.counts, levels) / total_by(outcome.weights, levels)
    return replace(sample, outcome=replace(outcome, weights=outcome.weights * scale))


def _with_hidden(
    estimate: Estimate, frame: FrameFit, sample: Sample, rows: Rows
) -> Estimate:
    """Add the directions in which only the ridges on the covariates keep the effect finite."""
    if frame.is_regression or not len(sample.covariates.columns):
        return estimate
    x = sample.modifiers
    picks = [np.kron(arm, np.eye(len(x))) for arm in np.eye(sample.arms - 1)]
    suspects = [_suspect(estimate, pick, x) for pick in picks]
    if not np.any(suspects):
        return estimate
    undetermined = [] if estimate.undetermined is None else [estimate.undetermined]
    with suppress(DinaError):
        model = regression(sample, frame.design.family)
        undetermined += [model.undetermined] * (
            len(model.undetermined) > len(model.aliased)
        )
    # Where the outcomes are all but separated, step two runs on past the outcome model.
    excess = estimate.beta - frame.outcome_model(sample, rows).beta
    for pick, suspect in zip(picks, suspects, strict=True):
        ran_on = np.sign(pick @ estimate.beta @ x) * (pick @ excess @ x) > SUSPECT_DRIFT
        if (suspect & ran_on).any():
            values, axes = np.linalg.eigh(gram(x, 1.0 * ~(suspect & ran_on)))
            alone = axes[:, values < 1e-9 * len(sample)].T
            if len(alone) or (suspect & ran_on).mean() > SUSPECT_SHARE:
                undetermined.append((alone if len(alone) else axes) @ pick)
    return (
        replace(estimate, undetermined=span(np.vstack(undetermined)))
        if undetermined
        else estimate
    )


def _suspect(estimate: Estimate, pick: Floats, x: Floats) -> Bools:
    """Mark the rows whose ratio is finite, but huge and uncertain."""
    suspect = np.abs(pick @ estimate.beta @ x) > np.log(SUSPECT_RATIO)
    x = x[:, suspect]
    certain = quadratic_forms(pick @ estimate.covariance @ pick.T, x) < SUSPECT_ERROR**2
    suspect[suspect] = ~certain & estimate.estimable(pick.T @ x)
    return suspect


def _dispersion(model: OutcomeModel, frame: FrameFit) -> float:
    """Give how much more the scores vary than the likelihood says, if they do."""
    if frame.is_regression and frame.plan.regression == "model":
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
