"""The partially linear outcome model, ``eta_t = b(z)' theta + x' gamma + x' beta_t``.

The covariates' basis b has its learner's ridges. The modifiers x are not penalised, so
that without covariates this is the textbook model. It is equation (N2) of the methods.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress
from typing import Self

import numpy as np

from dina.constants import (
    LEAVE_OUT_MARGIN,
    MOST_LEVERAGE,
    TRACE_RIDGE,
    UNDETERMINED_SHARE,
)
from dina.estimation.folds import resampled_units, with_small_sets
from dina.families.base import Family, Response
from dina.learners.base import PenalisedBasis
from dina.numerics.arrays import Bools, Floats, Ints, chunks, take
from dina.numerics.columns import gram, whitener
from dina.numerics.groups import column_means, sum_by, unit_shares
from dina.numerics.hat import Hat
from dina.numerics.newton import Optimum, maximise
from dina.numerics.penalties import Penalty
from dina.numerics.problem import Problem
from dina.numerics.sample import Outcome, Sample

_ROWS_FOR_A_START = 10_000


@dataclass(frozen=True, eq=False)
class OutcomeModel:
    """The model, fitted to all the rows.

    Attributes
    ----------
    to_effects
        Takes all the coefficients to those of the effect, arm by arm.
    offsets
        ``(arms, rows)``: what each arm's offset adds to that of the row's own arm.
    to_main_effects, kept
        The combinations of a constant and the modifiers, and the columns of the basis, in use.
    """

    sample: Sample
    optimum: Optimum
    to_effects: Floats
    offsets: Floats | None
    to_main_effects: Floats
    kept: Bools

    @classmethod
    def fit(
        cls,
        sample: Sample,
        family: Family,
        basis: PenalisedBasis | None = None,
        offsets: Floats | None = None,
        null: Floats | None = None,
    ) -> Self:
        """Maximise the penalised likelihood.

        Parameters
        ----------
        offsets
            By arm, in place of the outcome's own.
        null
            ``(columns, coefficients)``: the effect is restricted to these combinations of its
            coefficients. The modifiers all keep their main effects.
        """
        outcome, rows, x = sample.outcome, len(sample), sample.modifiers
        basis = basis or PenalisedBasis(np.empty((0, rows)), np.empty(0))
        likelihood, weights = family.likelihood(outcome), outcome.weights
        offset = (
            outcome.offset
            if offsets is None
            else sample.in_own_arm(offsets[None])[0, 0]
        )

        # Orthonormal columns keep the trace ridge harmless whatever the modifiers' scales.
        products = gram(x, weights) / weights.sum()
        white = whitener(products)
        to_main_effects = main_effects(x, weights, likelihood.sets)
        unspanned = ~_spanned(basis.x, x, white, weights)
        each_arm = np.eye(sample.arms - 1)
        axes = np.kron(each_arm, white)
        if null is not None:
            axes = whitener(null @ np.kron(each_arm, products) @ null.T) @ null
        effects = len(axes)
        z = np.zeros((effects + len(to_main_effects) + unspanned.sum(), rows))
        for arm, block in enumerate(np.hsplit(axes, sample.arms - 1), start=1):
            used, treated = np.flatnonzero(block.any(axis=1)), sample.arm == arm
            for some in chunks(rows, len(x)):
                z[used, some] += block[used] @ x[:, some] * treated[some]
        free = effects + len(to_main_effects)
        np.matmul(to_main_effects[:, 1:], x, out=z[effects:free])
        z[effects:free] += to_main_effects[:, :1]
        # One at a time, since selecting them all would copy the basis.
        for place, column in zip(z[free:], compress(basis.x, unspanned), strict=True):
            place[:] = column

        others = None if offsets is None else offsets - np.asarray(offset)
        if basis.offset is not None and (unspanned.any() or basis.factor):
            offset = basis.offset if offset is None else offset + basis.offset
        problem = Problem(
            likelihood, z, weights[None, None], offset, factor=basis.factor
        )
        start: Floats = np.zeros(problem.size)
        if likelihood.sets is None:
            constant = z[effects:free] @ weights / weights.sum()
            start[effects:free] = constant * likelihood.intercept(offset, weights)
        information = likelihood.curvature(
            problem.predictor(start[None]), problem.weights
        )
        ridge = np.concatenate(
            [np.zeros(free), basis.ridge[unspanned], basis.level_ridges]
        )
        ridge += TRACE_RIDGE * max(float(information.sum()), 1e-8)
        problem = replace(problem, penalty=Penalty(ridge, start))

        to_effects = np.zeros(((sample.arms - 1) * len(x), problem.size))
        to_effects[:, :effects] = axes.T
        optimum = Optimum(
            problem, maximise(problem, rough_start(problem, family, outcome))
        )
        return cls(sample, optimum, to_effects, others, to_main_effects, unspanned)

    @property
    def beta(self) -> Floats:
        """Give the coefficients of the effect."""
        return self.to_effects @ self.optimum.solution.beta[0]

    @property
    def to_slopes(self) -> Floats:
        """Give the matrix that takes all the coefficients to the modifiers' main effects."""
        first, slopes = (
            int(self.to_effects.any(axis=0).sum()),
            self.to_main_effects[:, 1:],
        )
        return slopes.T @ np.eye(len(slopes), self.optimum.problem.size, first)

    @cached_property
    def covariate_df(self) -> float:
        """Give the effective degrees of freedom of the basis and of any absorbed factor."""
        problem = self.optimum.problem
        first = len(problem.x) - int(self.kept.sum())
        if first == problem.size:
            return 0.0
        shrunk = problem.ridge * self.optimum.variances()
        return max(float((1 - shrunk[first:]).sum()), 0.0)

    @cached_property
    def hat(self) -> Hat:
        """Give the hat matrix (H1)."""
        return Hat.of(self.optimum.problem, self.optimum.predictor)

    @cached_property
    def undetermined(self) -> Floats:
        """Give orthonormal directions in which the effect is undefined or infinite (S1)."""
        return self._undetermined(self.optimum.solve)

    @property
    def aliased(self) -> Floats:
        """Give those in which it is undefined: no outcomes could determine it."""
        problem = self.optimum.problem
        constant = problem.predictor(np.atleast_2d(problem.penalty.centre))
        return self._undetermined(partial(problem.solve, u=constant))

    def _undetermined(self, solve: Callable[[Floats], Floats]) -> Floats:
        problem, size = self.optimum.problem, int(self.to_effects.any(axis=0).sum())
        inverse = solve(np.eye(size, problem.size))[:, :size]
        shares, axes = np.linalg.eigh(inverse * problem.ridge[0])
        # The Gram matrix undoes the whitening, even where one frame's modifiers are aliased.
        products = gram(
            self.sample.modifiers, self.sample.weights / self.sample.outcome.size
        )
        known = np.kron(np.eye(self.sample.arms - 1), products)
        known = known @ self.to_effects[:, :size] @ axes
        # What is estimable is all that is orthogonal to the result.
        known = known[:, shares <= UNDETERMINED_SHARE]
        return np.linalg.qr(known, mode="complete")[0][:, known.shape[1] :].T

    @cached_property
    def sandwich(self) -> tuple[Hat, Floats, Floats]:
        """Give the hat matrix, the adjusted residuals, and the covariance in its coordinates."""
        problem, u, units = (
            self.optimum.problem,
            self.optimum.predictor,
            resampled_units(self.sample.outcome),
        )
        hat = self.hat
        residual = hat.whitened(problem.likelihood.residual(u, problem.weights)[0, 0])
        frequency = self.sample.outcome.frequency
        residual = hat.blocks(self.sample.cluster, frequency).adjusted(residual)
        scores = hat.q()
        scores *= residual
        by_unit = unit_shares(scores, units, frequency)
        return hat, unit_shares(residual, None, frequency), gram(by_unit)

    def columns(self, arm: int, rows: slice) -> Floats:
        """Give the columns that some rows would have in an arm."""
        size, x = int(self.to_effects.any(axis=0).sum()), self.sample.modifiers[:, rows]
        effects = self.to_effects[:, :size].reshape(self.sample.arms - 1, len(x), size)
        effect_columns = effects[arm - 1].T @ x * (arm > 0)
        return np.vstack([effect_columns, self.optimum.problem.x[size:, rows]])

    def columns_of(self, x: Floats, basis: PenalisedBasis) -> Floats:
        """Give the ``(arms, columns, rows)`` of other rows, from their modifiers and basis."""
        size, arms = int(self.to_effects.any(axis=0).sum()), self.sample.arms
        main = self.to_main_effects[:, :1] + self.to_main_effects[:, 1:] @ x
        columns = np.zeros((arms, len(self.optimum.problem.x), x.shape[1]))
        columns[1:, :size] = (
            self.to_effects[:, :size].reshape(arms - 1, len(x), size).mT @ x
        )
        columns[:, size:] = np.vstack([main, basis.x[self.kept]])
        return columns

    def predict(self, weights: Floats | None = None) -> Floats:
        """Give ``(replicates, arms, rows)`` natural parameters, refitted if given weights."""
        problem, beta = self.optimum.problem, self.optimum.solution.beta
        if weights is not None:
            beta = maximise(
                replace(problem, weights=weights), warm_start=self.optimum
            ).beta
        return self._under_each_arm(problem.predictor(beta), beta)

    def left_out(self) -> Floats:
        """Predict as if each row's unit had been left out, with the effect as it is (L1)."""
        problem, u, hat = self.optimum.problem, self.optimum.predictor, self.hat
        residual = hat.whitened(problem.likelihood.residual(u, problem.weights)[0, 0])
        outcome = self.sample.outcome
        # A matched set goes whole. Its intercept would else move against the row that left.
        blocks = hat.blocks(with_small_sets(outcome.unit, outcome), outcome.frequency)
        moved = u - hat.whitened(blocks.left_out(residual, MOST_LEVERAGE) - residual)
        if not problem.likelihood.quadratic:
            moved = np.clip(
                moved, u.min() - LEAVE_OUT_MARGIN, u.max() + LEAVE_OUT_MARGIN
            )
        return self._under_each_arm(moved, self.optimum.solution.beta)

    def _under_each_arm(self, own_arm_eta: Floats, beta: Floats) -> Floats:
        sample = self.sample
        effects = (beta @ self.to_effects.T).reshape(len(beta), sample.arms - 1, -1)
        eta: Floats = np.zeros((len(beta), sample.arms, len(sample)))
        np.matmul(effects, sample.modifiers, out=eta[:, 1:])
        eta += own_arm_eta - sample.in_own_arm(eta)
        return eta if self.offsets is None else eta + self.offsets


