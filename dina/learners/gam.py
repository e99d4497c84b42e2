"""The default learner: one penalised additive model, with products, over all arms."""

from dataclasses import dataclass, replace

import numpy as np

from dina.constants import (
    FIRST_RIDGE,
    GAM_MARGIN,
    HEAVIEST_MAIN_RIDGE,
    MOST_BASIS_COLUMNS,
    RIDGE_UPDATES,
    TRIAL_MAIN_RIDGE,
    TUNING_ROWS,
    WEAK_RIDGE,
)
from dina.learners.base import FittedLearner, Learner, PenalisedBasis, Task
from dina.learners.basis import Basis
from dina.learners.leaveout import leave_out
from dina.learners.linear import Layout, LinearFit
from dina.learners.smoothing import RidgeModel, own_influence, smooth
from dina.learners.thresholds import rules
from dina.learners.thresholds.constants import RULE_ROWS
from dina.numerics.absorbed import Absorbed
from dina.numerics.arrays import Floats, Ints
from dina.numerics.columns import arm_contrasts
from dina.numerics.groups import sum_by
from dina.numerics.newton import Optimum


@dataclass(frozen=True, eq=False)
class Gam(Learner):
    """An additive model with pairwise products, whose penalties are estimated from the data.

    Attributes
    ----------
    offset
        Once tuned to a task with arms, that of `PenalisedBasis`.
    """

    model: RidgeModel | None = None
    offset: Floats | None = None
    name = "gam"
    penalised_linear = True

    def tune(self, task: Task) -> "Gam":
        counts, seen, offset = task.outcome.counts, task.subsample(TUNING_ROWS), None
        task = task.observations(seen)
        model, optimum, rows = smooth(task, _lay_out(task, Basis.linear(task)), 1)
        if len(model.basis.main_effects):
            basis = _widen(task, model, optimum, rows)
            model, optimum, _ = smooth(task, _lay_out(task, basis), RIDGE_UPDATES)
            if task.arms > 1:
                moves = own_influence(task, model, optimum)
                offset = -sum_by(moves, seen, len(counts)) / counts
        first = 1 + len(task.modifiers) + len(model.basis.main_effects)
        basis, feature = model.basis.prune(model.layout.feature, first)
        layout = Layout(basis, feature, model.layout.loading)
        return Gam(replace(model, basis=basis, layout=layout), offset)

    def find_rules(self, task: Task) -> Floats | None:
        assert self.model is not None
        main_effects, some = self.model.basis.main_effects, task.thinned(RULE_ROWS)
        if not len(main_effects):
            return None

        def columns(part: Task) -> Floats:
            # A clinical score is linear in the values as recorded, however skewed.
            rows = np.arange(len(part.arm))
            originals = main_effects.original_columns(part, rows)
            return np.vstack([main_effects(part, rows), originals])

        rows = np.arange(len(some.arm))
        regions = rules.find_rules(self.fit(some, rows, rows), columns(some))
        if regions is None:
            return None
        return regions.indicators(regions.margins(columns(task)) > 0)

    def fit(self, task: Task, train: Ints, test: Ints) -> LinearFit:
        assert self.model is not None
        optimum = self.model.solve(self.model.layout.problem(task, train), 1e-3)
        return LinearFit(
            task, self.model.layout, train, test, optimum, margin=GAM_MARGIN
        )

    def leave_out(self, task: Task) -> FittedLearner:
        every = np.arange(len(task.arm))
        return leave_out(self.fit(task, np.flatnonzero(task.weights), every))

    def basis(self, task: Task) -> PenalisedBasis:
        assert self.model is not None
        layout, absorbed = self.model.layout, task.covariates.absorbed
        keep = self.model.shared
        keep[: len(layout.feature)] &= layout.feature > 0
        model = self.model.select(keep)
        x = model.layout.columns(task, np.arange(len(task.arm)))
        factor = Absorbed(absorbed.codes, absorbed.levels) if absorbed else None
        # The constant comes first, and has the weak ridge.
        weak, last = self.model.ridge[[0, -1]]
        return PenalisedBasis(x, model.ridge[: len(x)], weak, factor, last, self.offset)


def _lay_out(task: Task, basis: Basis) -> RidgeModel:
    """List the columns that the arms share, their interactions with arm, and fixed effects."""
    modifiers = 1 + np.flatnonzero(np.ptp(task.modifiers, axis=1) > 0)
    main_effects = 1 + len(task.modifiers) + np.arange(len(basis.main_effects))
    shared, same = np.ones((task.arms, 1)), 1 + len(task.modifiers) + len(main_effects)
    numbers = TRIAL_MAIN_RIDGE if task.sparse else HEAVIEST_MAIN_RIDGE
    levels = numbers if task.randomised else task.response.level_ridge
    # Each entry is a block: its features, their loadings by arm, and its ceiling.
    blocks: list[tuple[Ints, Floats, float]] = [
        (np.zeros(1, dtype=int), shared, WEAK_RIDGE)
    ]
    for block in np.unique(basis.main_effects.block):
        most = numbers if block < len(basis.main_effects.numbers) else levels
        blocks.append((main_effects[basis.main_effects.block == block], shared, most))
    for size in basis.optional:
        blocks.append((same + np.arange(size), shared, np.inf))
        same += size
    if task.arms > 1:
        contrasts, common = (
            arm_contrasts(task.arms),
            main_effects[basis.main_effects.common],
        )
        blocks.append((np.append(0, modifiers), contrasts, WEAK_RIDGE))
        if 0 < len(common) * (task.arms - 1) <= MOST_BASIS_COLUMNS:
            blocks.append((common, contrasts, np.inf))
    feature = np.concatenate([np.tile(f, by.shape[1]) for f, by, _ in blocks])
    loading = np.hstack([np.repeat(by, len(f), axis=1) for f, by, _ in blocks])
    absorbed = task.covariates.absorbed
    sizes = [len(f) * by.shape[1] for f, by, _ in blocks]
    sizes.append(absorbed.levels if absorbed else 0)
    ceiling = np.repeat([*(most for *_, most in blocks), levels], sizes)
    block = np.repeat(np.arange(len(sizes)), sizes)
    ridge = np.where(np.isinf(ceiling), FIRST_RIDGE, np.minimum(ceiling, 1.0))
    layout = Layout(basis, feature, loading)
    return RidgeModel(basis, layout, block, ceiling, ridge, np.zeros(len(ridge)))


def _widen(task: Task, model: RidgeModel, optimum: Optimum, rows: float) -> Basis:
    assert model.beta is not None
    problem, main = optimum.problem, model.layout.feature - 1 - len(task.modifiers)
    shared = (main >= 0) & model.shared[: len(main)]
    # A contrast is left out, and the size of a coefficient weighed by its column's.
    size = np.square(model.beta[:, : len(main)]).sum(axis=0)
    size *= np.square(problem.x) @ task.weights
    strength = sum_by(size[shared], main[shared], len(model.basis.main_effects))
    residual = problem.likelihood.residual(optimum.predictor, problem.weights)[0]
    room = min(int(rows / 3 + 1e-6), MOST_BASIS_COLUMNS // len(residual))
    strength /= max(strength.max(), 1e-300)
    return model.basis.widen(task, strength, residual, rows + 1e-6, room)
