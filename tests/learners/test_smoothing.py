"""What the tuning takes from a row's own outcome, against tuning again."""

from dataclasses import replace

import numpy as np
import pytest

from dina.learners.gam import Gam
from tests.learners.tuning import task_of


def noise(rows=200, columns=6, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(columns, rows))
    task = task_of("gaussian", x, rng.normal(0.5 * x[0]))
    return replace(task, arm=np.arange(rows) % 2, arms=2)


def fitted(learner, task):
    rows = np.arange(len(task.arm))
    return task.in_own_arm(learner.fit(task, rows, rows).predict())[0, 0]


def test_the_offset_undoes_what_a_rows_residual_adds_through_the_ridges():
    task = noise()
    learner = Gam().tune(task)
    offset, residual = (
        learner.basis(task).offset,
        task.outcome.y - fitted(learner, task),
    )
    rows, moves, step = np.arange(0, 200, 4), [], 1e-5
    for row in rows:
        y = task.outcome.y + step * (np.arange(200) == row)
        moved = replace(task, outcome=replace(task.outcome, y=y))
        # Only the ridges see the moved outcome.
        change = fitted(Gam().tune(moved), task) - fitted(learner, task)
        moves.append(change[row] / step * residual[row])
    # The formula takes the blocks one at a time, and holds the dispersion fixed.
    assert np.corrcoef(moves, -offset[rows])[0, 1] > 0.9
    assert np.dot(moves, residual[rows]) == pytest.approx(
        -offset[rows] @ residual[rows], rel=0.05
    )


def test_a_trial_keeps_few_useless_terms_and_a_real_product():
    kept = {False: 0, True: 0}
    for seed in range(5):
        task = noise(300, 8, seed)
        x = task.covariates.columns
        y = task.outcome.y + 0.5 * x[0] * x[1]
        for sparse in kept:
            own = replace(task, outcome=replace(task.outcome, y=y), sparse=sparse)
            pairs = Gam().tune(own).model.basis.pairs.tolist()
            assert [0, 1] in pairs
            kept[sparse] += len(pairs) - 1
    assert kept[True] < kept[False] / 3
