"""The features of "gam": main effects, splines and pairwise products."""

from dataclasses import dataclass, replace
from itertools import combinations, compress
from typing import Self

import numpy as np

from dina.constants import (
    CROSSED_MAINS,
    PRODUCT_QUANTILES,
    ROWS_FOR_A_KNOT,
    SCREENED_PRODUCTS,
    SPLINE_KNOTS,
)
from dina.learners.base import Task
from dina.learners.main_effects import MainEffects
from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.columns import gram, root
from dina.numerics.splines import curves, quantiles


@dataclass(frozen=True, eq=False)
class Spline:
    """The non-linear part of a natural spline, orthonormal and orthogonal to the linear part."""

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
            others = quantiles(values, np.ones(len(values)), levels[::2])
            places = _distinct(np.append(places, others))
        if len(places) < 3:
            return None
        products = gram(_with_linear_part(z, places), weights) / weights.sum()
        linear = np.linalg.lstsq(products[:2, :2], products[:2, 2:])[0]
        axes, lengths = root(products[2:, 2:] - products[2:, :2] @ linear)
        if not (keep := lengths > 1e-6).any():
            return None
        whiten = (axes[:, keep] / lengths[keep]).T
        return cls(column, places, np.hstack([-whiten @ linear.T, whiten]))

    def __call__(self, main_effects: Floats) -> Floats:
        return self.mixing @ _with_linear_part(main_effects[self.column], self.knots)


def _distinct(knots: Floats) -> Floats:
    knots = np.sort(knots)
    return knots[np.append(True, np.diff(knots) > 1e-6)]


def _with_linear_part(z: Floats, knots: Floats) -> Floats:
    return np.vstack([np.ones(len(z)), z, curves(z, knots)])


@dataclass(frozen=True, eq=False)
class Basis:
    """The intercept, modifiers, main effects, untransformed columns, splines and products.

    Attributes
    ----------
    limits
        ``(2, main effects)`` bounds at which the factors of a product are winsorised, since
        a product would multiply an outlier's leverage.
    originals
        Which of `MainEffects.original_columns` are included.
    pairs
        ``(products, 2)`` main effects to multiply.
    """

    main_effects: MainEffects
    limits: Floats
    originals: Ints
    splines: tuple[Spline, ...]
    pairs: Ints

    @classmethod
    def linear(cls, task: Task) -> Self:
        """Begin with the main effects alone."""
        main_effects = MainEffects.of(task)
        z = main_effects(task, np.arange(len(task.arm)))
        limits = np.array([z.min(axis=1), z.max(axis=1)])
        for j in main_effects.continuous:
            limits[:, j] = quantiles(z[j], task.weights, np.array(PRODUCT_QUANTILES))
        none = np.empty((0, 2), dtype=int)
        return cls(main_effects, limits, none[:, 0], (), none)

    @property
    def optional(self) -> list[int]:
        """Give the size of each block of features after the main effects."""
        curves = [len(spline.mixing) for spline in self.splines]
        return [1] * len(self.originals) + curves + [1] * len(self.pairs)

    def widen(
        self, task: Task, strength: Floats, residual: Floats, rows: float, room: int
    ) -> Self:
        """Add splines and products, about `room` columns at most, given a main-effects fit.

        The products are those of the strongest main effects, and any other with a large
        score statistic. `rows` is the effective sample size.
        """
        z, weights = self.main_effects(task, np.arange(len(task.arm))), task.weights
        ranked = np.argsort(-strength.round(9), kind="stable")
        ranked = ranked[self.main_effects.common[ranked]]
        knots = SPLINE_KNOTS + int(np.searchsorted(ROWS_FOR_A_KNOT, rows, side="right"))
        curved = [j for j in ranked if j in self.main_effects.continuous][
            : room // knots
        ]
        splines = [Spline.of(j, z[j], weights, knots) for j in sorted(curved)]

        strongest = sorted(ranked[: min(CROSSED_MAINS, int(np.sqrt(room)))].tolist())
        bounded = self._winsorise(z) * self.main_effects.common[:, None]
        noise = np.square(residual).sum(axis=0) / weights * (weights.sum() / rows)
        pairs = {*combinations(strongest, 2), *_screen(bounded, residual, noise)}
        block = self.main_effects.block
        kept = sorted((j, k) for j, k in pairs if block[j] != block[k])
        return replace(
            self,
            originals=np.arange(len(self.main_effects.original_scaling.scale)),
            splines=tuple(spline for spline in splines if spline is not None),
            pairs=np.array(kept, dtype=int).reshape(-1, 2),
        )

    def prune(self, used: Ints, first: int) -> tuple[Self, Ints]:
        """Drop the optional blocks that are not `used`, and renumber those that are.

        `first` is the number of the first feature after the main effects.
        """
        keep = np.isin(first + np.cumsum(self.optional, dtype=int) - 1, used)
        kept = np.append(np.ones(first, dtype=bool), np.repeat(keep, self.optional))
        originals, splines, pairs = np.split(
            keep, np.cumsum([len(self.originals), len(self.splines)])
        )
        pruned = replace(
            self,
            originals=self.originals[originals],
            splines=tuple(compress(self.splines, splines)),
            pairs=self.pairs[pairs],
        )
        return pruned, np.searchsorted(np.flatnonzero(kept), used)

    def __call__(self, task: Task, rows: Ints) -> Floats:
        z = self.main_effects(task, rows)
        parts = [np.ones(len(rows)), take(task.modifiers, rows), z]
        if len(self.originals):
            parts.append(self.main_effects.original_columns(task, rows)[self.originals])
        parts += [spline(z) for spline in self.splines]
        if len(self.pairs):
            bounded = self._winsorise(z)
            parts.append(bounded[self.pairs[:, 0]] * bounded[self.pairs[:, 1]])
        return np.vstack(parts)

    def _winsorise(self, z: Floats) -> Floats:
        return np.clip(z, *self.limits[:, :, None])


def _screen(
    z: Floats, residual: Floats, noise: Floats, most: int = SCREENED_PRODUCTS
) -> list[tuple[int, int]]:
    """Find the products whose score statistics pass a threshold that allows for all pairs."""
    score = sum(np.square(gram(z, line)) for line in residual)
    variance = gram(np.square(z), noise)
    statistic = np.triu(score / np.maximum(variance, 1e-300), 1)
    best = np.argsort(-statistic, axis=None)[:most]
    best = best[statistic.flat[best] > 4 * np.log(max(z.any(axis=1).sum(), 1)) + 4]
    return [divmod(int(index), len(z)) for index in best]
