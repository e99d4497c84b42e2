"""The rows of a fit, with their nuisances: what a saved model leaves behind."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from dina.analyses import facts
from dina.analyses.model import Model, Question, is_share
from dina.design.design import Design
from dina.errors import Notes, listing
from dina.estimation.algorithm import step_one, step_two
from dina.estimation.effect import Effect, StepTwo
from dina.estimation.nuisances import Nuisances, Split
from dina.estimation.plan import Plan
from dina.estimation.study import Study
from dina.inference.covariance import Estimate, estimates
from dina.inference.intervals import unsupported
from dina.inference.pooling import pool
from dina.inference.reference import LEAST_FREEDOM
from dina.inference.sandwich import Solved
from dina.numerics.arrays import Floats, Ints
from dina.numerics.columns import gram
from dina.numerics.groups import renumber
from dina.numerics.hat import Smoother
from dina.numerics.lazy import held
from dina.numerics.parallel import Runner


@dataclass(frozen=True, eq=False)
class SolvedSplit:
    """One split, from its folds to its effect."""

    fold: Ints | None
    nuisances: Nuisances
    step: StepTwo
    effect: Effect


@dataclass(frozen=True, eq=False)
class Fitted:
    """A design, and what one method made of each split of it."""

    design: Design
    plan: Plan
    runner: Runner
    splits: tuple[SolvedSplit, ...]
    smoother: Callable[[], Smoother]

    @classmethod
    def of(cls, study: Study, splits: Sequence[Split], solved: Solved) -> Self:
        """Let go of what only the bootstrap needed."""
        kept = tuple(
            SolvedSplit(split.fold, split.fitted, step, replace(effect, rounds=[]))
            for split, (step, effect) in zip(splits, solved, strict=True)
        )
        return cls(study.design, study.plan, study.runner, kept, splits[0].smoother)

    @cached_property
    def nuisance(self) -> pd.DataFrame:
        """Tabulate the first split's nuisances."""
        design, first = self.design, self.splits[0]
        stage = first.step.method.stage(first.nuisances, first.effect.eta)
        fold = first.fold
        if fold is None:
            # Each unit is a fold of its own.
            unit = design.sample.outcome.unit
            fold = renumber(design.rows) if unit is None else unit
        columns = {
            "fold": np.array(design.fold_labels)[fold]
            if design.fold_labels
            else fold.astype(int),
            "nu": stage.nu[0, 0],
        }
        by_arm = {"e": first.nuisances.propensity, "eta": stage.eta, "a": stage.a}
        for name, values in by_arm.items():
            labels = (f"{name}_{label}" for label in design.arms.labels)
            columns.update(zip(labels, values[0], strict=True))
        rows = design.sources
        return pd.DataFrame(
            {name: one[rows] for name, one in columns.items()}, design.index
        )


def fit_methods(studies: Sequence[Study]) -> list[tuple[Model, tuple[Fitted, ...]]]:
    """Give each method's model, pooled over the frames, and its fit to each frame."""
    by_method = zip(*map(_fit_frame, studies), strict=True)
    found = []
    for results in by_method:
        fits = tuple(fitted for fitted, _ in results)
        estimate = pool([one for _, one in results], studies[0].plan.seed)
        found.append((_model(fits, estimate, studies[0].notes), fits))
    return found


def _fit_frame(study: Study) -> list[tuple[Fitted, Estimate]]:
    """Run both steps and the covariance, with one set of nuisances for all the methods."""
    splits = step_one(study)
    solved = [step_two(study, splits, method) for method in study.plan.methods]
    found = estimates(solved, splits, study.plan, study.runner, study.notes)
    fits = [Fitted.of(study, splits, effects) for effects in solved]
    return list(zip(fits, found, strict=True))


def _model(fits: Sequence[Fitted], estimate: Estimate, notes: Notes) -> Model:
    """Gather all that does not hold a row."""
    design, plan, step = fits[0].design, fits[0].plan, fits[0].splits[0].step
    sample, samples = design.sample, [one.design.by_person.sample for one in fits]
    persons = sample.outcome.per_person(sample.weights).sum()
    mean = min(float(sample.outcome.y @ sample.weights / persons), 1.0)
    model = Model(
        question=question_of(design),
        estimate=estimate,
        average=np.mean(
            [one.modifiers @ one.weights / one.weights.sum() for one in samples], axis=0
        ),
        constant=_constant(design),
        method=step.method.label,
        inference=facts.inference(plan, step),
        nobs=design.nobs,
        event_share=mean if is_share(design.estimand) else None,
        facts=(
            *facts.of_data(design),
            *facts.of_nuisances(design, plan, learned=not step.method.conventional),
            *facts.of_effect(design, plan, step, estimate),
        ),
        notes=(),
        withheld=facts.withheld(plan),
    )
    bare = estimate.reference.of_each(model.to_units.T) < LEAST_FREEDOM
    if bare.any():
        notes.warn(unsupported(listing(np.array(model.names)[bare].tolist())))
    return replace(
        model,
        facts=(*model.facts, *facts.of_imputation(model)),
        notes=tuple(notes.lines),
    )


def question_of(design: Design) -> Question:
    """Take from a design what speaks of the effect."""
    return Question(
        design.formula,
        design.family.name,
        design.estimand,
        design.arms.name,
        design.arms.labels,
        design.modifiers,
        design.scaling,
    )


def _constant(design: Design) -> Floats | None:
    if design.modifiers.terms.intercept:
        return np.eye(len(design.sample.modifiers))[0]
    x = held(design.sample.modifiers)
    beta = np.linalg.solve(gram(x), x.sum(axis=1))
    return beta if np.abs(beta @ x - 1).max() < 1e-6 else None
