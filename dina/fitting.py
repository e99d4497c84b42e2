"""The whole fit: both steps and the covariance for each frame, pooled into a model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dina.analyses import header
from dina.analyses.fit import Fit
from dina.analyses.frame import FrameFit, spec_of
from dina.analyses.groups import Groups, aligned
from dina.analyses.model import Model
from dina.analyses.separation import with_separation
from dina.analyses.subgroups.variables import check_role
from dina.constants import MOST_PROFILES
from dina.design.design import Design
from dina.design.inputs import Column
from dina.design.table import Table
from dina.errors import DinaError, Notes, count, warn
from dina.estimation import overdispersion
from dina.estimation.algorithm import by_step_one, estimate_effect, step_one
from dina.estimation.methods import Method
from dina.estimation.study import Study, check_learners, one_study
from dina.inference.bootstrap import multiplier, refitted
from dina.inference.influence import Estimate, Influence, infer
from dina.inference.intervals import gaps
from dina.inference.regression import regression_influence
from dina.inference.sandwich import influence
from dina.numerics.arrays import ALL, Floats
from dina.numerics.columns import gram


def fit_methods(studies: Sequence[Study]) -> list[tuple[Model, Fit]]:
    """Give each method's model, pooled over the frames, and its fit to each frame."""
    by_frame, fits = list(map(_fit_frame, studies)), []
    for method in studies[0].plan.methods:
        frames, influences = zip(*(fitted[method] for fitted in by_frame), strict=True)
        fit, estimate = Fit(frames), infer(influences)
        plan = fit.plan
        has_replicates = plan.inference in ("auto", "multiplier", "bootstrap")
        if has_replicates and method in plan.two_steps and estimate.replicates is None:
            drawn = multiplier(
                estimate.beta, estimate.covariance, plan.n_boot, plan.seed
            )
            estimate = replace(estimate, replicates=drawn)
        fits.append((_model(fit, estimate, studies[0].notes), fit))
    return fits


def bootstrapped(fit: Fit) -> Estimate:
    """Fit again, with the same folds and seed, and with the refitting bootstrap."""
    method, influences = fit.method, []
    for frame in fit.frames:
        plan = replace(frame.plan, methods=(method,), inference="bootstrap")
        check_learners(frame.design, plan)
        study = replace(frame.study, plan=plan)
        influences.append(_fit_frame(study)[method][1])
    return infer(influences)


def by_study(model: Model, fit: Fit, study: Column) -> dict[str, Model | str]:
    """Fit each study's rows as if they were all; or say why that cannot be done."""
    groups = aligned([Groups.of(study, Table(d.frame), d.rows) for d in fit.designs])
    design, index = fit.design, groups[0].index
    check_role(design, groups[0].columns)
    if gaps := int((groups[0].codes == len(index)).sum()):
        warn(f"The study is missing in {count(gaps, 'row')}, which are left out.")
    models: dict[str, Model | str] = {}
    for code, label in enumerate(index):
        name = (
            design.codebook.level(str(index.name), label) if index.name else str(label)
        )
        try:
            parts = [
                one_study(
                    frame.study, np.flatnonzero(codes.codes == code), frame.method
                )
                for frame, codes in zip(fit.frames, groups, strict=True)
            ]
            estimate = infer([_fit_frame(part)[fit.method][1] for part in parts])
        except DinaError as error:
            # What follows the first sentence is advice for a whole fit.
            models[name] = f"{str(error).partition('. ')[0].rstrip('.')}."
            continue
        part = parts[0].design
        spec = replace(model.spec, arms=part.arms.labels)
        models[name] = replace(model, spec=spec, estimate=estimate, nobs=part.nobs)
    return models


