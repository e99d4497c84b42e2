"""The hat matrix H of a penalised linear model, and its blocks, without forming it.

Vectors here are whitened: columns are multiplied by the root of the working weights, and
residuals divided by it. The equations are (H1) and (H2) of the methods.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from dina.constants import LEVERAGE_TOLERANCE
from dina.numerics.arrays import ALL, Floats, Ints, chunks, take
from dina.numerics.columns import gram, whitener
from dina.numerics.groups import (
    column_means,
    cross,
    mean_by,
    renumber,
    sum_by,
    total_by,
)
from dina.numerics.likelihoods import Likelihood
from dina.numerics.problem import Problem


class Hat:
    """``H = Q' Q`` for columns with ridges, plus a block for each level of some factors.

    Parameters
    ----------
    weights
        The working weights.
    factors
        Each factor's codes, and the ridge on its levels.
    """

    def __init__(
        self,
        x: Floats,
        weights: Floats,
        ridge: Floats | float = 0.0,
        factors: tuple[tuple[Ints, float], ...] = (),
    ) -> None:
        self.weights, self.root, self._x = weights, np.sqrt(weights), x
        self._means: list[tuple[Ints, Floats]] = []
        self._totals: list[tuple[Ints, Floats]] = []
        information = np.diag(np.broadcast_to(ridge, len(x)).astype(float))
        for codes, level_ridge in factors:
            means = column_means(x, weights, codes, level_ridge)
            for earlier, taken in self._means:
                for factor_means, level_means in zip(means, taken, strict=True):
                    factor_means -= mean_by(
                        level_means[earlier], weights, codes, level_ridge
                    )
            information += level_ridge * gram(means)
            self._means.append((codes, means))
            total = sum_by(weights, codes) + level_ridge
            self._totals.append((codes, np.where(total > 0, total, np.inf)))
        for rows in chunks(len(weights), len(x)):
            information += gram(self._centred(x[:, rows], rows), weights[rows])
        self._whiten = whitener(information)

    @classmethod
    def of(
        cls, problem: Problem, u: Floats, likelihood: Likelihood | None = None
    ) -> Self:
        """Take a problem's columns at the predictor `u`, by default with its likelihood."""
        likelihood, ridge = likelihood or problem.likelihood, problem.ridge
        factors = [] if likelihood.sets is None else [(likelihood.sets, 0.0)]
        if problem.factor:
            factors.append((problem.factor.codes, float(ridge[-1])))
        weights = likelihood.curvature(u, problem.weights)[0, 0]
        return cls(problem.x, weights, ridge[: len(problem.x)], tuple(factors))

    @property
    def columns(self) -> int:
        """Count the rows of Q."""
        return len(self._whiten)

    @property
    def rank(self) -> int:
        """Count the columns and levels that are not aliased, for a model without a penalty."""
        return round(self.leverage.sum()) + sum(len(total) for _, total in self._totals)

    @cached_property
    def leverage(self) -> Floats:
        """Give the diagonal of ``Q' Q``, which leaves out the factors' levels."""
        leverage = np.empty(len(self.root))
        for rows in chunks(len(leverage), len(self._x)):
            q = self.q(rows)
            leverage[rows] = np.einsum("jn,jn->n", q, q)
        return leverage

    def q(self, rows: slice = ALL) -> Floats:
        """Give Q in some rows."""
        q = self.coordinates(self._x[:, rows], rows)
        q *= self.root[rows]
        return q

    def coordinates(self, x: Floats, rows: slice = ALL) -> Floats:
        """Place other values of some rows' columns where the information is one."""
        return self._whiten @ self._centred(x, rows)

    def placed(self, x: Floats, levels: Sequence[Ints]) -> Floats:
        """Do the same for ``(any, columns, rows)`` of other rows, in these levels."""
        for codes, (_, means) in zip(levels, self._means, strict=True):
            x = x - take(means, codes)
        return self._whiten @ x

    def level_information(self, levels: Sequence[Ints]) -> list[Floats]:
        """Give the information on such levels."""
        return [
            total[codes] for codes, (_, total) in zip(levels, self._totals, strict=True)
        ]

    def whitened(self, residual: Floats) -> Floats:
        """Divide by the root of the working weights; zero where there is no weight."""
        return residual / np.where(self.root > 0, self.root, np.inf)

    def residuals(self, y: Floats) -> Floats:
        """Multiply by ``I - H``."""
        q = self.q()
        left = y - y @ q.T @ q
        for codes, total in self._totals:
            left -= take(sum_by(y * self.root, codes) / total, codes) * self.root
        return left

    def level_moves(self, y: Floats, units: Ints | None) -> Floats:
        """Give how far each row's unit moves that row's level of the last factor."""
        codes, total = self._totals[-1]
        cells = None if units is None else cross(units, codes)
        return total_by(y * self.root, cells) / total[codes]

    def width(self, units: Ints | None) -> int:
        """Count the coordinates that `projections` gives."""
        return len(self._whiten) + sum(
            int(c.max()) + 1 for _, c, _ in self._shared(units)
        )

    def projections(self, y: Floats, units: Ints | None) -> Floats:
        """Give ``(columns, width, units)`` vectors m with ``m_g' m_h = y_g' H_gh y_h``, g ≠ h."""
        owner = np.arange(len(self.root)) if units is None else units
        size, q = int(owner.max()) + 1, self.q()
        parts = [np.array([sum_by(q * column, units) for column in y])]
        for rows, codes, loading in self._shared(units):
            cells, width = codes * size + owner[rows], int(codes.max()) + 1
            sums = sum_by(y[:, rows] * loading, cells, width * size)
            parts.append(sums.reshape(len(y), width, size))
        return np.concatenate(parts, axis=1)

    def level_variances(
        self, sensitivity: Floats, residual: Floats, groups: Ints
    ) -> Floats:
        """Give the variance that the last factor's levels pass to a total in each group.

        `sensitivity` is the totals' derivative by each row's predictor.
        """
        codes, total = self._totals[-1]
        variance = sum_by(np.square(residual * self.root), codes) / np.square(total)
        along = total_by(sensitivity, cross(groups, codes))
        return sum_by(sensitivity * along * variance[codes], groups)

    def blocks(self, units: Ints | None, frequency: Floats | None = None) -> "Blocks":
        """Factorise the units' blocks of ``I - H``; without units, the observations'."""
        factors, alike = [], 1 if frequency is None or units is not None else frequency
        for codes, total in self._totals:
            cells = None if units is None else cross(units, codes)
            cell_weight = total_by(self.weights, cells) / alike
            # No centred vector has a part in a level that a unit has to itself.
            share = np.where(
                cell_weight < (1 - 1e-9) * total[codes], cell_weight / total[codes], 0.0
            )
            direction = self.root / np.sqrt(np.maximum(cell_weight, 1e-300))
            factors.append(_RankOne(cells, direction, share))
        rows = len(self.root)
        if units is None:
            leverage: Floats = self.leverage / alike
            for factor in factors:
                leverage = factor.power(leverage, -1)
            return Blocks(factors, _RankOne(None, self.root, leverage))
        q: Floats = np.empty((len(self._whiten), rows))
        for chunk in chunks(rows, len(q)):
            q[:, chunk] = self.q(chunk)
        for factor in factors:
            for column in q:
                column[:] = factor.power(column, -0.5)
        return Blocks(factors, _Spectra(list(_spectra(q, units))))

    def _centred(self, x: Floats, rows: slice) -> Floats:
        for codes, means in self._means:
            x = x - take(means, codes[rows])
        return x

    def _shared(self, units: Ints | None) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield the rows of each factor's levels that span units, with their loadings."""
        ones = np.ones(len(self.root))
        for codes, total in self._totals:
            cells = None if units is None else cross(units, codes)
            rows = np.flatnonzero(total_by(ones, cells) < total_by(ones, codes))
            if len(rows):
                loading = self.root[rows] / np.sqrt(total[codes[rows]])
                yield rows, renumber(codes[rows]), loading


