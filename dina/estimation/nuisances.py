"""The nuisances, and step one by cross-fitting: over folds, or leaving out each unit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dina.constants import PROPENSITY_FLOOR
from dina.errors import DinaError, Notes, count
from dina.estimation import tasks
from dina.estimation.adjusted import Adjusted
from dina.estimation.crossfit import CrossFit, cross_fit
from dina.estimation.outcome_model import OutcomeModel
from dina.families import Binomial, Family, Poisson
from dina.families.base import Variance
from dina.learners.base import Learner, Task
from dina.learners.gam import Gam
from dina.numerics.arrays import Floats, Ints
from dina.numerics.likelihoods import class_probabilities
from dina.numerics.parallel import Runner
from dina.numerics.sample import RowData, Sample


@dataclass(frozen=True, eq=False)
class Nuisances(RowData):
    """Predictions, each ``(replicates, arms, rows)``.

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
    """One assignment of folds, with its nuisances.

    Attributes
    ----------
    fold
        None where there are no folds.
    refit
        Gives the nuisances under a block of weights, if the bootstrap will ask.
    model
        The outcome model, if it was fitted to the very rows that it predicts.
    """

    fold: Ints | None
    fitted: Nuisances
    refit: Callable[[Floats], Nuisances] | None = None
    model: OutcomeModel | None = None


