"""The hat matrix of a penalised linear model, and its blocks, without forming it.

It serves twice: to predict each unit as if it had been left out, and to undo the
shrinking of residuals in a sandwich. Vectors here are whitened: columns are multiplied
by the root of the working weights, and residuals divided by it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from dina.numerics.arrays import ALL, Floats, Ints, Rows, chunks, take
from dina.numerics.columns import gram
from dina.numerics.groups import cross, mean_by, sum_by, total_by
from dina.numerics.lazy import Matrix, at, by_lines, inner, matrix, scaled, select
from dina.numerics.likelihoods import Likelihood

#: The least share of a residual that a fit is taken to leave. A row that its own fit
#: goes through has no prediction without it, and would be sent anywhere.
_LEAST_LEFT = 0.02


@dataclass(frozen=True, eq=False)
class Working:
    """The weighted least squares that a likelihood comes to near a fit.

    Attributes
    ----------
    sets
        Groups of rows with a free level.
    own
        Each row's leverage on that level, if the likelihood knows better than its share
        of the weights.
    """

    weights: Floats
    sets: Ints | None = None
    own: Floats | None = None

    @classmethod
    def of(cls, likelihood: Likelihood, u: Floats, w: Floats, *, by_row: bool) -> Self:
        """Approximate a likelihood, for units that are rows or for larger ones."""
        if likelihood.sets is None or not by_row:
            return cls(likelihood.curvature(u, w)[0, 0], likelihood.sets)
        weights, own = likelihood.leverage(u, w)
        return cls(weights, likelihood.sets, own)


@dataclass(frozen=True, eq=False)
class Smoother:
    """Columns with their ridges, and perhaps a factor with one ridge for its levels."""

    x: Matrix
    ridge: Floats | float = 0.0
    levels: Ints | None = None
    level_ridge: float = 0.0

    def take(self, rows: Rows) -> Self:
        """Select rows."""
        levels = None if self.levels is None else take(self.levels, rows)
        return replace(self, x=select(self.x, rows), levels=levels)


class Hat:
    """The hat matrix of a smoother, after the sets' levels are removed."""

    def __init__(self, smoother: Smoother, working: Working) -> None:
        self.smoother, self.working = smoother, working
        self.root = np.sqrt(working.weights)
        x, weights = smoother.x, working.weights
        self._means: list[tuple[Floats, Ints]] = []
        for codes, ridge in (
            (working.sets, 0.0),
            (smoother.levels, smoother.level_ridge),
        ):
            if codes is not None:
                mean = partial(mean_by, weights=weights, codes=codes, ridge=ridge)
                self._means.append((by_lines(mean, x), codes))
                x = matrix(partial(_less, x, *self._means[-1]), *x.shape)
        self._x, self._products = x, gram(x, weights)
        information = self._products.copy()
        information.flat[:: len(x) + 1] += smoother.ridge
        if smoother.levels is not None:
            information += smoother.level_ridge * gram(self._means[-1][0])
        self._whiten = whitener(information)

    def q(self, rows: Rows = ALL) -> Floats:
        """Give some rows of the matrix Q whose ``Q' Q`` is the columns' hat matrix."""
        q = self._whiten @ at(self._x, rows)
        q *= self.root[rows]
        return q

    def coordinates(self, x: Floats, rows: Rows = ALL) -> Floats:
        """Place other values of some rows' columns where the information is one."""
        for means, codes in self._means:
            x = x - take(means, codes[rows])
        return self._whiten @ x

    def level_moves(self, y: Floats, units: Ints | None) -> Floats | float:
        """Give how far the unit of each row moves that row's level."""
        levels = self.smoother.levels
        if levels is None:
            return 0.0
        cells = None if units is None else cross(units, levels)
        return total_by(y * self.root, cells) / self._level_weights(levels)[levels]

    def residuals(self, y: Floats, *, root: bool = False) -> Matrix:
        """Take the fitted part from each line, or multiply by the `root` of that map."""
        whiten, levels = self._whiten, self.smoother.levels
        weighted = scaled(y, self.root)
        along = inner(weighted, self._x) @ whiten.T
        if root:
            values, axes = np.linalg.eigh(whiten @ self._products @ whiten.T)
            along = along @ (axes / (1 + np.sqrt(np.maximum(1 - values, 0)))) @ axes.T
        beta = along @ whiten
        if levels is not None:
            means = by_lines(partial(sum_by, codes=levels), weighted)
            means /= self._level_weights(levels)

        def left(rows: Rows) -> Floats:
            fitted = beta @ at(self._x, rows)
            if levels is not None:
                fitted += take(means, levels[rows])
            fitted *= self.root[rows]
            return np.subtract(take(y, rows), fitted, out=fitted)

        return matrix(left, *y.shape)

    def blocks(self, units: Ints | None, extra: Floats | None = None) -> "Blocks":
        """Give each unit's block, perhaps with `extra` orthonormal columns in the fit."""
        working, levels = self.working, self.smoother.levels
        sets = factor = _Cells(None, self.root, None)
        if working.sets is not None:
            total = np.maximum(total_by(working.weights, working.sets), 1e-300)
            sets = _Cells.of(working, working.sets, total, units)
        if levels is not None:
            total = self._level_weights(levels)[levels]
            factor = _Cells.of(working, levels, total, units)
        more = np.empty((0, len(self.root))) if extra is None else extra
        if units is None:
            leverage = np.einsum("jn,jn->n", more, more)
            for run in chunks(len(leverage), len(self._x)):
                leverage[run] += np.einsum("jn,jn->n", *[self.q(run)] * 2)
            leverage = sets.power(leverage, -1)
            if working.own is not None:
                rough, sets = sets, _Cells(None, self.root, _unless_whole(working.own))
                # The better share acts on the odds, so that no leverage passes one.
                ratio = sets.power(rough.power(np.ones(len(leverage)), 1), -1)
                leverage *= ratio / (1 + (ratio - 1) * np.minimum(leverage, 1))
            leverage = factor.power(leverage, -1)
            return Blocks(sets, factor, _Cells(None, self.root, leverage))
        q: Floats = np.empty((len(self._whiten) + len(more), len(self.root)))
        for run in chunks(len(self.root), len(q)):
            q[:, run] = np.vstack([self.q(run), more[:, run]])
        q = by_lines(lambda y: factor.power(sets.power(y, -0.5), -0.5), q, q)
        return Blocks(sets, factor, _Spectra(list(_spectra(q, units))))

    def _level_weights(self, levels: Ints) -> Floats:
        total = sum_by(self.working.weights, levels) + self.smoother.level_ridge
        return np.where(total > 0, total, np.inf)