def _left(leverage: Floats, power: float, most: float) -> Floats:
    """Raise one minus the leverage to a power; as in a pseudo-inverse, zero stays zero."""
    left = 1 - np.minimum(leverage, most)
    return np.where(left > LEVERAGE_TOLERANCE, np.maximum(left, 1e-300) ** power, 0.0)


@dataclass(frozen=True, eq=False)
class _RankOne:
    """Blocks of rank one: the rows of one unit in one level, or single rows."""

    codes: Ints | None
    direction: Floats
    leverage: Floats

    def power(self, y: Floats, power: float, most: float = 1.0) -> Floats:
        factor = _left(self.leverage, power, most)
        if self.codes is None:
            return y * factor
        along = total_by(y * self.direction, self.codes)
        return y + along * (self.direction * (factor - 1))


@dataclass(frozen=True, eq=False)
class _Spectra:
    """Blocks by their eigenvectors, in batches: rows, eigenvalues and vectors."""

    batches: list[tuple[Ints, Floats, Floats]]

    @property
    def leverage(self) -> Floats:
        return np.concatenate([values.ravel() for _, values, _ in self.batches])

    def power(self, y: Floats, power: float, most: float = 1.0) -> Floats:
        # A last row of zeros fills a batch's shorter units.
        result = np.vstack([np.atleast_2d(y).T, np.zeros(y.size // y.shape[-1])])
        for rows, values, vectors in self.batches:
            factor = _left(values, power, most) - 1
            result[rows] += vectors @ (vectors.mT @ result[rows] * factor[..., None])
        return np.ascontiguousarray(result[:-1].T).reshape(y.shape)


def _spectra(q: Floats, units: Ints) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Decompose the units' blocks, those of about one size together."""
    order, sizes = np.append(np.argsort(units), len(units)), np.bincount(units)
    starts, batch = np.cumsum(sizes) - sizes, np.frexp(sizes)[1]
    turns = []
    for number in np.unique(batch[sizes > 0]).tolist():
        alike = np.flatnonzero(batch == number)
        turns += [alike[some] for some in chunks(len(alike), len(q) * 2**number)]
    for mine in turns:
        place = np.arange(sizes[mine].max())
        in_unit = place < sizes[mine, None]
        rows = order[np.where(in_unit, starts[mine, None] + place, -1)]
        # The padding lies past the last row: `take` clips it, and `in_unit` blanks it.
        block = np.multiply(
            np.moveaxis(take(q, rows), 0, 2), in_unit[..., None], order="C"
        )
        if len(place) <= len(q):
            values, vectors = np.linalg.eigh(block @ block.mT)
        else:
            values, axes = np.linalg.eigh(block.mT @ block)
            vectors = block @ axes / np.sqrt(np.maximum(values, 1e-12))[:, None]
        yield rows, values, vectors


@dataclass(frozen=True, eq=False)
class Blocks:
    """The units' blocks of ``I - H``, as ``S C S'``: S from the factors, C from the columns."""

    factors: list[_RankOne]
    columns: _RankOne | _Spectra

    @property
    def singular(self) -> bool:
        """Tell whether the fit makes some combination of a unit's residuals zero."""
        leverages = (block.leverage for block in (*self.factors, self.columns))
        return any(
            leverage.max(initial=0) >= 1 - LEVERAGE_TOLERANCE for leverage in leverages
        )

    def power(self, y: Floats, power: float) -> Floats:
        """Multiply by a power of C, and then by that of S squared.

        For the power -1/2 that is Bell and McCaffrey's matrix A, with ``A' (I - H) A = I``.
        """
        y = self.columns.power(y, power)
        for factor in reversed(self.factors):
            y = factor.power(y, power)
        return y

    def adjusted(self, residuals: Floats) -> Floats:
        """Multiply residuals by the transpose of Bell and McCaffrey's matrix."""
        for factor in self.factors:
            residuals = factor.power(residuals, -0.5)
        return self.columns.power(residuals, -0.5)

    def left_out(self, residuals: Floats, most: float) -> Floats:
        """Multiply by the inverse of the blocks, with no leverage above `most`."""
        for factor in self.factors:
            residuals = factor.power(residuals, -0.5, most)
        residuals = self.columns.power(residuals, -1, most)
        for factor in reversed(self.factors):
            residuals = factor.power(residuals, -0.5, most)
        return residuals
