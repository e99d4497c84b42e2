"""The one cross-fitting loop: over the folds of each split, or leaving out each unit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dina.estimation.folds import fold_rows
from dina.learners.base import Fit, Learner, Task
from dina.numerics.arrays import Floats, Ints
from dina.numerics.parallel import Runner


@dataclass(frozen=True, eq=False)
class CrossFit:
    """Held-out predictions for one split.

    Attributes
    ----------
    fits
        Each fold's fit, kept only if the bootstrap will ask for it again.
    """

    prediction: Floats
    fits: list[Fit]
    rows: list[Ints] | None
    warnings: tuple[str, ...]

    def refit(self, weights: Floats) -> Floats:
        """Predict the held-out rows again under each of a block of weight vectors."""
        return _merge([fit.predict(weights) for fit in self.fits], self.rows)


def cross_fit(
    learner: Learner,
    task: Task,
    splits: Sequence[Ints | None],
    runner: Runner,
    *,
    keep: bool,
) -> list[CrossFit]:
    """Predict each fold from the others, or without folds each unit from the rest."""
    jobs = [
        (s, k)
        for s, fold in enumerate(splits)
        for k in range(1 if fold is None else int(fold.max()) + 1)
    ]
    shared = (learner, task, splits, keep)
    done = runner.map(_fit_fold, shared, jobs, task.role, threads=learner.quick)
    crossed = []
    for s, fold in enumerate(splits):
        mine = [result for job, result in zip(jobs, done, strict=True) if job[0] == s]
        rows = None if fold is None else fold_rows(fold)
        crossed.append(
            CrossFit(
                _merge([prediction for prediction, _, _ in mine], rows),
                [fit for _, fit, _ in mine if fit is not None],
                rows if keep else None,
                tuple(text for _, _, said in mine for text in said),
            )
        )
    return crossed


def _fit_fold(
    shared: tuple[Learner, Task, Sequence[Ints | None], bool], job: tuple[int, int]
) -> tuple[Floats, Fit | None, tuple[str, ...]]:
    learner, task, splits, keep = shared
    if (fold := splits[job[0]]) is None:
        fit = learner.leave_out(task)
    else:
        train = np.flatnonzero((fold != job[1]) & (task.weights > 0))
        fit = learner.fit(task, train, np.flatnonzero(fold == job[1]))
    return fit.predict(), fit if keep else None, fit.warnings


def _merge(parts: list[Floats], rows: list[Ints] | None) -> Floats:
    """Put the folds' predictions back into the order of the rows."""
    if rows is None:
        return parts[0]
    merged = np.empty((*parts[0].shape[:2], sum(map(len, rows))))
    vectors = merged.reshape(-1, merged.shape[2])
    for part, own in zip(parts, rows, strict=True):
        # One vector at a time is several times as fast as one assignment.
        for vector, values in zip(vectors, part.reshape(-1, len(own)), strict=True):
            vector[own] = values
    return merged
