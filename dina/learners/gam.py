"""The default learner: one penalised additive model, with products, over all arms.

Each block of columns has its own ridge, set by Fellner-Schall updates. The updates
drive the ridge of a useless spline or product to infinity, and it is then dropped, so
that the folds and the bootstrap pay only for what the data support.
"""

from dataclasses import dataclass, replace

import numpy as np

from dina.constants import (
    FIRST_RIDGE,
    GAM_MARGIN,
    HEAVIEST_MAIN_RIDGE,
    LEAST_EFFECTIVE_DF,
    LEVEL_RIDGE,
    MOST_BASIS_COLUMNS,
    RIDGE_CAUTION,
    RIDGE_UPDATES,
    RULE_ROWS,
    TUNING_ROWS,
    WEAK_RIDGE,
)
from dina.learners import rules
from dina.learners.base import Fit, Learner, PenalisedBasis, Task
from dina.learners.basis import Basis
from dina.learners.leaveout import leave_out
from dina.learners.linear import (
    Layout,
    LinearFit,
    design_effect,
    ridge_unit,
)
from dina.numerics.absorbed import Absorbed
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.columns import arm_contrasts
from dina.numerics.groups import sum_by
from dina.numerics.newton import Optimum, maximise
from dina.numerics.problem import Problem


@dataclass(frozen=True, eq=False)
class _Model:
    """A design with a ridge penalty for each block of columns, and for any fixed effects.

    Attributes
    ----------
    block, ceiling
        For each coefficient, its block and the upper bound on its penalty.
    """

    basis: Basis
    layout: Layout
    block: Ints
    ceiling: Floats
    ridge: Floats
    beta: Floats | None = None

    def select(self, keep: Bools) -> "_Model":
        layout, columns = self.layout, keep[: len(self.layout.feature)]
        return _Model(
            self.basis,
            Layout(self.basis, layout.feature[columns], layout.loading[:, columns]),
            self.block[keep],
            self.ceiling[keep],
            self.ridge[keep],
            None if self.beta is None else self.beta[:, keep],
        )

    def solve(self, problem: Problem, tolerance: float) -> Optimum:
        ridge = np.tile(self.ridge, problem.likelihood.predictors)
        problem = replace(problem, penalty=replace(problem.penalty, ridge=ridge))
        start = problem.penalty.centre if self.beta is None else self.beta
        solution = maximise(problem, np.reshape(start, (1, -1)), tolerance=tolerance)
        return Optimum(problem, solution)


@dataclass(frozen=True, eq=False)
class Gam(Learner):
    """An additive model with pairwise products, whose penalties are estimated from the data."""

    model: _Model | None = None
    name = "gam"
    penalised_linear = True

    def tune(self, task: Task) -> "Gam":
        task = task.thinned(TUNING_ROWS)
        model, optimum, rows = _smooth(task, _lay_out(task, Basis.linear(task)), 2)
        if len(model.basis.main_effects):
            basis = _widen(task, model, optimum, rows)
            model, _, _ = _smooth(task, _lay_out(task, basis), RIDGE_UPDATES)
        first = 1 + len(task.modifiers) + len(model.basis.main_effects)
        basis, feature = model.basis.prune(model.layout.feature, first)
        layout = Layout(basis, feature, model.layout.loading)
        return Gam(replace(model, basis=basis, layout=layout))

    def find_rules(self, task: Task) -> Floats | None:
        assert self.model is not None
        main_effects, some = self.model.basis.main_effects, task.thinned(RULE_ROWS)
        if not len(main_effects):
            return None
        rows = np.arange(len(some.arm))
        fit, main = self.fit(some, rows, rows), self.model.layout.feature - 1
        linear = np.flatnonzero((main >= 0) & (main < len(main_effects)))
        slopes = fit.coefficients(None)[0][:, linear]

        def with_index(one: Task) -> Floats:
            # A threshold on a points score is one on the propensity's linear index.
            z = main_effects(one, np.arange(len(one.arm)))
            return np.vstack([z, slopes @ z[main[linear]]])

        return rules.find_rules(fit, with_index(some), lambda: with_index(task))

    def fit(self, task: Task, train: Ints, test: Ints) -> LinearFit:
        assert self.model is not None
        optimum = self.model.solve(self.model.layout.problem(task, train), 1e-3)
        return LinearFit(
            task, self.model.layout, train, test, optimum, margin=GAM_MARGIN
        )

    def leave_out(self, task: Task) -> Fit:
        every = np.arange(len(task.arm))
        return leave_out(self.fit(task, np.flatnonzero(task.weights), every))

    def basis(self, task: Task) -> PenalisedBasis:
        assert self.model is not None
        layout, absorbed = self.model.layout, task.covariates.absorbed
        keep = np.ones(len(self.model.ridge), dtype=bool)
        keep[: len(layout.feature)] = _shared(layout) & (layout.feature > 0)
        model = self.model.select(keep)
        x = model.layout.columns(task, np.arange(len(task.arm)))
        factor = Absorbed(absorbed.codes, absorbed.levels) if absorbed else None
        # The constant comes first, and has the weak ridge.
        weak, last = self.model.ridge[[0, -1]]
        return PenalisedBasis(x, model.ridge[: len(x)], weak, factor, last)


