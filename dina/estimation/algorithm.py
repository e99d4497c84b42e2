"""Gao and Hastie's algorithm, in its two steps.

1. Learn the propensity e_t(x) and each arm's natural parameter eta_t(x).
2. Set ``a_t = e_t V_t / sum_s e_s V_s`` and ``nu = sum_t a_t eta_t``, as `methods.Dina`
   does. Maximise the likelihood with offset nu and predictors ``(1[T = t] - a_t) x``.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dina.errors import DinaError
from dina.estimation import checks, regression
from dina.estimation.crossfit import CrossFitted
from dina.estimation.effect import DivergenceError, Effect, StepTwo, make_parts
from dina.estimation.fitter import NuisanceFitter
from dina.estimation.full_sample import FullSample
from dina.estimation.methods import Method, TwoStep
from dina.estimation.nuisances import Split
from dina.estimation.outcome_model import OutcomeModel
from dina.estimation.plan import Fitting, Plan
from dina.estimation.shrinkage import Shrinkage
from dina.estimation.study import Study
from dina.families import Family
from dina.numerics.arrays import Floats
from dina.numerics.sample import Sample


@dataclass(frozen=True, eq=False)
class Solved:
    """Both steps of one method on one split."""

    split: Split
    step: StepTwo
    effect: Effect


def by_step_one(study: Study) -> Iterator[Study]:
    """Group the methods that can share step one: a comparator needs out-of-fold nuisances."""
    plan, design = study.plan, study.design
    likelihood = design.family.separation(design.sample.outcome)
    groups: dict[Fitting, list[Method]] = {fitting: [] for fitting in Fitting}
    for method in plan.methods:
        comparator = method.needs_bootstrap(likelihood)
        groups[(plan.held_out() if comparator else plan).fitting].append(method)
    for fitting, methods in groups.items():
        if methods:
            shared_plan = replace(plan, methods=tuple(methods), fitting=fitting)
            yield replace(study, plan=shared_plan)


def step_one(study: Study) -> tuple[list[Split], FullSample | None]:
    """Learn e and eta for each split; if on all the rows, give the tuned learners too."""
    design, plan = study.design, study.plan
    fitter = _fitter(study)
    splits = fitter.fit(study.notes)
    propensity = splits[0].fitted.propensity[0]
    if design.sample.propensity is None and plan.two_steps:
        checks.check_determined(design, propensity, plan, study.notes)
    checks.warn_of_overlap(design, propensity, study.notes)
    return splits, fitter if isinstance(fitter, FullSample) else None


def _fitter(study: Study) -> NuisanceFitter:
    sample, family, plan = study.design.sample, study.design.family, study.plan
    if plan.fitting is Fitting.FULL_SAMPLE:
        return FullSample(sample, family, plan)
    if plan.fitting is Fitting.LEAVE_ONE_OUT:
        return CrossFitted(sample, family, plan, study.runner)
    folds = study.draw_folds(plan.repeats)
    return CrossFitted(sample, family, plan, study.runner, folds)


def estimate_effect(
    study: Study, splits: Sequence[Split], method: Method
) -> list[Solved] | OutcomeModel:
    """Do a method's step two on each split, or fit the regression."""
    if isinstance(method, TwoStep):
        return step_two(study, splits, method)
    design = study.design
    model = regression.regression(design.sample, design.family)
    regression.check(model, design.family, study.plan.regression, study.notes)
    return model


def step_two(study: Study, splits: Sequence[Split], method: TwoStep) -> list[Solved]:
    """Form a and nu on each split, and maximise for the effect tau."""
    design, plan = study.design, study.plan
    try:
        solved = solve(
            design.sample,
            design.family,
            plan,
            splits,
            method,
            _shrinkage(study, splits[0], method),
        )
    except DivergenceError as error:
        raise _divergence(study, error.args[0]) from None
    if not all(solution.effect.stable for solution in solved):
        study.notes.warn(
            "The refinement did not settle (feeding the effect back into the nuisance models "
            "did not converge), so the estimate is the unrefined one. That points to sparse "
            "events or poor overlap: use fewer modifiers."
        )
    return solved


def solve(
    sample: Sample,
    family: Family,
    plan: Plan,
    splits: Sequence[Split],
    method: TwoStep,
    shrinkage: Shrinkage | None = None,
) -> list[Solved]:
    """Do step two for any sample. It raises `DivergenceError` if there is no maximum."""
    refine = plan.refine and method.orthogonal(family.separation(sample.outcome))
    undetermined: Floats = np.empty((0, (sample.arms - 1) * len(sample.modifiers)))
    if shrinkage is None:
        undetermined = (
            splits[0].model or OutcomeModel.fit(sample, family)
        ).undetermined
    solved = []
    for split in splits:
        parts = make_parts(sample, family, split.fold, pool=plan.pool)
        step = StepTwo(sample, family, method, parts, refine, undetermined, shrinkage)
        start = split.model.beta if split.model else None
        try:
            effect = step.solve(split.fitted, start, keep=plan.inference == "bootstrap")
        except DivergenceError:
            if start is None:
                raise
            # That is separation too, and leaves the whole effect to Firth's method.
            step = replace(step, refine=False, undetermined=np.eye(len(start)))
            effect = step.solve(split.fitted, start, keep=plan.inference == "bootstrap")
        solved.append(Solved(split, step, step.corrected(effect, split)))
    return solved


def _shrinkage(study: Study, split: Split, method: TwoStep) -> Shrinkage | None:
    if study.plan.penalty is None:
        return None
    (kind, strength), sample = study.plan.penalty, study.design.sample
    penalised = np.tile(np.arange(len(sample.modifiers)) > 0, sample.arms - 1)
    if strength is not None:
        return Shrinkage(kind, strength, penalised)
    step = StepTwo(
        sample,
        study.design.family,
        method,
        [],
        refine=False,
        undetermined=np.empty((0, 0)),
    )
    centring = method.centring(split.fitted, split.fitted.eta)
    return Shrinkage(kind, 0.0, penalised).tune(
        *step.cross_validation(centring, split.fold, study.tuning_folds(split))
    )


def _divergence(study: Study, coefficient: int) -> DinaError:
    within = "" if study.plan.pool else " within one fold"
    remedy = "" if study.plan.pool else ", or use pool=True"
    return DinaError(
        f"The estimate of {study.design.coefficients[coefficient]!r} diverges{within}: there "
        "are too few events or too little overlap to estimate it. Merge levels or remove the "
        f"term{remedy}."
    )
