"""The rows of a fit, with their nuisances: what a saved model leaves behind."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from dina.analyses.model import EffectSpec
from dina.design.design import Design
from dina.errors import Notes
from dina.estimation.algorithm import Solved
from dina.estimation.flexible.folds import Flexible
from dina.estimation.full_sample import FullSample
from dina.estimation.methods import Method
from dina.estimation.nuisances import Nuisances, Split
from dina.estimation.outcome_model import OutcomeModel
from dina.estimation.plan import Fitting, Plan
from dina.estimation.regression import REGRESSION, Regression, regression
from dina.estimation.shrinkage import Shrinkage
from dina.estimation.study import Study
from dina.families import Cox
from dina.families.base import Family, Nuisance
from dina.learners.gam import Gam
from dina.measures.augmentation import censoring_before
from dina.numerics.arrays import ALL, Floats, Rows
from dina.numerics.groups import renumber
from dina.numerics.parallel import Runner
from dina.numerics.sample import Sample


@dataclass(frozen=True)
class EffectRecord:
    """What the estimation of the effect did, from which its description is written.

    Attributes
    ----------
    refined, settled
        The effect was fed back into the nuisances, and that converged.
    bias_corrected
        The bias that the covariates add was taken out of the effect (D7).
    shrinkage
        The penalty on the modifiers, at the strength that was used.
    """

    refined: bool = False
    settled: bool = True
    bias_corrected: bool = False
    shrinkage: Shrinkage | None = None


@dataclass(frozen=True, eq=False)
class Standardising:
    """The nuisances of absolute effects, and how they were learned.

    Attributes
    ----------
    splits, models
        Each split's predictions; and each cause's model, unless the predictions are held out.
    """

    splits: list[Nuisances]
    models: list[OutcomeModel]
    family: Family
    plan: Plan


@dataclass(frozen=True, eq=False)
class FrameFit:
    """A design, and the nuisances from which one method estimated its effect.

    Attributes
    ----------
    tuning
        The learners, if step one was fitted to all the rows.
    eta
        The first split's natural parameters, after any refinement.
    """

    design: Design
    plan: Plan
    runner: Runner
    method: Method
    splits: tuple[Split, ...]
    tuning: FullSample | None
    eta: Floats
    record: EffectRecord = field(default_factory=EffectRecord)
    _censoring: dict[int, Floats] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls,
        study: Study,
        splits: Sequence[Split],
        tuning: FullSample | None,
        estimate: Sequence[Solved] | OutcomeModel,
    ) -> Self:
        """Take each split's step two, or the regression, without what only the covariance needs."""
        kept = tuple(Split(split.fold, split.fitted) for split in splits)
        fitted = partial(cls, study.design, study.plan, study.runner)
        if isinstance(estimate, OutcomeModel):
            return fitted(REGRESSION, kept, tuning, estimate.predict())
        step, effect = estimate[0].step, estimate[0].effect
        settled = all(solved.effect.stable for solved in estimate)
        corrected = effect.correction is not None
        record = EffectRecord(step.refine, settled, corrected, step.shrinkage)
        return fitted(step.method, kept, tuning, effect.eta, record)

    @classmethod
    def of_flexible(cls, study: Study, split: Split, fit: Flexible) -> Self:
        """Put the arms apart by the held-out effect; no model of all the rows replaces that."""
        method, fitted = study.plan.methods[0], split.fitted
        eta = method.centring(fitted, fitted.eta).with_effect(fit.held_out[None])
        splits = (Split(split.fold, replace(fitted, eta=eta)),)
        plan = replace(study.plan, fitting=Fitting.CROSS_FITTED)
        return cls(study.design, plan, study.runner, method, splits, None, eta)

    @property
    def is_regression(self) -> bool:
        """Tell whether the effect is the conventional regression's."""
        return isinstance(self.method, Regression)

    @property
    def study(self) -> Study:
        """Give the study again, without the warnings that it has already raised."""
        return Study(self.design, self.plan, self.runner, Notes(quiet=True))

    @cached_property
    def full_sample(self) -> FullSample:
        """Give learners for a fit to all the rows: the fit's own if they can be, else "gam"."""
        plan = self.plan
        if not plan.penalised_linear:
            plan = replace(plan, learner=Gam(), propensity_learner=Gam())
        return self.tuning or FullSample(self.design.sample, self.design.family, plan)

    def propensities(self, sample: Sample, rows: Rows = ALL) -> Floats:
        """Fit the propensity of some rows on all of them, unless the fit has done just that."""
        if self.tuning and sample is self.design.sample:
            return self.splits[0].fitted.propensity
        return self.full_sample.propensities(sample, rows)

    def outcome_model(
        self, sample: Sample, rows: Rows = ALL, null: Floats | None = None
    ) -> OutcomeModel:
        """Fit the outcome of some rows on all of them, perhaps with its effect restricted."""
        if self.is_regression:
            return regression(sample, self.design.family, null)
        return self.full_sample.outcome_model(sample, rows, null)

    @cached_property
    def standardising(self) -> Standardising:
        """Give the nuisances of absolute effects."""
        sample, family = self.design.sample, self.design.family.standardised_by()
        fitter = self.full_sample
        if family is not self.design.family:
            fitter = replace(fitter, family=family)
        elif self.plan.fitting is Fitting.CROSS_FITTED:
            return Standardising([s.fitted for s in self.splits], [], family, self.plan)
        split = fitter.split(sample, e=self.propensities(sample))
        fitted, models = fitter.with_competing(split)
        return Standardising([fitted], models, family, fitter.plan)

    def censoring(self, horizon: float) -> Floats | None:
        """Give each row's log hazard ratio of censoring; None with delayed entry (M8)."""
        outcome = self.design.sample.outcome
        if outcome.entry is not None:
            return None
        lost = censoring_before(outcome, horizon)
        if (censored := int(lost.y.sum())) not in self._censoring:
            nuisance = Nuisance("censoring", Cox(), lost)
            self._censoring[censored] = self.full_sample.auxiliary(nuisance)
        return self._censoring[censored]

    @cached_property
    def out_of_fold(self) -> Nuisances:
        """Give the first split's predictions of rows that the learners had not seen."""
        first = self.splits[0].fitted
        return self.tuning.left_out(first) if self.tuning else first

    @cached_property
    def nuisance(self) -> pd.DataFrame:
        """Tabulate those predictions, with the arms apart by the refined effect."""
        design, fold, eta = self.design, self.splits[0].fold, self.eta
        if self.tuning and not self.is_regression:
            eta = eta + design.sample.in_own_arm(
                self.out_of_fold.eta - self.splits[0].fitted.eta
            )
        centring = self.method.centring(replace(self.out_of_fold, eta=eta), eta)
        if fold is None:
            # Each unit is a fold of its own.
            unit = design.sample.outcome.unit
            fold = renumber(design.rows) if unit is None else unit
        labels = (
            np.array(design.fold_labels)[fold]
            if design.fold_labels
            else fold.astype(int)
        )
        columns = {"fold": labels, "nu": centring.nu[0, 0]}
        by_arm = {
            "e": self.out_of_fold.propensity,
            "eta": centring.eta,
            "a": centring.a,
        }
        for name, values in by_arm.items():
            names = (f"{name}_{label}" for label in design.arms.labels)
            columns.update(zip(names, values[0], strict=True))
        rows = design.sources
        return pd.DataFrame(
            {name: column[rows] for name, column in columns.items()}, design.index
        )


def spec_of(design: Design) -> EffectSpec:
    """Take from a design what speaks of the effect."""
    time = design.reading.left.get("time")
    return EffectSpec(
        design.formula,
        design.family.name,
        design.estimand,
        design.arms.name,
        design.arms.labels,
        design.modifiers,
        design.scaling,
        design.codebook,
        time.label if time else None,
    )