@dataclass(frozen=True, eq=False)
class _Refit:
    """Refits every nuisance under a block of weights, with the folds as they are."""

    sample: Sample
    fitted: Nuisances
    outcome: CrossFit
    propensity: CrossFit | None
    censoring: CrossFit | None
    adjusted: CrossFit | None

    def __call__(self, weights: Floats) -> Nuisances:
        e, not_censored, adjusted = self.fitted.propensity, None, None
        if self.propensity is not None:
            once = self.sample.outcome.per_person(weights)
            e = probabilities(self.propensity.refit(once), self.sample)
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
        if not (self.learner.quick or self.family.outside_learners):
            raise DinaError(
                f'The learner {self.learner.name} cannot fit family="{self.family.name}". Use '
                '"gam" or "glm"; propensity= still takes any learner.'
            )
        self.learner.check(outcome, reweighted=self.refit)
        if sample.propensity is None:
            self.propensity_learner.check(
                tasks.propensity_task(outcome), reweighted=self.refit
            )

    def fit(
        self, sample: Sample, folds: Sequence[Ints | None], runner: Runner, notes: Notes
    ) -> list[Split]:
        """Cross-fit the nuisances of each split."""

        def cross(learner: Learner, task: Task) -> list[CrossFit]:
            crossed = cross_fit(learner, task, folds, runner, keep=self.refit)
            for text in (text for one in crossed for text in one.warnings):
                notes.warn(text)
            return crossed

        task, nothing = tasks.outcome_task(sample, self.family), [None] * len(folds)
        propensities: Sequence[CrossFit | None] = nothing
        censorings, adjusted, assigner = propensities, propensities, None
        if sample.propensity is None:
            task, assigner, assignment = self.with_rules(task)
            propensities = crossed = cross(assigner, assignment)
            e = [probabilities(one.prediction, sample) for one in crossed]
            note_clipping(e[0], sample, notes)
        else:
            e = [sample.propensity[None]] * len(folds)
        learner, seen = tuned(self.learner, task)
        outcomes = cross(learner, seen)
        if binary := self.family.classified(sample.outcome):
            censoring = tasks.side_task(task, "censoring model", Binomial(), binary.y)
            censorings = cross(*tuned(self.learner, censoring))
        exposures: Sequence[Floats | None] = nothing
        if model := self.exposure_model(task, lambda: outcomes[0].prediction):
            offset = 0.0 if sample.outcome.offset is None else sample.outcome.offset
            exposures = [
                one.prediction - offset
                for one in cross_fit(*model, folds, runner, keep=False)
            ]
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
            refit = _Refit(
                sample, fitted, outcomes[s], propensities[s], censored, control
            )
            return Split(folds[s], fitted, refit if self.refit else None)

        return list(map(split, range(len(folds))))

    def predict(self, sample: Sample) -> Floats:
        """Learn from all the rows that have weight, and predict every row, by cause."""
        task = tasks.outcome_task(sample, self.family)
        if sample.propensity is None:
            task, _, _ = self.with_rules(task)
        train, every = np.flatnonzero(sample.weights), np.arange(len(sample))
        found = []
        for one in filter(None, [task, tasks.competing_task(task, self.family)]):
            if one.outcome.y[train].any():
                learner, seen = tuned(self.learner, one)
                found.append(learner.fit(seen, train, every).predict()[0])
            else:
                found.append(np.zeros((sample.arms, len(sample))))
        return np.array(found)

    def with_rules(self, task: Task) -> tuple[Task, Learner, Task]:
        """Tune the propensity, and give both tasks any rules that drive the treatment."""
        found = tuned(self.propensity_learner, tasks.propensity_task(task))
        if (rules := found[0].find_rules(found[1])) is not None:
            task = replace(task, rules=rules)
            found = tuned(self.propensity_learner, tasks.propensity_task(task))
        return task, *found

    def _competing(
        self, task: Task, folds: Sequence[Ints | None], runner: Runner
    ) -> Sequence[Floats | None]:
        """Learn the hazard of a competing event, which absolute risks need."""
        if (other := tasks.competing_task(task, self.family)) is None:
            return [None] * len(folds)
        if not other.outcome.y.any():
            return [np.zeros((1, task.arms, len(task.arm)))] * len(folds)
        crossed = cross_fit(*tuned(self.learner, other), folds, runner, keep=False)
        return [one.prediction for one in crossed]

    def exposure_model(
        self, task: Task, eta: Callable[[], Floats]
    ) -> tuple[Learner, Task] | None:
        """Tune a model of the log exposure that each arm would give a row, if V needs one."""
        outcome, model = task.outcome, None
        if self.exposures and outcome.offset is not None and np.ptp(outcome.offset):
            model = self.family.offset_model(outcome.offset)
        if outcome.entry is not None:
            at_risk = self.family.time_at_risk(outcome, task.own(eta())[0, 0])
            # Per person, as the propensity is.
            model = Poisson(), at_risk / outcome.per_person(np.ones(len(at_risk)))
        if model is None:
            return None
        exposure = tasks.side_task(task, "exposure model", *model)
        return tuned(self.learner if self.learner.quick else Gam(), exposure)

    def _adjusted(
        self, task: Task, e: Floats, assigner: Learner | None
    ) -> tuple[Learner, Task]:
        """Choose how to learn the reference arm beside a known or a learned propensity."""
        if assigner is None and not np.ptp(e, axis=1).any():
            return tuned(self.learner, tasks.control_task(task))
        learner, wide = tuned(
            self.learner, tasks.adjusted_task(self.learner.view(task), e)
        )
        return (
            (learner, wide) if assigner is None else (Adjusted(learner, assigner), task)
        )


def tuned(learner: Learner, task: Task) -> tuple[Learner, Task]:
    """Give a learner tuned to a task, and the task as it sees it."""
    task = learner.view(task)
    return learner.tune(task), task


def probabilities(u: Floats, sample: Sample) -> Floats:
    """Turn a propensity model's predictors into probabilities above the floor."""
    e, floor = class_probabilities(u), _floor(sample)
    if (e.min(axis=(0, 2)) < floor[:, 0]).any():
        np.maximum(e, floor, out=e)
        e /= e.sum(axis=1, keepdims=True)
    return e


def note_clipping(e: Floats, sample: Sample, notes: Notes) -> None:
    """Say how many rows have a propensity at the floor."""
    if clipped := int((e[0] <= _floor(sample)).any(axis=0).sum()):
        notes.add(
            f"Estimated propensities were clipped in {count(clipped, 'row')}, at "
            f"{PROPENSITY_FLOOR:g} times the arm's share of the sample. Such rows had almost "
            "no chance of being in that arm; see diagnostics()."
        )


def _floor(sample: Sample) -> Floats:
    shares = np.bincount(sample.arm, sample.weights, sample.arms) / sample.weights.sum()
    return PROPENSITY_FLOOR * shares[:, None]
