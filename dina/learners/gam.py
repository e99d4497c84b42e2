"""The default learner: one penalised additive model, with products, over all arms.

Each block of columns has its own ridge, set by Fellner-Schall updates. The updates
drive the ridge of a useless spline or product to infinity, and it is then dropped, so
that the folds and the bootstrap pay only for what the data support.
"""

from dataclasses import dataclass, replace

import numpy as np

from dina.arrays import Bools, Floats, Ints, sum_by
from dina.learners.base import Learner, Task
from dina.learners.basis import Basis
from dina.learners.linear import Layout, LinearFit
from dina.numerics.columns import arm_contrasts
from dina.numerics.newton import Guide, Problem, maximise

_TUNING_ROWS = 50_000
_MOST_COEFFICIENTS = 600
_UPDATES = 6
# A ridge is the precision of a prior on the link scale, for a standardised column.
_LIGHT = 0.1
# Main effects are the likeliest confounders, so they are never shrunk far.
_HEAVIEST_MAIN = 16.0
# Asks somewhat more evidence of a block than its marginal likelihood would.
_CAUTION = 1.5
_LEAST_FREEDOM = 0.1


@dataclass(frozen=True, eq=False)
class _Model:
    """A layout with a ridge for each block of its columns.

    Attributes
    ----------
    block, ceiling
        For each column, its block and the most that its ridge may be.
    """

    layout: Layout
    block: Ints
    ceiling: Floats
    ridge: Floats
    beta: Floats | None = None

    def select(self, keep: Bools) -> "_Model":
        feature, loading = self.layout.feature[keep], self.layout.loading[:, keep]
        return _Model(
            replace(self.layout, feature=feature, loading=loading),
            self.block[keep],
            self.ceiling[keep],
            self.ridge[keep],
            None if self.beta is None else self.beta[:, keep],
        )

    def solve(self, problem: Problem, tolerance: float) -> Guide:
        ridge = np.tile(self.ridge, problem.likelihood.predictors)
        problem = replace(problem, penalty=replace(problem.penalty, ridge=ridge))
        start = problem.penalty.centre if self.beta is None else self.beta
        solution = maximise(problem, np.reshape(start, (1, -1)), tolerance=tolerance)
        return Guide(problem, solution)


@dataclass(frozen=True, eq=False)
class Gam(Learner):
    """Splines and products, penalised as far as the data ask."""

    model: _Model | None = None
    name = "gam"
    quick = True

    def tune(self, task: Task) -> "Gam":
        rows = np.flatnonzero(task.weights)
        if len(rows) > _TUNING_ROWS:
            rng = np.random.default_rng(0)
            rows = np.sort(rng.choice(rows, _TUNING_ROWS, replace=False))
        task = task.take(rows)
        basis = Basis.linear(task)
        model, guide = _smooth(task, _lay_out(task, basis), updates=2)
        if len(task.covariates):
            basis = _widen(task, basis, model, guide)
            model, _ = _smooth(task, _lay_out(task, basis), _UPDATES)
        first = 1 + len(task.modifiers) + len(basis.mains.block)
        basis, feature = basis.prune(model.layout.feature, first)
        return Gam(replace(model, layout=Layout(basis, feature, model.layout.loading)))

    def fit(self, task: Task, train: Ints, test: Ints) -> LinearFit:
        assert self.model is not None
        guide = self.model.solve(self.model.layout.problem(task, train), 1e-3)
        return LinearFit(task, self.model.layout, train, test, guide, margin=2)


def _lay_out(task: Task, basis: Basis) -> _Model:
    """List the shared columns, then those by which the arms differ."""
    modifiers = 1 + np.flatnonzero(np.ptp(task.modifiers, axis=1) > 0)
    mains = 1 + len(task.modifiers) + np.arange(len(basis.mains.block))
    shared, same = np.ones((task.arms, 1)), 1 + len(task.modifiers) + len(mains)
    # Each entry is a block: its features, their loadings by arm, and its ceiling.
    blocks: list[tuple[Ints, Floats, float]] = [
        (np.zeros(1, dtype=int), shared, _LIGHT)
    ]
    blocks += [
        (mains[basis.mains.block == block], shared, _HEAVIEST_MAIN)
        for block in np.unique(basis.mains.block)
    ]
    for size in [len(spline.mixing) for spline in basis.splines] + [1] * len(
        basis.pairs
    ):
        blocks.append((same + np.arange(size), shared, np.inf))
        same += size
    if task.arms > 1:
        contrasts = arm_contrasts(task.arms)
        blocks.append((np.append(0, modifiers), contrasts, _LIGHT))
        if 0 < len(mains) * (task.arms - 1) <= _MOST_COEFFICIENTS:
            blocks.append((mains, contrasts, np.inf))
    feature = np.concatenate([np.tile(f, by.shape[1]) for f, by, _ in blocks])
    loading = np.hstack([np.repeat(by, len(f), axis=1) for f, by, _ in blocks])
    sizes = [len(f) * by.shape[1] for f, by, _ in blocks]
    ceiling = np.repeat([most for *_, most in blocks], sizes)
    block = np.repeat(np.arange(len(blocks)), sizes)
    ridge = np.where(np.isinf(ceiling), 30.0, np.minimum(ceiling, 1.0))
    return _Model(Layout(basis, feature, loading), block, ceiling, ridge)


