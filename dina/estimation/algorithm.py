"""Gao and Hastie's algorithm, in its two steps.

1. Learn the propensity e_t(x) and each arm's natural parameter eta_t(x), on rows other
   than the one that they are for.
2. Set ``a_t = e_t V_t / sum_s e_s V_s`` and ``nu = sum_t a_t eta_t``, as `methods.Dina`
   does. Maximise the likelihood with offset nu and predictors ``(1[T = t] - a_t) x``.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dina.errors import DinaError
from dina.estimation import checks
from dina.estimation.effect import DivergenceError, Effect, StepTwo, make_parts
from dina.estimation.methods import Method
from dina.estimation.nuisances import Split
from dina.estimation.shrinkage import Shrinkage
from dina.estimation.study import Study


def step_one(study: Study) -> list[Split]:
    """Learn e and eta, leaving out each unit or each fold of each split."""
    design, plan = study.design, study.plan
    folds = [None] if plan.leave_out else study.draw_folds(plan.repeats)
    splits = study.learning.fit(design.sample, folds, study.runner, study.notes)
    checks.warn_of_overlap(design, splits[0].fitted.propensity[0], study.notes)
    return splits


def step_two(
    study: Study, splits: Sequence[Split], method: Method
) -> list[tuple[StepTwo, Effect]]:
    """Form a and nu on each split, and maximise for the effect tau."""
    design, plan = study.design, study.plan
    solved, shrinkage = [], None
    for one in splits:
        fold = None if method.conventional else one.fold
        parts = make_parts(design.sample, design.family, fold, pool=plan.pool)
        step = StepTwo(design.sample, design.family, method, parts, plan.refine)
        shrinkage = shrinkage or _shrinkage(study, step, one)
        step = replace(step, shrinkage=shrinkage)
        try:
            effect = step.solve(one.fitted, keep=plan.inference == "bootstrap")
        except DivergenceError as error:
            raise _divergence(study, error.args[0]) from None
        if not effect.stable:
            study.notes.warn(
                "Refinement did not settle, which points to sparse events or poor overlap. "
                "Compare with refine=False, and use fewer modifiers."
            )
        solved.append((step, effect))
    return solved


def _shrinkage(study: Study, step: StepTwo, one: Split) -> Shrinkage | None:
    plan = study.plan
    if plan.penalty is None:
        return None
    (kind, strength), sample = plan.penalty, step.sample
    held = np.tile(np.arange(len(sample.modifiers)) > 0, sample.arms - 1)
    if strength is not None:
        return Shrinkage(kind, strength, held)
    stage = step.method.stage(one.fitted, one.fitted.eta)
    return Shrinkage(kind, 0.0, held).tune(
        *step.cross_validation(stage, one.fold, study.tuning_folds(one))
    )


def _divergence(study: Study, coefficient: int) -> DinaError:
    within = "" if study.plan.pool else " within one fold"
    remedy = "" if study.plan.pool else ", or use pool=True"
    return DinaError(
        f"The estimate of {study.design.coefficients[coefficient]!r} diverges{within}: too "
        "few events or too little overlap bear on it. Merge levels or remove the "
        f"term{remedy}."
    )
