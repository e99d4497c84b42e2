"""The features of "gam": main effects, splines and pairwise products."""

from dataclasses import dataclass, replace
from itertools import combinations, compress
from typing import Self

import numpy as np

from dina.arrays import Floats, Ints, take
from dina.learners.base import Task
from dina.numerics.columns import Scaling, gram, root
from dina.numerics.splines import curves, quantiles

_WINSOR = np.array([0.01, 0.99])


@dataclass(frozen=True, eq=False)
class Mains:
    """Centred main effects.

    Numbers are scaled to unit variance. Indicators are not, or a rare level would be
    left almost unpenalised. A factor gets its omitted level back, so that a ridge
    treats all its levels alike.

    Attributes
    ----------
    factors
        The covariates that make up each factor of three or more levels.
    block
        For each main effect, the group with which it shares a penalty.
    """

    factors: list[Ints]
    scaling: Scaling
    block: Ints
    continuous: Ints

    @classmethod
    def of(cls, task: Task) -> Self:
        """Measure the covariates of a task."""
        x, terms = task.covariates, np.array(task.terms)
        low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
        binary = ((x == low) | (x == high)).all(axis=1)
        factors: list[Ints] = []
        block = np.arange(len(x))
        for term in np.unique(terms):
            own = np.flatnonzero(terms == term)
            dummies = binary[own].all() and (low[own] == 0).all()
            if len(own) > 1 and dummies and x[own].sum(axis=0).max() == 1:
                factors.append(own)
                block[own] = own[0]
        scaling = Scaling.of(_complete(x, factors), task.weights)
        scaling.scale[len(x) :] = 1
        span = np.where(high > low, high - low, 1.0)[:, 0]
        scaling.scale[: len(x)][binary] = span[binary]
        block = np.append(block, [own[0] for own in factors]).astype(int)
        return cls(factors, scaling, block, np.flatnonzero(~binary))

    def __call__(self, covariates: Floats) -> Floats:
        return self.scaling.apply(_complete(covariates, self.factors))


def _complete(x: Floats, factors: list[Ints]) -> Floats:
    return (
        np.vstack([x, *(1 - x[own].sum(axis=0) for own in factors)]) if factors else x
    )


@dataclass(frozen=True, eq=False)
class Spline:
    """The curved part of a natural spline: orthonormal, and free of its linear part."""

    column: int
    knots: Floats
    mixing: Floats

    @classmethod
    def of(cls, column: int, z: Floats, weights: Floats, knots: int) -> Self | None:
        """Place knots at quantiles of a main effect, if it has enough values."""
        levels = np.linspace(0.025, 0.975, knots)
        places = _distinct(quantiles(z, weights, levels))
        if len(places) < knots - 1:
            # Much of the column is one value; spread the knots over the others.
            values = np.unique(z)
            spread = quantiles(values, np.ones(len(values)), levels[::2])
            places = _distinct(np.append(places, spread))
        if len(places) < 3:
            return None
        products = gram(_with_line(z, places), weights) / weights.sum()
        line = np.linalg.lstsq(products[:2, :2], products[:2, 2:])[0]
        axes, lengths = root(products[2:, 2:] - products[2:, :2] @ line)
        if not (keep := lengths > 1e-6).any():
            return None
        whiten = (axes[:, keep] / lengths[keep]).T
        return cls(column, places, np.hstack([-whiten @ line.T, whiten]))

    def __call__(self, mains: Floats) -> Floats:
        return self.mixing @ _with_line(mains[self.column], self.knots)


def _distinct(knots: Floats) -> Floats:
    knots = np.sort(knots)
    return knots[np.append(True, np.diff(knots) > 1e-6)]


def _with_line(z: Floats, knots: Floats) -> Floats:
    return np.vstack([np.ones(len(z)), z, curves(z, knots)])


@dataclass(frozen=True, eq=False)
class Basis:
    """A constant, the modifiers, then main effects, splines and products.

    Attributes
    ----------
    limits
        ``(2, mains)`` bounds on the factors of a product, which would otherwise
        multiply the leverage of an outlier.
    pairs
        ``(products, 2)`` main effects to multiply.
    """

    mains: Mains
    limits: Floats
    splines: tuple[Spline, ...]
    pairs: Ints

    @classmethod
    def linear(cls, task: Task) -> Self:
        """Begin with the main effects alone."""
        mains = Mains.of(task)
        z = mains(task.covariates)
        limits = np.array([z.min(axis=1), z.max(axis=1)])
        for j in mains.continuous:
            limits[:, j] = quantiles(z[j], task.weights, _WINSOR)
        return cls(mains, limits, (), np.empty((0, 2), dtype=int))

    def widen(self, task: Task, strength: Floats, residual: Floats, room: int) -> Self:
        """Add about `room` columns at most, given a fit of the main effects.

        Products are those of the strongest main effects, and any other that the
        residuals point to beyond doubt.
        """
        z, rows = self.mains(task.covariates), len(task.arm)
        ranked = np.argsort(-strength.round(9), kind="stable")
        knots = 5 if rows < 4_000 else 6 if rows < 40_000 else 7
        curved = ranked[np.isin(ranked, self.mains.continuous)][: room // knots]
        splines = [Spline.of(j, z[j], task.weights, knots) for j in sorted(curved)]

        strongest = sorted(ranked[: min(9, int(np.sqrt(room)))].tolist())
        pairs = {*combinations(strongest, 2), *_screen(self._winsorise(z), residual)}
        block = self.mains.block
        kept = sorted((j, k) for j, k in pairs if block[j] != block[k])
        return replace(
            self,
            splines=tuple(spline for spline in splines if spline is not None),
            pairs=np.array(kept, dtype=int).reshape(-1, 2),
        )

    def prune(self, used: Ints, first: int) -> tuple[Self, Ints]:
        """Drop the splines and products that are not `used`, and renumber those that are.

        `first` is the number of the first feature after the main effects.
        """
        sizes = [len(spline.mixing) for spline in self.splines] + [1] * len(self.pairs)
        keep = np.isin(first + np.cumsum(sizes, dtype=int) - 1, used)
        kept = np.append(np.ones(first, dtype=bool), np.repeat(keep, sizes))
        splines = tuple(compress(self.splines, keep))
        pruned = replace(
            self, splines=splines, pairs=self.pairs[keep[len(self.splines) :]]
        )
        return pruned, np.searchsorted(np.flatnonzero(kept), used)

    def __call__(self, task: Task, rows: Ints) -> Floats:
        z = self.mains(take(task.covariates, rows))
        parts = [np.ones(len(rows)), take(task.modifiers, rows), z]
        parts += [spline(z) for spline in self.splines]
        if len(self.pairs):
            bounded = self._winsorise(z)
            parts.append(bounded[self.pairs[:, 0]] * bounded[self.pairs[:, 1]])
        return np.vstack(parts)

    def _winsorise(self, z: Floats) -> Floats:
        return np.clip(z, *self.limits[:, :, None])


def _screen(z: Floats, residual: Floats, most: int = 12) -> list[tuple[int, int]]:
    """Find the products whose score statistics stand out among all the pairs'."""
    score = sum(np.square(gram(z, line)) for line in residual)
    variance = gram(np.square(z), np.square(residual).sum(axis=0))
    statistic = np.triu(score / np.maximum(variance, 1e-300), 1)
    best = np.argsort(-statistic, axis=None)[:most]
    best = best[statistic.flat[best] > 4 * np.log(len(z)) + 4]
    return [divmod(int(index), len(z)) for index in best]
