"""Step one: every nuisance function, held out, for each split."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dina.errors import Notes, count
from dina.estimation import tasks
from dina.estimation.adjusted import Adjusted
from dina.estimation.crossfit import CrossFit, cross_fit
from dina.families import Binomial, Family, Poisson
from dina.families.base import Variance
from dina.learners.base import Learner, Task
from dina.learners.gam import Gam
from dina.numerics.arrays import Floats, Ints
from dina.numerics.hat import Smoother
from dina.numerics.likelihoods import class_probabilities
from dina.numerics.parallel import Runner
from dina.numerics.sample import Outcome, Sample

# An estimated propensity is kept above this multiple of its arm's share.
_PROPENSITY_FLOOR = 0.002


@dataclass(frozen=True, eq=False)
class Nuisances:
    """Held-out predictions, each ``(replicates, arms, rows)``.

    Attributes
    ----------
    variance
        V as a function of `eta`; None if it does not depend on it.
    not_censored
        V itself, where a classifier gave it.
    adjusted
        The reference arm's natural parameter from the propensity-adjusted model.
    exposure
        The log exposure that a row is expected to have in each arm, less its offset.
    competing
        The log hazard ratio of a competing event.
    """

    propensity: Floats
    eta: Floats
    variance: Variance | None
    not_censored: Floats | None = None
    adjusted: Floats | None = None
    exposure: Floats | None = None
    competing: Floats | None = None

    @property
    def by_cause(self) -> Floats:
        """Give ``(causes, arms, rows)`` natural parameters, any competing one last."""
        return (
            self.eta
            if self.competing is None
            else np.vstack([self.eta, self.competing])
        )

    def variances(self, eta: Floats) -> Floats | None:
        """Give each arm's V, or None if they are all the same."""
        if self.variance is None:
            return self.not_censored
        return self.variance(eta if self.exposure is None else eta + self.exposure)


@dataclass(frozen=True, eq=False)
class Split:
    """One assignment of folds, its nuisances, and the means to refit them.

    Attributes
    ----------
    fold
        None where each unit was left out in turn.
    smoother
        Builds a linear model like the outcome model, for the covariance.
    rows
        The outcome, which says how a person's rows share their weight.
    """

    fold: Ints | None
    fitted: Nuisances
    smoother: Callable[[], Smoother]
    floor: Floats
    outcome: CrossFit
    propensity: CrossFit | None
    censoring: CrossFit | None
    adjusted: CrossFit | None
    rows: Outcome

    def refit(self, weights: Floats) -> Nuisances:
        """Refit every nuisance under a block of weights, with the folds as they are."""
        e, not_censored, adjusted = self.fitted.propensity, None, None
        if self.propensity is not None:
            once = self.rows.per_person(weights)
            e = _probabilities(self.propensity.refit(once), self.floor)
        if self.censoring is not None:
            not_censored = Binomial().mean(self.censoring.refit(weights))
        if self.adjusted is not None:
            adjusted = self.adjusted.refit(weights)
        eta = self.outcome.refit(weights)
        return replace(
            self.fitted,
            propensity=e,
            eta=eta,
            not_censored=not_censored,
            adjusted=adjusted,
        )