def whitener(information: Floats) -> Floats:
    """Give a matrix W with ``W information W' = 1``, on the axes that have any."""
    diagonal = information.diagonal()
    scale = (
        np.where(diagonal > 1e-14 * diagonal.max(initial=0), diagonal, np.inf) ** -0.5
    )
    values, vectors = np.linalg.eigh(information * np.outer(scale, scale))
    keep = values > 1e-11
    return (vectors[:, keep] / np.sqrt(values[keep])).T * scale


def _less(x: Matrix, means: Floats, codes: Ints, rows: Rows) -> Floats:
    fitted = take(means, codes[rows])
    return np.subtract(at(x, rows), fitted, out=fitted)


def _unless_whole(share: Floats) -> Floats:
    """Ignore a level that a unit has to itself: no centred vector has a part in it."""
    return np.where(share < 1 - 1e-9, share, 0.0)


def _left(leverage: Floats, power: float) -> Floats:
    return np.maximum(1 - leverage, _LEAST_LEFT) ** power


@dataclass(frozen=True, eq=False)
class _Cells:
    """Blocks of rank one: the rows of one unit in one level, or single rows."""

    codes: Ints | None
    direction: Floats
    leverage: Floats | None

    @classmethod
    def of(
        cls, working: Working, levels: Ints, total: Floats, units: Ints | None
    ) -> Self:
        codes = None if units is None else cross(units, levels)
        own = total_by(working.weights, codes)
        direction = np.sqrt(working.weights / np.maximum(own, 1e-300))
        return cls(codes, direction, _unless_whole(own / total))

    def power(self, y: Floats, power: float) -> Floats:
        if self.leverage is None:
            return y
        if self.codes is None:
            return y * _left(self.leverage, power)
        along = total_by(y * self.direction, self.codes)
        return y + along * (self.direction * (_left(self.leverage, power) - 1))


@dataclass(frozen=True, eq=False)
class _Spectra:
    """Blocks by their eigenvectors, in batches: rows, eigenvalues and vectors."""

    batches: list[tuple[Ints, Floats, Floats]]

    def power(self, y: Floats, power: float) -> Floats:
        result = _padded(np.atleast_2d(y))
        for rows, values, vectors in self.batches:
            along = vectors.mT @ result[rows] * (_left(values, power) - 1)[..., None]
            result[rows] += vectors @ along
        return np.ascontiguousarray(result[:-1].T).reshape(y.shape)


def _padded(x: Floats) -> Floats:
    """Transpose, and add the row of zeros that fills a batch's shorter units."""
    return np.vstack([x.T, np.zeros(len(x))])


def _spectra(q: Floats, units: Ints) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Decompose the units' blocks, those of about one size together."""
    order, sizes = np.append(np.argsort(units), len(units)), np.bincount(units)
    starts, batch = np.cumsum(sizes) - sizes, np.frexp(sizes)[1]
    turns = []
    for number in np.unique(batch[sizes > 0]).tolist():
        alike = np.flatnonzero(batch == number)
        turns += [alike[run] for run in chunks(len(alike), len(q) * 2**number)]
    for mine in turns:
        place = np.arange(sizes[mine].max())
        own = place < sizes[mine, None]
        rows = order[np.where(own, starts[mine, None] + place, -1)]
        # The padding lies past the last row: `take` clips it, and `own` blanks it.
        block = np.multiply(np.moveaxis(take(q, rows), 0, 2), own[..., None], order="C")
        if len(place) <= len(q):
            values, vectors = np.linalg.eigh(block @ block.mT)
        else:
            values, axes = np.linalg.eigh(block.mT @ block)
            vectors = block @ axes / np.sqrt(np.maximum(values, 1e-12))[:, None]
        yield rows, values, vectors


@dataclass(frozen=True, eq=False)
class Blocks:
    """One minus the units' blocks of a hat matrix, as ``S F C F S``.

    S, F and C are symmetric, and come from the sets, the factor and the columns.
    """

    sets: _Cells
    factor: _Cells
    columns: _Cells | _Spectra

    def of_sets(self, y: Floats, power: float) -> Floats:
        """Multiply by a power of the sets' part, ``S S``."""
        return self.sets.power(y, power)

    def of_fit(self, y: Floats, power: int) -> Floats:
        """Multiply by ``F C F`` (power 1) or by its inverse (power -1)."""
        inner = self.columns.power(self.factor.power(y, power / 2), power)
        return self.factor.power(inner, power / 2)

    def root(self, y: Floats, power: float) -> Floats:
        """Multiply by a fractional power of ``F C F``, in the order that whitens."""
        return self.factor.power(self.columns.power(y, power), power)
