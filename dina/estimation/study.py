"""A design with its plan, checked: what every entry point starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dina.design.alike import part_of
from dina.design.building import build_design
from dina.design.design import Design
from dina.design.dropout import Observation
from dina.design.frames import is_list_of_frames
from dina.design.table import Table
from dina.errors import DinaError, Notes, caller_names
from dina.estimation import checks, structure, tasks
from dina.estimation.dropout import warn_of_dropout, with_dropout
from dina.estimation.folds import draw_folds, held_out_units
from dina.estimation.methods import Method
from dina.estimation.nuisances import Split
from dina.estimation.options import Options
from dina.estimation.plan import Fitting, Plan, make_plan
from dina.families import FamilyLike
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
    formula: str,
    data: object,
    family: FamilyLike | None,
    methods: Sequence[str],
    options: Options,
    *,
    one_split: bool = False,
    shrinks: bool = False,
    notes: Notes | None = None,
) -> Study:
    """Read the data and the arguments, and refuse whatever cannot be fitted.

    An effect that `shrinks` its own coefficients can have aliased modifiers.
    """
    if options.missing == "impute" or is_list_of_frames(data):
        raise DinaError(
            "This call takes one table, and cannot impute: only dina() and compare() pool a "
            "list of imputed frames. Pass one frame."
        )
    runner, notes = Runner(options.n_jobs, options.progress), notes or Notes()
    parts, table = split(formula), Table(data, notes)
    for_data, caller = options.for_data(family, table.names), caller_names()
    design = build_design(formula, parts, table, for_data, caller)
    observation = Observation(design, parts, for_data, caller)
    if options.dropout:
        design = with_dropout(observation, notes)
    else:
        warn_of_dropout(observation, notes)
    plan = make_plan(options, design, methods, one_split=one_split)
    likelihood = design.family.separation(design.sample.outcome)
    comparators = any(method.needs_bootstrap(likelihood) for method in plan.methods)
    if one_split or comparators or plan.fitting is not Fitting.FULL_SAMPLE:
        design = design.repeated("a fit that holds rows out")
    return checked(design, plan, runner, notes, shrinks=shrinks)


def checked(
    design: Design, plan: Plan, runner: Runner, notes: Notes, *, shrinks: bool = False
) -> Study:
    """Decide which rows are held out together, and run every check that needs no fit."""
    sample = design.sample
    outcome = replace(sample.outcome, unit=held_out_units(sample))
    shrunk = shrinks or plan.penalty is not None
    design = replace(design, sample=replace(sample, outcome=outcome), shrunk=shrunk)
    structure.check_given_folds(design, notes)
    folds = plan.folds if plan.fitting is Fitting.CROSS_FITTED else None
    checks.check_counts(design, folds, notes)
    structure.check(design, notes, corrected=plan.corrected)
    if shrunk:
        checks.check_finite(design)
    else:
        checks.check_identified(design)
    check_learners(design, plan)
    return Study(design, plan, runner, notes)


def one_study(whole: Study, rows: Ints, method: Method) -> Study:
    """Take some rows as a study of their own, with the arms that they have."""
    design, plan = part_of(whole.design, rows), replace(whole.plan, methods=(method,))
    sample, notes = design.sample, Notes(quiet=True)
    if sample.fold is not None:
        plan = replace(plan, folds=int(sample.fold.max()) + 1)
    folds = plan.folds if plan.fitting is Fitting.CROSS_FITTED else None
    checks.check_counts(design, folds, notes)
    return Study(design, plan, whole.runner, notes)


def check_learners(design: Design, plan: Plan) -> None:
    """Refuse, before any long work, a learner that cannot do its task."""
    family, learner = design.family, plan.learner
    if not (learner.penalised_linear or family.outside_learners):
        raise DinaError(
            f'The learner {learner.name} cannot fit family="{family.name}". Use '
            '"gam" or "glm"; propensity= still takes any learner.'
        )
    outcome = tasks.outcome_task(design.sample, family)
    learner.check(outcome, reweighted=plan.bootstraps)
    if design.sample.propensity is None:
        plan.propensity_learner.check(
            tasks.propensity_task(outcome), reweighted=plan.bootstraps
        )