def _shared(layout: Layout) -> Bools:
    return (layout.loading == 1).all(axis=0)


def _lay_out(task: Task, basis: Basis) -> _Model:
    """List the columns that the arms share, their interactions with arm, and fixed effects."""
    modifiers = 1 + np.flatnonzero(np.ptp(task.modifiers, axis=1) > 0)
    main_effects = 1 + len(task.modifiers) + np.arange(len(basis.main_effects))
    shared, same = np.ones((task.arms, 1)), 1 + len(task.modifiers) + len(main_effects)
    levels = HEAVIEST_MAIN_RIDGE if task.randomised else task.response.level_ridge
    # Each entry is a block: its features, their loadings by arm, and its ceiling.
    blocks: list[tuple[Ints, Floats, float]] = [
        (np.zeros(1, dtype=int), shared, WEAK_RIDGE)
    ]
    for block in np.unique(basis.main_effects.block):
        most = (
            HEAVIEST_MAIN_RIDGE if block < len(basis.main_effects.numbers) else levels
        )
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
    return _Model(basis, Layout(basis, feature, loading), block, ceiling, ridge)


def _widen(task: Task, model: _Model, optimum: Optimum, rows: float) -> Basis:
    assert model.beta is not None
    problem, main = optimum.problem, model.layout.feature - 1 - len(task.modifiers)
    shared = (main >= 0) & _shared(model.layout)
    # A contrast is left out, and the size of a coefficient weighed by its column's.
    size = np.square(model.beta[:, : len(main)]).sum(axis=0)
    size *= np.square(problem.x) @ task.weights
    strength = sum_by(size[shared], main[shared], len(model.basis.main_effects))
    u = problem.predictor(optimum.solution.beta)
    residual = problem.likelihood.residual(u, problem.weights)[0]
    room = min(int(rows / 3 + 1e-6), MOST_BASIS_COLUMNS // len(residual))
    strength /= max(strength.max(), 1e-300)
    return model.basis.widen(task, strength, residual, rows + 1e-6, room)


def _smooth(task: Task, model: _Model, updates: int) -> tuple[_Model, Optimum, float]:
    """Alternate between fitting the coefficients and Fellner-Schall updates of the penalties.

    Returns the model, its last fit, and the effective sample size.
    """
    problem = model.layout.problem(task, np.arange(len(task.arm)))
    likelihood, k = problem.likelihood, problem.likelihood.predictors
    effect, first_unit = ridge_unit(problem, task.outcome)
    model = replace(model, ridge=model.ridge * first_unit)
    # With about as many main effects as rows, each one's own ridge would overfit.
    crowding = len(model.basis.main_effects.numbers) * effect / task.weights.sum()
    start = problem.predictor(np.atleast_2d(problem.penalty.centre))
    least = crowding**2 / 2 * likelihood.curvature(start, problem.weights).sum() / k
    for update in range(updates):
        optimum = model.solve(problem, 0.1)
        beta, inverse = (
            optimum.solution.beta.reshape(k, -1),
            optimum.variances().reshape(k, -1),
        )
        edf = np.bincount(model.block, (1 - model.ridge * inverse).sum(axis=0))
        distance = beta - np.reshape(problem.penalty.centre, beta.shape)
        size = np.bincount(model.block, np.square(distance).sum(axis=0))
        effect, dispersion = _dispersion(task, optimum, edf.sum())
        wanted = RIDGE_CAUTION * dispersion * edf / np.maximum(size, 1e-100)
        # On the identity link a prior scales with the noise, and the dispersion cancels.
        unit = effect if likelihood.quadratic else max(dispersion, 1e-4 * first_unit)
        ridge = np.clip(wanted[model.block], WEAK_RIDGE * unit, model.ceiling * unit)
        fixed = model.ceiling <= LEVEL_RIDGE
        ridge = np.where(fixed, model.ceiling * unit, np.maximum(ridge, least))
        model = replace(model, ridge=ridge, beta=beta)
        keep = np.isfinite(model.ceiling) | (edf[model.block] > LEAST_EFFECTIVE_DF)
        if update >= 2 and not keep.all():
            centre = np.reshape(problem.penalty.centre, beta.shape)[:, keep].ravel()
            penalty = replace(problem.penalty, centre=centre)
            problem = replace(
                problem, x=problem.x[keep[: len(problem.x)]], penalty=penalty
            )
            model = model.select(keep)
    return model, optimum, float(task.weights.sum() / effect)


def _dispersion(task: Task, optimum: Optimum, edf: float) -> tuple[float, float]:
    """Give the design effect, and the scores' variance over the model-based one."""
    problem, outcome = optimum.problem, task.outcome
    u = problem.predictor(optimum.solution.beta)
    residual = problem.likelihood.residual(u, problem.weights)[0]
    effect = design_effect(residual, outcome)
    if not problem.likelihood.dispersed:
        return effect, effect
    curvature = problem.likelihood.curvature(u, problem.weights).sum()
    pearson = (np.square(residual) / outcome.weights).sum() / max(curvature, 1e-300)
    sets = 0 if outcome.strata is None else outcome.strata.max() + 1
    left = 1 - (edf + sets) * effect / outcome.weights.sum()
    return effect, float(effect * pearson / max(left, 0.1))
