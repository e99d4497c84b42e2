"""The method's steps, shared by every entry point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dina.design.design import Design, build_design
from dina.design.table import Table
from dina.errors import DinaError, Notes, caller_names
from dina.estimation import checks, structure
from dina.estimation.effect import DivergenceError, Effect, StepTwo, make_parts
from dina.estimation.folds import draw_folds, held_out_units
from dina.estimation.methods import Method
from dina.estimation.nuisances import Split, StepOne
from dina.estimation.settings import Options, Plan
from dina.estimation.shrinkage import Shrinkage
from dina.formula.syntax import split
from dina.numerics.arrays import Ints
from dina.numerics.parallel import Runner


@dataclass(frozen=True, eq=False)
class Study:
    """A checked design, with the plan for fitting it."""

    design: Design
    plan: Plan
    runner: Runner
    notes: Notes

    @property
    def step_one(self) -> StepOne:
        """Say what step one must learn."""
        plan = self.plan
        return StepOne(
            self.design.family,
            plan.learner,
            plan.propensity_learner,
            adjust=any(method.adjusts for method in plan.methods),
            refit=plan.inference == "bootstrap",
            exposures=not plan.paper,
        )

    def draw_folds(self, repeats: int = 1) -> list[Ints]:
        """Give the user's folds, or deal some splits."""
        sample, plan = self.design.sample, self.plan
        if sample.fold is not None:
            return [sample.fold]
        rng = np.random.default_rng([plan.seed, 0])
        events = self.design.family.events(sample.outcome)
        return [draw_folds(sample, events, plan.folds, rng) for _ in range(repeats)]

    def tuning_folds(self, split: Split) -> Ints:
        """Give the folds over which step two is cross-validated."""
        return self.draw_folds()[0] if split.fold is None else split.fold


def prepare(
    formula: str, data: Any, family: Any, methods: Sequence[str], options: Options
) -> Study:
    """Read the data and the arguments, and refuse whatever cannot be fitted."""
    runner, notes = Runner(options.n_jobs, options.progress), Notes()
    parts, table = split(formula), Table(data, notes)
    design = build_design(
        formula, parts, table, options.for_data(family, table.names), caller_names()
    )
    design = with_units(design)
    study = Study(design, options.plan(design, methods), runner, notes)
    check(study)
    return study


def with_units(design: Design) -> Design:
    """Decide which rows are held out together."""
    sample = design.sample
    outcome = replace(sample.outcome, unit=held_out_units(sample))
    return replace(design, sample=replace(sample, outcome=outcome))


def check(study: Study) -> None:
    """Run every check that needs no fit."""
    structure.check_given_folds(study.design)
    plan = study.plan
    folds = None if plan.leave_out else plan.folds
    checks.check_counts(study.design, folds, study.notes)
    structure.check(study.design, study.notes, corrected=plan.corrected)
    if study.plan.penalty is None:
        checks.check_identified(study.design)
    study.step_one.check(study.design.sample)


def fit_nuisances(study: Study) -> list[Split]:
    """Split the rows, and learn the nuisances out of fold."""
    design, plan = study.design, study.plan
    folds = [None] if plan.leave_out else study.draw_folds(plan.repeats)
    splits = study.step_one.fit(design.sample, folds, study.runner, study.notes)
    checks.warn_of_overlap(design, splits[0].fitted.propensity[0], study.notes)
    return splits


def fit_effect(
    study: Study, splits: Sequence[Split], method: Method
) -> list[tuple[StepTwo, Effect]]:
    """Solve step two of one method on each split."""
    design, plan = study.design, study.plan
    solved, shrinkage = [], None
    for one in splits:
        parts = make_parts(design.sample, design.family, one.fold, pool=plan.pool)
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
