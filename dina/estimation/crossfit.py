"""Step one by cross-fitting: over the folds of each split, or leaving out each unit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from dina.errors import Notes
from dina.estimation import tasks
from dina.estimation.adjusted import Adjusted
from dina.estimation.fitter import NuisanceFitter, Tuned
from dina.estimation.folds import fold_rows
from dina.estimation.nuisances import Predicted, Split, as_propensity, note_clipping
from dina.families.base import Nuisance
from dina.learners.base import FittedLearner, Learner, Task
from dina.learners.gam import Gam
from dina.numerics.arrays import Floats, Ints
from dina.numerics.parallel import Runner


@dataclass(frozen=True, eq=False)
class CrossFitted(NuisanceFitter):
    """Predicts each fold from the others.

    Attributes
    ----------
    folds
        Each split's. With None, each unit is a fold of its own.
    """

    runner: Runner
    folds: Sequence[Ints | None] = (None,)

    def fit(self, notes: Notes) -> list[Split]:
        e = self._learn_propensity(notes)
        eta = self._cross(self.outcome, notes)
        learned = {"propensity": e, "eta": eta}
        for nuisance in self._listed:
            learned[nuisance.name] = self._learn_listed(
                nuisance, eta[0].prediction, notes
            )
        if any(method.adjusts for method in self.plan.methods):
            learned["adjusted"] = self._cross(self._adjusted(e[0].prediction[0]), notes)
        return [
            Split.of(
                self.sample,
                self.family,
                fold,
                dict(zip(learned, predictions, strict=True)),
            )
            for fold, *predictions in zip(self.folds, *learned.values(), strict=True)
        ]

    def _learn_propensity(self, notes: Notes) -> list[Predicted]:
        sample = self.sample
        if self.propensity is None:
            assert sample.propensity is not None
            return [Predicted(sample.propensity[None])] * len(self.folds)
        e = [
            as_propensity(predicted, sample)
            for predicted in self._cross(self.propensity, notes)
        ]
        note_clipping(e[0].prediction, sample, notes)
        return e

    def _learn_listed(
        self, nuisance: Nuisance, eta: Floats, notes: Notes
    ) -> list[Predicted]:
        task = self._task_of(nuisance, eta)
        if nuisance.cause and tasks.is_empty(task):
            return [Predicted(np.zeros_like(eta))] * len(self.folds)
        learner = self.plan.learner
        if nuisance.fixed and not learner.penalised_linear:
            learner = Gam()
        fixed = nuisance.fixed or nuisance.cause
        return self._cross(Tuned.of(learner, task), notes, nuisance.finish, fixed=fixed)

    def _adjusted(self, e: Floats) -> Tuned:
        """Choose how to learn the reference arm beside a known or a learned propensity."""
        task = self._task
        if self.propensity is None and not np.ptp(e, axis=1).any():
            return self._tune(tasks.control_task(task))
        wide = self._tune(tasks.adjusted_task(self.plan.learner.view(task), e))
        if self.propensity is None:
            return wide
        return Tuned(Adjusted(wide.learner, self.propensity.learner), task)

    def _cross(
        self,
        model: Tuned,
        notes: Notes,
        finish: Callable[[Floats], Floats] = np.asarray,
        *,
        fixed: bool = False,
    ) -> list[Predicted]:
        """Fit a model without each fold of each split: the one cross-fitting loop."""
        (learner, task), keep = model, self.plan.bootstraps and not fixed
        jobs = [
            (s, k)
            for s, fold in enumerate(self.folds)
            for k in range(1 if fold is None else int(fold.max()) + 1)
        ]
        shared = (learner, task, self.folds, keep)
        done = self.runner.map(
            _fit_fold, shared, jobs, task.role, threads=learner.penalised_linear
        )
        for text in (text for _, _, said in done for text in said):
            notes.warn(text)
        learned = []
        for s, fold in enumerate(self.folds):
            mine = [
                result for job, result in zip(jobs, done, strict=True) if job[0] == s
            ]
            rows = None if fold is None else fold_rows(fold)
            prediction = finish(_merge([part for part, _, _ in mine], rows))
            fits = [fit for _, fit, _ in mine if fit is not None]
            refit = partial(_reweighted, fits, rows, finish) if keep else None
            learned.append(Predicted(prediction, refit))
        return learned


def _fit_fold(
    shared: tuple[Learner, Task, Sequence[Ints | None], bool], job: tuple[int, int]
) -> tuple[Floats, FittedLearner | None, tuple[str, ...]]:
    learner, task, splits, keep = shared
    if (fold := splits[job[0]]) is None:
        fit = learner.leave_out(task)
    else:
        train = np.flatnonzero((fold != job[1]) & (task.weights > 0))
        fit = learner.fit(task, train, np.flatnonzero(fold == job[1]))
    return fit.predict(), fit if keep else None, fit.warnings


def _reweighted(
    fits: list[FittedLearner],
    rows: list[Ints] | None,
    finish: Callable[[Floats], Floats],
    weights: Floats,
) -> Floats:
    return finish(_merge([fit.predict(weights) for fit in fits], rows))


def _merge(parts: list[Floats], rows: list[Ints] | None) -> Floats:
    """Put the folds' predictions back into the order of the rows."""
    if rows is None:
        return parts[0]
    merged = np.empty((*parts[0].shape[:2], sum(map(len, rows))))
    vectors = merged.reshape(-1, merged.shape[2])
    for part, part_rows in zip(parts, rows, strict=True):
        # One vector at a time is several times as fast as one assignment.
        for vector, values in zip(
            vectors, part.reshape(-1, len(part_rows)), strict=True
        ):
            vector[part_rows] = values
    return merged