def _fit_frame(whole: Study) -> dict[Method, tuple[FrameFit, Influence]]:
    """Estimate each method's effect and influence, with as few step ones as they allow."""
    frames = {}
    for study in by_step_one(whole):
        plan, (splits, tuning) = study.plan, step_one(study)
        fitted = {
            method: estimate_effect(study, splits, method) for method in plan.methods
        }
        influences = {
            method: influence(estimate, plan)
            if isinstance(estimate, list)
            else regression_influence(estimate, study.design.family, plan)
            for method, estimate in fitted.items()
        }
        solved = {m: steps for m, steps in fitted.items() if isinstance(steps, list)}
        if plan.bootstraps and solved:
            again = refitted([influences[m] for m in solved], [*solved.values()], study)
            influences.update(zip(solved, again, strict=True))
        for method, estimate in fitted.items():
            frame = FrameFit.of(study, splits, tuning, estimate)
            frames[method] = frame, influences[method]
    return frames


def _model(fit: Fit, estimate: Estimate, notes: Notes) -> Model:
    """Gather all that does not hold a row."""
    design, plan = fit.design, fit.plan
    sample, samples = (
        design.sample,
        [frame.design.by_person.sample for frame in fit.frames],
    )
    persons = sample.outcome.per_person(sample.weights).sum()
    mean = min(float(sample.outcome.y @ sample.weights / persons), 1.0)
    overdispersion.check_trials(design, fit.first.eta, notes)
    model = Model(
        spec=spec_of(design),
        estimate=estimate,
        average=np.mean(
            [
                sample.modifiers @ sample.weights / sample.weights.sum()
                for sample in samples
            ],
            axis=0,
        ),
        constant=_constant(design),
        method=fit.method.label,
        inference=header.inference(fit.first),
        nobs=design.nobs,
        event_share=mean if design.estimand.is_share else None,
        header=(
            *header.of_data(design),
            *header.of_nuisances(design, plan, learned=not fit.first.is_regression),
            *design.family.estimated(sample, fit.first.eta),
            *header.of_effect(fit.first, estimate),
        ),
        notes=(),
        withheld=header.withheld(plan),
    )
    if not plan.penalty:
        model = _with_thin_levels(model, fit)
        for text in gaps(model.estimate, model.to_units.T, pd.Index(model.names)):
            notes.warn(text)
    return replace(
        model,
        header=(*model.header, *header.of_imputation(model)),
        notes=tuple(notes.lines),
    )


def _with_thin_levels(model: Model, fit: Fit) -> Model:
    """Give separated contrasts Firth's estimates, and average over the rows that have one."""
    samples, arms = (
        [frame.design.by_person.sample for frame in fit.frames],
        len(model.spec.arms),
    )
    picks = [
        model.difference(arm, base).T for arm in range(arms) for base in range(arm)
    ]

    def average(estimate: Estimate) -> Floats:
        if estimate.undetermined is None:
            return model.average
        x = np.hstack([sample.modifiers for sample in samples])
        known = np.all(
            [np.isfinite(estimate.values(pick @ x)) for pick in picks], axis=0
        )
        weights = np.concatenate([sample.weights for sample in samples]) * known
        return x @ weights / weights.sum() if known.any() else model.average

    def wanted(estimate: Estimate) -> Floats:
        x = samples[0].modifiers
        x = np.unique(
            x[:, np.any([estimate.separated(pick @ x) for pick in picks], axis=0)],
            axis=1,
        )
        points = np.c_[
            average(estimate), x[:, : x.shape[1] * (x.shape[1] <= MOST_PROFILES)]
        ]
        return np.hstack([model.to_units.T, *(pick @ points for pick in picks)])

    estimate = with_separation(
        model.estimate,
        fit.frames,
        [(frame.design.sample, ALL) for frame in fit.frames],
        wanted,
    )
    return replace(model, estimate=estimate, average=average(estimate))


def _constant(design: Design) -> Floats | None:
    x = design.sample.modifiers
    if design.modifiers.terms.intercept:
        return np.eye(len(x))[0]
    beta = np.linalg.solve(gram(x), x.sum(axis=1))
    return beta if np.abs(beta @ x - 1).max() < 1e-6 else None
