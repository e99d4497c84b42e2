"""Choose a ridge for each block of columns, by Fellner-Schall updates (N3).

The updates drive the ridge of a useless spline or product to infinity, and it is then dropped,
so that the folds and the bootstrap pay only for what the data support.
"""

from dataclasses import dataclass, replace

import numpy as np

from dina.constants import (
    LEAST_EFFECTIVE_DF,
    LEAVE_OUT_MARGIN,
    LEVEL_RIDGE,
    RIDGE_CAUTION,
    WEAK_RIDGE,
)
from dina.learners.base import Task
from dina.learners.basis import Basis
from dina.learners.linear import Layout, design_effect, ridge_unit
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.groups import total_by
from dina.numerics.newton import Optimum, maximise
from dina.numerics.problem import Problem

# The ridges need only a rough fit.
_TOLERANCE = 0.1


@dataclass(frozen=True, eq=False)
class RidgeModel:
    """A design with a ridge penalty for each block of columns, and for any fixed effects.

    Attributes
    ----------
    block, ceiling
        For each coefficient, its block and the upper bound on its penalty. A block without a
        bound is optional, and may be dropped.
    elasticity
        By how many per cent each ridge would fall if its block's signal were one per cent larger.
    """

    basis: Basis
    layout: Layout
    block: Ints
    ceiling: Floats
    ridge: Floats
    elasticity: Floats
    beta: Floats | None = None

    @property
    def shared(self) -> Bools:
        """Mark the coefficients that are the same in every arm."""
        shared = np.ones(len(self.ridge), dtype=bool)
        shared[: len(self.layout.feature)] = (self.layout.loading == 1).all(axis=0)
        return shared

    def select(self, keep: Bools) -> "RidgeModel":
        """Keep some coefficients."""
        layout, columns = self.layout, keep[: len(self.layout.feature)]
        return RidgeModel(
            self.basis,
            Layout(self.basis, layout.feature[columns], layout.loading[:, columns]),
            self.block[keep],
            self.ceiling[keep],
            self.ridge[keep],
            self.elasticity[keep],
            None if self.beta is None else self.beta[:, keep],
        )

    def solve(self, problem: Problem, tolerance: float) -> Optimum:
        """Fit under these ridges, from the last coefficients."""
        ridge = np.tile(self.ridge, problem.likelihood.predictors)
        problem = replace(problem, penalty=replace(problem.penalty, ridge=ridge))
        start = problem.penalty.centre if self.beta is None else self.beta
        solution = maximise(problem, np.reshape(start, (1, -1)), tolerance=tolerance)
        return Optimum(problem, solution)