def rough_start(problem: Problem, response: Response, outcome: Outcome) -> Floats:
    """Start at the penalty's centre, or at a subsample's fit, which halves a large fit's passes."""
    centre = np.full((1, problem.size), problem.penalty.centre)
    stride = len(outcome.y) // _ROWS_FOR_A_START
    if stride <= 4 or problem.likelihood.quadratic:
        return centre
    rows, factor = np.arange(0, len(outcome.y), stride), problem.factor
    part = Problem(
        response.likelihood(outcome.take(rows)),
        take(problem.x, rows),
        take(problem.weights, rows),
        None if problem.offset is None else take(problem.offset, rows),
        replace(problem.penalty, ridge=problem.ridge + 1),
        factor and replace(factor, codes=factor.codes[rows]),
    )
    return maximise(part, centre, tolerance=0.1).beta


def main_effects(x: Floats, weights: Floats, sets: Ints | None) -> Floats:
    """Give orthonormal combinations of a constant and `x`, less what sets would absorb."""
    shares, ones = weights / weights.sum(), np.ones((1, 1))
    mean = (x @ shares)[:, None]
    white = whitener(np.block([[ones, mean.T], [mean, gram(x, shares)]]))
    if sets is None:
        return white
    sizes = sum_by(shares, sets)
    means = np.vstack([sizes > 0, column_means(x, shares, sets)])
    between, axes = np.linalg.eigh(gram(white @ means, sizes))
    return axes[:, between < 1 - 1e-10].T @ white


def _spanned(basis: Floats, x: Floats, white: Floats, weights: Floats) -> Bools:
    """Mark the columns that the modifiers span. Their ridges would hold them at zero."""
    shares = weights / weights.sum()
    products, squares = np.zeros((len(x), len(basis))), np.zeros(len(basis))
    for rows in chunks(len(shares), len(basis)):
        weighted = basis[:, rows] * shares[rows]
        products += x[:, rows] @ weighted.T
        squares += np.vecdot(weighted, basis[:, rows])
    spanned: Bools = np.square(white @ products).sum(axis=0) >= (1 - 1e-12) * squares
    return spanned
