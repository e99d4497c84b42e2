"""Step one: every nuisance function, out of fold, for each split."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dina.arrays import Floats, Ints
from dina.errors import Notes, count
from dina.estimation import tasks
from dina.estimation.crossfit import CrossFit, cross_fit
from dina.families import Binomial, Family
from dina.families.base import Variance
from dina.learners.base import Learner, Task
from dina.numerics.likelihoods import class_probabilities
from dina.parallel import Runner
from dina.sample import Sample

# An estimated propensity is kept above this multiple of its arm's share.
_PROPENSITY_FLOOR = 0.002


@dataclass(frozen=True, eq=False)
class Nuisances:
    """Out-of-fold predictions, each ``(replicates, arms, rows)``.

    Attributes
    ----------
    variance
        V as a function of `eta`; None if it does not depend on it.
    not_censored
        V itself, where a classifier gave it.
    adjusted
        The reference arm's natural parameter from the propensity-adjusted model.
    """

    propensity: Floats
    eta: Floats
    variance: Variance | None
    not_censored: Floats | None = None
    adjusted: Floats | None = None


@dataclass(frozen=True, eq=False)
class _Adjuster:
    """The propensity-adjusted model, whose very columns change with each replicate."""

    learner: Learner
    outcome: Task
    fold: Ints

    def refit(self, weights: Floats, propensity: Floats) -> Floats:
        each = np.broadcast_to(propensity, (len(weights), *propensity.shape[1:]))
        fitted = []
        for w, e in zip(weights[:, 0], each, strict=True):
            task = tasks.adjusted_task(replace(self.outcome, weights=w), e)
            fitted += cross_fit(self.learner, task, [self.fold], None, keep=False)
        return np.concatenate([one.prediction for one in fitted])


@dataclass(frozen=True, eq=False)
class Split:
    """One assignment of folds, its nuisances, and the means to refit them."""

    fold: Ints
    fitted: Nuisances
    floor: Floats
    outcome: CrossFit
    propensity: CrossFit | None
    censoring: CrossFit | None
    adjusted: CrossFit | _Adjuster | None

    def refit(self, weights: Floats) -> Nuisances:
        """Refit every nuisance under a block of weights, with the folds as they are."""
        e, not_censored, adjusted = self.fitted.propensity, None, None
        if self.propensity is not None:
            e = _probabilities(self.propensity.refit(weights), self.floor)
        if self.censoring is not None:
            not_censored = Binomial().mean(self.censoring.refit(weights))
        if isinstance(self.adjusted, _Adjuster):
            adjusted = self.adjusted.refit(weights, e)
        elif self.adjusted is not None:
            adjusted = self.adjusted.refit(weights)
        eta = self.outcome.refit(weights)
        return Nuisances(e, eta, self.fitted.variance, not_censored, adjusted)


@dataclass(frozen=True, eq=False)
class StepOne:
    """The learners of a fit, and what is asked of them.

    Attributes
    ----------
    adjust
        Fit the propensity-adjusted model as well.
    refit
        Keep each fold's fit for the bootstrap.
    """

    family: Family
    learner: Learner
    propensity_learner: Learner
    adjust: bool
    refit: bool

    def check(self, sample: Sample) -> None:
        """Refuse, before any long work, a learner that cannot do its task."""
        outcome = tasks.outcome_task(sample, self.family)
        self.learner.check(outcome, reweighted=self.refit)
        if sample.propensity is None:
            self.propensity_learner.check(
                tasks.propensity_task(outcome), reweighted=self.refit
            )

    def fit(
        self, sample: Sample, folds: Sequence[Ints], runner: Runner, notes: Notes
    ) -> list[Split]:
        """Cross-fit the nuisances of each split."""

        def cross(
            learner: Learner, task: Task, splits: Sequence[Ints]
        ) -> list[CrossFit]:
            crossed = cross_fit(learner, task, splits, runner, keep=self.refit)
            for text in (text for one in crossed for text in one.warnings):
                notes.warn(text)
            return crossed

        def learn(learner: Learner, task: Task | None) -> Sequence[CrossFit | None]:
            return (
                [None] * len(folds)
                if task is None
                else cross(learner.tune(task), task, folds)
            )

        task = tasks.outcome_task(sample, self.family)
        binary = self.family.classified(sample.outcome)
        propensities = learn(
            self.propensity_learner,
            tasks.propensity_task(task) if sample.propensity is None else None,
        )
        outcomes = cross(self.learner.tune(task), task, folds)
        censorings = learn(self.learner, binary and tasks.censoring_task(task, binary))
        share = np.bincount(sample.arm, sample.weights) / len(sample)
        floor = _PROPENSITY_FLOOR * share[:, None]

        splits: list[Split] = []
        for fold, outcome, propensity, censoring in zip(
            folds, outcomes, propensities, censorings, strict=True
        ):
            if propensity is None:
                assert sample.propensity is not None
                e = sample.propensity[None]
            else:
                e = _probabilities(propensity.prediction, floor)
            if propensity is not None and not splits:
                _note_clipping(e, floor, notes)
            fitted = Nuisances(
                e,
                outcome.prediction,
                self.family.variance(sample, fold, outcome.prediction),
                None if censoring is None else Binomial().mean(censoring.prediction),
            )
            adjusted: CrossFit | _Adjuster | None = None
            if self.adjust:
                varies = np.ptp(e, axis=2).any()
                wide = (
                    tasks.adjusted_task(task, e[0])
                    if varies
                    else tasks.control_task(task)
                )
                tuned = self.learner.tune(wide)
                (adjusted,) = cross(tuned, wide, [fold])
                fitted = replace(fitted, adjusted=adjusted.prediction)
                if varies and propensity is not None:
                    adjusted = _Adjuster(tuned, task, fold)
            splits.append(
                Split(fold, fitted, floor, outcome, propensity, censoring, adjusted)
            )
        return splits


def _probabilities(u: Floats, floor: Floats) -> Floats:
    e = class_probabilities(u)
    if (e.min(axis=(0, 2)) < floor[:, 0]).any():
        np.maximum(e, floor, out=e)
        e /= e.sum(axis=1, keepdims=True)
    return e


def _note_clipping(e: Floats, floor: Floats, notes: Notes) -> None:
    if clipped := int((e[0] <= floor).any(axis=0).sum()):
        notes.add(
            f"Estimated propensities were clipped in {count(clipped, 'row')}, at "
            f"{_PROPENSITY_FLOOR:g} times the arm's share of the sample."
        )
