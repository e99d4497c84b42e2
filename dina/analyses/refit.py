"""The fit again, with other modifiers: for the overall effect, a subgroup or a test.

The adjustment, the learners' tuning and any folds stay those of the fit.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dina.analyses.frame import FrameFit
from dina.analyses.model import arm_contrast
from dina.analyses.separation import with_separation
from dina.constants import WEAK_RIDGE
from dina.design.design import Design
from dina.errors import Notes
from dina.estimation.algorithm import Solved, solve
from dina.estimation.crossfit import CrossFitted
from dina.estimation.effect import DivergenceError
from dina.estimation.full_sample import propensity_model
from dina.estimation.methods import DINA
from dina.estimation.nuisances import Nuisances, Split, probabilities
from dina.estimation.outcome_model import OutcomeModel
from dina.estimation.plan import Fitting, Plan
from dina.families.binomial import Assignment
from dina.inference.influence import Estimate, Influence, infer
from dina.inference.regression import regression_influence
from dina.inference.sandwich import influence
from dina.learners.base import PenalisedBasis
from dina.measures.population import is_matched
from dina.numerics.arrays import ALL, Floats, Ints, Rows, take
from dina.numerics.columns import correlations, independent
from dina.numerics.groups import renumber
from dina.numerics.sample import Sample


@dataclass(frozen=True, eq=False)
class FrameRefit:
    """One frame's fit, with other modifiers on some of its rows.

    Attributes
    ----------
    divided
        The modifiers' levels have their own baseline hazards or cut-points.
    """

    frame: FrameFit
    sample: Sample
    rows: Rows = field(default_factory=lambda: ALL)
    divided: bool = False

    @classmethod
    def of(
        cls, frame: FrameFit, x: Floats, levels: Sequence[Ints] = ()
    ) -> "FrameRefit":
        """Take the modifiers `x`, without the rows that are zero in all of them.

        The `levels` of the variables in `x` get their own baseline hazards or cut-points.
        """
        sample, known = with_baselines(frame.design, levels), x.any(axis=0)
        divided = sample is not frame.design.sample
        if x is not sample.modifiers:
            sample = replace(sample, modifiers=x)
        rows = ALL if known.all() else np.flatnonzero(known)
        return cls(frame, sample if rows is ALL else sample.take(rows), rows, divided)

    @property
    def plan(self) -> Plan:
        """Give the fit's plan, without a penalty or a bootstrap, which a comparator would need."""
        plan = self.frame.plan
        pool = plan.pool or len(self.sample.modifiers) > 1
        return replace(
            plan,
            methods=(self.frame.method if self.frame.is_regression else DINA,),
            penalty=None,
            inference="auto",
            fitting=plan.refitting,
            pool=pool,
        )

    @property
    def splits(self) -> list[Split]:
        """Do step one. A model of all the rows is not kept, since it holds all its columns."""
        if self.plan.fitting is not Fitting.FULL_SAMPLE:
            return self._held_out
        return [
            self.frame.full_sample.split(self.sample, self.rows, self._propensities)
        ]

    @cached_property
    def _held_out(self) -> list[Split]:
        """Cross-fit. A slow learner's predictions are kept, and learn only the modifiers."""
        frame, rows = self.frame, self.rows
        folds = [
            None if split.fold is None else renumber(take(split.fold, rows))
            for split in frame.splits
        ]
        if not self.plan.penalised_linear:
            return [
                self._updated(fold, split.fitted)
                for fold, split in zip(folds, frame.splits, strict=True)
            ]
        outcome = self.sample.outcome
        if any(nuisance.cause for nuisance in frame.design.family.nuisances(outcome)):
            # Only absolute risks need that model of the competing event.
            outcome = replace(outcome, competing=None)
        sample = _with_main_effects(replace(self.sample, outcome=outcome))
        fitter = CrossFitted(
            sample, frame.design.family, self.plan, frame.runner, folds
        )
        return fitter.fit(Notes(quiet=True))

    def coefficients(self) -> Floats:
        """Estimate the effect alone. It raises `DivergenceError` if there is no maximum."""
        if self.frame.is_regression:
            return self.frame.outcome_model(self.sample, self.rows).beta
        return np.mean([solved.effect.beta for solved in self._solved()], axis=0)

    def _solved(self) -> list[Solved]:
        family = self.frame.design.family
        return solve(self.sample, family, self.plan, self.splits, DINA)

    def influence(self) -> Influence:
        """Estimate it with its influence."""
        if self.frame.is_regression:
            model = self.frame.outcome_model(self.sample, self.rows)
            return regression_influence(model, self.frame.design.family, self.plan)
        return influence(self._solved(), self.plan)

    def tilted_propensity(self, model: OutcomeModel) -> Floats:
        """Give DINA's `a` of each arm (D1), at an outcome model's predictions."""
        if self.plan.fitting is Fitting.FULL_SAMPLE:
            fitter = self.frame.full_sample
            fitted = fitter.split_at(model, self._propensities, self.rows).fitted
        else:
            eta = model.predict()
            variance = self.frame.design.family.variance(self.sample, None, eta)
            fitted = replace(self.splits[0].fitted, eta=eta, variance=variance)
        return DINA.centring(fitted, fitted.eta).a[0]

    def by_unit(self, frame_influence: Influence) -> Floats:
        """Sum an influence by the units of the whole sample, which all refits share."""
        whole = self.frame.design.sample
        shares = frame_influence.contributions
        if self.rows is not ALL:
            shares = np.zeros((len(shares), len(whole)))
            shares[:, self.rows] = frame_influence.contributions
        return Influence.of_rows(shares, whole.outcome).by_unit

    @cached_property
    def _propensities(self) -> Floats:
        return self.frame.propensities(self.sample, self.rows)

    def _updated(self, fold: Ints | None, whole: Nuisances) -> Split:
        sample, family = self.sample, self.frame.design.family
        fitted = whole.take(self.rows)
        e, eta = fitted.propensity, fitted.eta
        if len(sample.modifiers) > 1:
            if sample.propensity is None:
                none = PenalisedBasis(
                    np.empty((0, len(sample))), np.empty(0), WEAK_RIDGE
                )
                offset = Assignment(sample.arms).link(e[0], np.zeros(1))
                e = probabilities(
                    propensity_model(sample, none, offset).predictor, sample
                )
            # Where the likelihood ignores levels, each fold's predictions have their own.
            outcome = (
                sample.outcome
                if family.has_intercept(sample.outcome)
                else sample.outcome.within(fold)
            )
            eta = OutcomeModel.fit(
                replace(sample, outcome=outcome), family, offsets=eta[0]
            ).predict()
        return Split(
            fold,
            replace(
                fitted,
                propensity=e,
                eta=eta,
                variance=family.variance(sample, fold, eta),
            ),
        )