@dataclass(frozen=True, eq=False)
class StepOne:
    """The learners of a fit, and what is asked of them.

    Attributes
    ----------
    adjust
        Fit the propensity-adjusted model as well.
    refit
        Keep each fold's fit for the bootstrap.
    exposures
        Learn how the offset differs by arm, which the paper's algorithm does not.
    """

    family: Family
    learner: Learner
    propensity_learner: Learner
    adjust: bool
    refit: bool
    exposures: bool

    def check(self, sample: Sample) -> None:
        """Refuse, before any long work, a learner that cannot do its task."""
        outcome = tasks.outcome_task(sample, self.family)
        self.learner.check(outcome, reweighted=self.refit)
        if sample.propensity is None:
            self.propensity_learner.check(
                tasks.propensity_task(outcome), reweighted=self.refit
            )

    def fit(
        self, sample: Sample, folds: Sequence[Ints | None], runner: Runner, notes: Notes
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
            task, assigner, assignment = self._with_rules(task)
            propensities = crossed = cross(assigner, assignment)
            e = [_probabilities(one.prediction, floor) for one in crossed]
            _note_clipping(e[0], floor, notes)
        else:
            e = [sample.propensity[None]] * len(folds)
        learner, seen = _tuned(self.learner, task)
        outcomes = cross(learner, seen)
        if binary := self.family.classified(sample.outcome):
            censoring = tasks.side_task(task, "censoring model", Binomial(), binary.y)
            censorings = cross(*_tuned(self.learner, censoring))
        exposures = self._exposures(task, outcomes[0].prediction, folds, runner)
        competing = self._competing(task, folds, runner)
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
                exposures[s],
                competing[s],
            )
            smoother = partial(learner.smoother, seen)
            return Split(
                folds[s],
                fitted,
                smoother,
                floor,
                outcomes[s],
                propensities[s],
                censored,
                control,
                sample.outcome,
            )

        return list(map(split, range(len(folds))))

    def predict(self, sample: Sample) -> Floats:
        """Learn from all the rows that have weight, and predict every row, by cause."""
        task = tasks.outcome_task(sample, self.family)
        if sample.propensity is None:
            task, _, _ = self._with_rules(task)
        train, every = np.flatnonzero(sample.weights), np.arange(len(sample))
        found = []
        for one in filter(None, [task, tasks.competing_task(task, self.family)]):
            if one.outcome.y[train].any():
                learner, seen = _tuned(self.learner, one)
                found.append(learner.fit(seen, train, every).predict()[0])
            else:
                found.append(np.zeros((sample.arms, len(sample))))
        return np.array(found)

    def _with_rules(self, task: Task) -> tuple[Task, Learner, Task]:
        """Tune the propensity, and give both tasks any rules that drive the treatment."""
        tuned = _tuned(self.propensity_learner, tasks.propensity_task(task))
        if (rules := tuned[0].find_rules(tuned[1])) is not None:
            task = replace(task, rules=rules)
            tuned = _tuned(self.propensity_learner, tasks.propensity_task(task))
        return task, *tuned

    def _competing(
        self, task: Task, folds: Sequence[Ints | None], runner: Runner
    ) -> Sequence[Floats | None]:
        """Learn the hazard of a competing event, which absolute risks need."""
        if (other := tasks.competing_task(task, self.family)) is None:
            return [None] * len(folds)
        if not other.outcome.y.any():
            return [np.zeros((1, task.arms, len(task.arm)))] * len(folds)
        crossed = cross_fit(*_tuned(self.learner, other), folds, runner, keep=False)
        return [one.prediction for one in crossed]

    def _exposures(
        self, task: Task, eta: Floats, folds: Sequence[Ints | None], runner: Runner
    ) -> Sequence[Floats | None]:
        """Learn the log exposure that each arm would give a row, less its offset."""
        outcome, model = task.outcome, None
        offset = np.zeros(1) if outcome.offset is None else outcome.offset
        if self.exposures and np.ptp(offset):
            model = self.family.offset_model(offset)
        if outcome.entry is not None:
            at_risk = self.family.time_at_risk(outcome, task.own(eta)[0, 0])
            # Per person, as the propensity is.
            model = Poisson(), at_risk / outcome.per_person(np.ones(len(at_risk)))
        if model is None:
            return [None] * len(folds)
        exposure = tasks.side_task(task, "exposure model", *model)
        tuned = _tuned(self.learner if self.learner.quick else Gam(), exposure)
        return [
            one.prediction - offset
            for one in cross_fit(*tuned, folds, runner, keep=False)
        ]

    def _adjusted(
        self, task: Task, e: Floats, assigner: Learner | None
    ) -> tuple[Learner, Task]:
        """Choose how to learn the reference arm beside a known or a learned propensity."""
        if assigner is None and not np.ptp(e, axis=1).any():
            return _tuned(self.learner, tasks.control_task(task))
        tuned, wide = _tuned(
            self.learner, tasks.adjusted_task(self.learner.view(task), e)
        )
        return (tuned, wide) if assigner is None else (Adjusted(tuned, assigner), task)


def _tuned(learner: Learner, task: Task) -> tuple[Learner, Task]:
    task = learner.view(task)
    return learner.tune(task), task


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
