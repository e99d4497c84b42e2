"""Step one: every nuisance function, out of fold, for each split."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dina.arrays import Floats, Ints
from dina.errors import Notes, count
from dina.estimation import tasks
from dina.estimation.adjusted import Adjusted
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
class Split:
    """One assignment of folds, its nuisances, and the means to refit them."""

    fold: Ints
    fitted: Nuisances
    floor: Floats
    outcome: CrossFit
    propensity: CrossFit | None
    censoring: CrossFit | None
    adjusted: CrossFit | None

    def refit(self, weights: Floats) -> Nuisances:
        """Refit every nuisance under a block of weights, with the folds as they are."""
        e, not_censored, adjusted = self.fitted.propensity, None, None
        if self.propensity is not None:
            e = _probabilities(self.propensity.refit(weights), self.floor)
        if self.censoring is not None:
            not_censored = Binomial().mean(self.censoring.refit(weights))
        if self.adjusted is not None:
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

        def cross(tuned: Learner, task: Task) -> list[CrossFit]:
            crossed = cross_fit(tuned, task, folds, runner, keep=self.refit)
            for text in (text for one in crossed for text in one.warnings):
                notes.warn(text)
            return crossed

        task, nothing = tasks.outcome_task(sample, self.family), [None] * len(folds)
        share = np.bincount(sample.arm, sample.weights) / len(sample)
        floor = _PROPENSITY_FLOOR * share[:, None]
        propensities: Sequence[CrossFit | None] = nothing
        censorings, adjusted, assigner = propensities, propensities, None
        if sample.propensity is None:
            assignment = tasks.propensity_task(task)
            assigner = self.propensity_learner.tune(assignment)
            propensities = crossed = cross(assigner, assignment)
            e = [_probabilities(one.prediction, floor) for one in crossed]
            _note_clipping(e[0], floor, notes)
        else:
            e = [sample.propensity[None]] * len(folds)
        outcomes = cross(self.learner.tune(task), task)
        if binary := self.family.classified(sample.outcome):
            censoring = tasks.censoring_task(task, binary)
            censorings = cross(self.learner.tune(censoring), censoring)
        if self.adjust:
            adjusted = cross(*self._adjusted(task, e[0][0], assigner))

        def split(s: int) -> Split:
            eta, censored, control = outcomes[s].prediction, censorings[s], adjusted[s]
            fitted = Nuisances(
                e[s],
                eta,
                self.family.variance(sample, folds[s], eta),
                None if censored is None else Binomial().mean(censored.prediction),
                None if control is None else control.prediction,
            )
            return Split(
                folds[s], fitted, floor, outcomes[s], propensities[s], censored, control
            )

        return list(map(split, range(len(folds))))

    def _adjusted(
        self, task: Task, e: Floats, assigner: Learner | None
    ) -> tuple[Learner, Task]:
        """Choose how to learn the reference arm beside a known or a learned propensity."""
        if assigner is None and not np.ptp(e, axis=1).any():
            control = tasks.control_task(task)
            return self.learner.tune(control), control
        wide = tasks.adjusted_task(task, e)
        tuned = self.learner.tune(wide)
        return (tuned, wide) if assigner is None else (Adjusted(tuned, assigner), task)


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