def _widen(task: Task, basis: Basis, model: _Model, guide: Guide) -> Basis:
    assert model.beta is not None
    problem, count = guide.problem, len(basis.mains.block)
    main = model.layout.feature - 1 - len(task.modifiers)
    shared = (main >= 0) & (model.layout.loading == 1).all(axis=0)
    # A contrast is left out, and the size of a coefficient weighed by its column's.
    size = np.square(model.beta).sum(axis=0) * np.square(problem.x).mean(axis=1)
    strength = np.bincount(main[shared], size[shared], count)
    u = problem.predictor(guide.solution.beta)
    residual = problem.likelihood.residual(u, problem.weights)[0]
    room = min(len(task.arm) // 3, _MOST_COEFFICIENTS // len(residual))
    return basis.widen(task, strength / max(strength.max(), 1e-300), residual, room)


def _smooth(task: Task, model: _Model, updates: int) -> tuple[_Model, Guide]:
    """Alternate between the coefficients and the ridges."""
    problem = model.layout.problem(task, np.arange(len(task.arm)))
    likelihood, k = problem.likelihood, problem.likelihood.predictors
    scale = 1.0
    if likelihood.dispersed and not likelihood.quadratic:
        # The outcome's units are free, and the first ridges must follow them.
        y = task.outcome.y
        scale = float(np.square(y) @ task.weights / (y @ task.weights))
        model = replace(model, ridge=model.ridge * scale)
    for update in range(updates):
        guide = model.solve(problem, 0.1)
        beta = guide.solution.beta.reshape(k, -1)
        inverse = np.linalg.inv(guide.solution.information).diagonal().reshape(k, -1)
        freedom = np.bincount(model.block, (1 - model.ridge * inverse).sum(axis=0))
        distance = beta - np.reshape(problem.penalty.centre, beta.shape)
        size = np.bincount(model.block, np.square(distance).sum(axis=0))
        dispersion = _dispersion(task, guide, freedom.sum())
        wanted = _CAUTION * dispersion * freedom / np.maximum(size, 1e-100)
        # On the identity link a prior scales with the noise, and the dispersion cancels.
        unit = 1.0 if likelihood.quadratic else max(dispersion, 1e-4 * scale)
        ridge = np.clip(wanted[model.block], _LIGHT * unit, model.ceiling * unit)
        model = replace(model, ridge=ridge, beta=beta)
        keep = np.isfinite(model.ceiling) | (freedom[model.block] > _LEAST_FREEDOM)
        if update >= 2 and not keep.all():
            centre = np.reshape(problem.penalty.centre, beta.shape)[:, keep].ravel()
            penalty = replace(problem.penalty, centre=centre)
            problem = replace(problem, x=problem.x[keep], penalty=penalty)
            model = model.select(keep)
    return model, guide


def _dispersion(task: Task, guide: Guide, freedom: float) -> float:
    """Estimate how much more the scores vary than the information says."""
    problem, rows = guide.problem, len(task.arm)
    if problem.likelihood.dispersed:
        dispersion = guide.dispersion * rows / max(rows - freedom, 0.1 * rows)
    else:
        dispersion = float(np.square(task.weights).sum() / task.weights.sum())
    if task.cluster is not None:
        u = problem.predictor(guide.solution.beta)
        residual = problem.likelihood.residual(u, problem.weights)[0]
        together = np.square(sum_by(residual, task.cluster)).sum()
        dispersion *= max(together / max(np.square(residual).sum(), 1e-300), 1.0)
    return dispersion