def smooth(
    task: Task, model: RidgeModel, updates: int
) -> tuple[RidgeModel, Optimum, float]:
    """Alternate between fitting the coefficients and updating the ridges.

    Returns the model, its fit, and the effective sample size.
    """
    problem = model.layout.problem(task, np.arange(len(task.arm)))
    likelihood, k = problem.likelihood, problem.likelihood.predictors
    effect, first_unit = ridge_unit(problem, task.outcome)
    model = replace(model, ridge=model.ridge * first_unit)
    # With about as many main effects as rows, each one's own ridge would overfit.
    crowding = len(model.basis.main_effects.numbers) * effect / task.weights.sum()
    start = problem.predictor(np.atleast_2d(problem.penalty.centre))
    least = crowding**2 / 2 * likelihood.curvature(start, problem.weights).sum() / k
    sizes, caution = k * np.bincount(model.block), _caution(task, model)
    optimum = model.solve(problem, _TOLERANCE)
    for update in range(updates):
        block, beta = model.block, optimum.solution.beta.reshape(k, -1)
        shrunk = model.ridge * optimum.variances().reshape(k, -1)
        centre = np.reshape(problem.penalty.centre, beta.shape)
        edf = np.bincount(block, (1 - shrunk).sum(axis=0))
        size = np.bincount(block, np.square(beta - centre).sum(axis=0))
        effect, dispersion = _dispersion(task, optimum, edf.sum())
        wanted = caution[block] * dispersion * (edf / np.maximum(size, 1e-100))[block]
        # On the identity link a prior scales with the noise, and the dispersion cancels.
        unit = effect if likelihood.quadratic else max(dispersion, 1e-4 * first_unit)
        ridge = np.clip(wanted, WEAK_RIDGE * unit, model.ceiling * unit)
        fixed = model.ceiling <= LEVEL_RIDGE
        ridge = np.where(fixed, model.ceiling * unit, np.maximum(ridge, least))
        # The derivative of this update (N5); a ridge at a bound stays there.
        elasticity = 2 + (1 - edf[block] / sizes[block]) * model.elasticity
        elasticity *= ridge == wanted
        model = replace(model, ridge=ridge, elasticity=elasticity, beta=beta)
        keep = np.isfinite(model.ceiling) | (edf[block] > LEAST_EFFECTIVE_DF)
        if update >= 2 and not keep.all():
            penalty = replace(problem.penalty, centre=centre[:, keep].ravel())
            problem = replace(
                problem, x=problem.x[keep[: len(problem.x)]], penalty=penalty
            )
            model = model.select(keep)
        optimum = model.solve(problem, _TOLERANCE)
    model = replace(model, beta=optimum.solution.beta.reshape(k, -1))
    return model, optimum, float(task.weights.sum() / effect)


def own_influence(task: Task, model: RidgeModel, optimum: Optimum) -> Floats:
    """Give how far each row's unit moved that row's predictor by moving the ridges (N6)."""
    problem, u, beta = optimum.problem, optimum.predictor, optimum.solution.beta[0]
    likelihood, moving = problem.likelihood, model.shared & (model.elasticity > 0)
    if not moving.any():
        return np.zeros(len(task.arm))
    blocks, first = np.unique(model.block[moving], return_index=True)
    by_block = (model.block == blocks[:, None]) * beta
    rates = (model.elasticity * model.ridge)[moving][first]
    rates /= np.square(by_block).sum(axis=1)
    directions = likelihood.centred(
        problem.times(optimum.solve(by_block)),
        likelihood.curvature(u, problem.weights)[0, 0],
    )
    residual = likelihood.residual(u, problem.weights)[0, 0]
    moves = rates @ (directions * total_by(directions * residual, task.outcome.unit))
    if likelihood.quadratic:
        return moves
    return np.clip(moves, -LEAVE_OUT_MARGIN, LEAVE_OUT_MARGIN)


def _caution(task: Task, model: RidgeModel) -> Floats:
    """Give each block the chi-squared, per column, that it needs to keep a finite ridge (N4)."""
    sizes = np.bincount(model.block)
    caution = np.full(len(sizes), RIDGE_CAUTION)
    optional = np.unique(model.block[np.isinf(model.ceiling)])
    if task.sparse and len(optional):
        # A term that cannot confound is worth only the precision that it brings.
        caution[optional] += np.log(len(optional)) / sizes[optional]
    return caution


def _dispersion(task: Task, optimum: Optimum, edf: float) -> tuple[float, float]:
    """Give the design effect, and the scores' variance over the model-based one."""
    problem, outcome, u = optimum.problem, task.outcome, optimum.predictor
    residual = problem.likelihood.residual(u, problem.weights)[0]
    effect = design_effect(residual, outcome)
    if not problem.likelihood.dispersed:
        return effect, effect
    curvature = problem.likelihood.curvature(u, problem.weights).sum()
    pearson = (np.square(residual) / outcome.weights).sum() / max(curvature, 1e-300)
    sets = 0 if outcome.strata is None else outcome.strata.max() + 1
    left = 1 - (edf + sets) * effect / outcome.weights.sum()
    return effect, float(effect * pearson / max(left, 0.1))