def with_baselines(design: Design, levels: Sequence[Ints]) -> Sample:
    """Divide the strata by some variables, where a main effect cannot stand for a level.

    The first variable always divides them, unless they are matched sets. Each other one does
    if that leaves strata larger than such sets.
    """
    sample = design.sample
    if not (design.family.level_baseline and levels) or is_matched(sample.outcome):
        return sample
    outcome = replace(sample.outcome.within(levels[0]), sets_are_units=False)
    for codes in levels[1:]:
        if not is_matched(finer := outcome.within(codes)):
            outcome = finer
    return replace(sample, outcome=outcome)


def _with_main_effects(sample: Sample) -> Sample:
    """Add to the covariates those of the modifiers that they do not span."""
    both = np.vstack([sample.covariates.columns, sample.modifiers])
    new = independent(correlations(both, sample.weights))[-len(sample.modifiers) :]
    if not new.any():
        return sample
    return replace(
        sample,
        covariates=sample.covariates.with_columns(sample.modifiers[new], "modifier"),
    )


@dataclass(frozen=True, eq=False)
class Refit:
    """Every frame's refit."""

    frames: Sequence[FrameRefit]

    def estimate(
        self, wanted: Callable[[Estimate], Floats]
    ) -> tuple[Estimate, list[Floats]]:
        """Pool the frames' refits; give each frame's ``(coefficients, units)`` influence too.

        `wanted` gives the ``(modifiers, any)`` combinations whose effects need an interval.
        """
        refits, sample = self.frames, self.frames[0].sample
        try:
            influences = [refit.influence() for refit in refits]
        except DivergenceError:
            every = np.eye((sample.arms - 1) * len(sample.modifiers))
            influences = [
                Influence(
                    0 * every[:1],
                    np.zeros((len(every), len(refit.sample))),
                    undetermined=every,
                )
                for refit in refits
            ]
        # Each column's contrast of any two arms.
        arms = sample.arms
        pairs = np.array(
            [arm_contrast((t, s), arms) for t in range(arms) for s in range(t)]
        )
        estimate = with_separation(
            infer(influences),
            [refit.frame for refit in refits],
            [(refit.sample, refit.rows) for refit in refits],
            lambda estimate: np.kron(pairs.T, wanted(estimate)),
        )
        return estimate, [
            refit.by_unit(frame_influence)
            for refit, frame_influence in zip(refits, influences, strict=True)
        ]
