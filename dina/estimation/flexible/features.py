"""The shapes from which an adaptive effect is built.

A feature turns standardised modifiers ``(columns, rows)``, whose first column is the
intercept, into one or more columns of about unit variance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from dina.estimation.flexible.constants import FEATURE_QUANTILES, FEATURE_ROWS
from dina.numerics.arrays import Bools, Floats
from dina.numerics.columns import gram, independent, root
from dina.numerics.splines import curves


class Feature(Protocol):
    """Columns that enter or leave an effect together."""

    @property
    def kind(self) -> str:
        """Name the features with which it shares a prior."""

    def __call__(self, x: Floats) -> Floats:
        """Give ``(columns, rows)``."""


def thinned(x: Floats, most: int = FEATURE_ROWS) -> Floats:
    """Subsample to at most `most` rows, without a stride that a periodic order could match."""
    if (rows := x.shape[-1]) <= most:
        return x
    return x[..., np.random.default_rng(0).choice(rows, most, replace=False)]


@dataclass(frozen=True, eq=False)
class LinearEffect:
    """An effect that is linear in some features.

    Attributes
    ----------
    constant, parts
        The ``(arms - 1, columns)`` coefficients of the intercept and of each feature.
    """

    constant: Floats
    parts: dict[Feature, Floats]

    @classmethod
    def blend(cls, effects: Sequence[Self], shares: Floats) -> Self:
        """Average some effects; a feature that they share is then computed once."""
        parts: dict[Feature, Floats] = {}
        for effect, share in zip(effects, shares, strict=True):
            for feature, beta in effect.parts.items():
                parts[feature] = parts.get(feature, 0) + share * beta
        return cls(
            np.tensordot(shares, [effect.constant for effect in effects], 1), parts
        )

    def __call__(self, x: Floats) -> Floats:
        """Give ``(arms - 1, rows)`` effects."""
        tau = self.constant @ x[:1]
        for feature, beta in self.parts.items():
            tau += beta @ feature(x)
        return tau

    def standard_deviation(self, features: Sequence[Feature], x: Floats) -> float:
        """Give the standard deviation of what some features add, averaged over arms."""
        parts = {
            feature: self.parts[feature]
            for feature in features
            if feature in self.parts
        }
        return float(LinearEffect(self.constant, parts)(x).std(axis=1).mean())


@dataclass(frozen=True, eq=False)
class Projection:
    """A linear combination of modifiers, with its extreme values clipped.

    One outlier could otherwise outweigh all the other rows.
    """

    used: list[int]
    loadings: Floats
    limits: Floats
    centre: float
    scale: float

    @classmethod
    def of(
        cls, used: list[int], loadings: Floats, x: Floats, margin: float = 0
    ) -> Self:
        """Measure the sum on some rows; `margin` is in spans of its central 99%."""
        z = loadings @ thinned(x)[used]
        low, high = np.quantile(z, FEATURE_QUANTILES, method="nearest")
        if high - low <= 1e-12 * np.abs(z).max():
            # Nearly all the rows have one value, so the others are no outliers.
            low, high = z.min(), z.max()
        limits = np.array([low, high]) + margin * (high - low) * np.array([-1, 1])
        z = z.clip(*limits)
        scale = z.std() if high - low > 1e-12 * np.abs(z).max() else np.inf
        return cls(used, loadings, limits, float(z.mean()), float(scale))

    def __call__(self, x: Floats) -> Floats:
        z = self.loadings @ x[self.used]
        return (z.clip(*self.limits) - self.centre) / self.scale


@dataclass(frozen=True, eq=False)
class Linear:
    """A linear term in an axis."""

    kind: str
    axis: Projection

    def __call__(self, x: Floats) -> Floats:
        return self.axis(x)[None]


@dataclass(frozen=True, eq=False)
class Curve:
    """Some components of a natural spline along an axis, free of its linear part."""

    kind: str
    axis: Projection
    knots: Floats
    mixing: Floats

    def __call__(self, x: Floats) -> Floats:
        return self.mixing @ _spline(self.axis(x), self.knots)


def curves_along(axis: Projection, x: Floats, count: int) -> list[Curve]:
    """Split a spline of `count` knots into its smoothest component and the others.

    Most effects that curve at all only bend, and should not pay for wiggles.
    """
    z = axis(thinned(x))
    levels = np.linspace(0.01, 0.99, count)
    knots = np.unique(np.quantile(z, levels, method="nearest").round(6))
    if len(knots) < 3:
        return []
    # Quantiles alone would leave the tails too stiff.
    knots = (knots + np.linspace(knots[0], knots[-1], len(knots))) / 2
    products = gram(_spline(z, knots)) / len(z)
    line = np.linalg.lstsq(products[:2, :2], products[:2, 2:])[0]
    axes, lengths = root(products[2:, 2:] - products[2:, :2] @ line)
    if not (keep := lengths > 1e-5).any():
        return []
    whiten = (axes[:, keep] / lengths[keep]).T
    mixing = np.hstack([-whiten @ line.T, whiten])
    grid = np.linspace(knots[0], knots[-1], 60)
    _, by_roughness = np.linalg.eigh(gram(np.diff(mixing @ _spline(grid, knots), 2)))
    mixing = by_roughness.T @ mixing
    # The rougher a component, the smaller it is expected to be.
    wiggles = mixing[1:] * 2 / np.arange(2, len(mixing) + 1)[:, None]
    parts = {"bend": mixing[:1], "wiggle": wiggles}
    return [Curve(kind, axis, knots, part) for kind, part in parts.items() if len(part)]


def _spline(z: Floats, knots: Floats) -> Floats:
    return np.vstack([np.ones(len(z)), z, curves(z, knots)])


@dataclass(frozen=True, eq=False)
class Product:
    """The product of two axes; a small `size` makes the prior expect less of it."""

    kind: str
    first: Projection
    second: Projection
    size: float = 1.0

    def __call__(self, x: Floats) -> Floats:
        return (self.size * self.first(x) * self.second(x))[None]

    def is_additive(self, x: Floats) -> bool:
        """Tell whether linear terms span the product, as for two levels of one factor."""
        products = gram(np.vstack([x[:1], self.first(x), self.second(x), self(x)]))
        return not independent(products)[-1]


@dataclass(frozen=True, eq=False)
class Cut:
    """The rows on one side of a threshold."""

    along: Feature
    threshold: float
    above: bool

    def __call__(self, x: Floats) -> Bools:
        return (self.along(x) > self.threshold) == self.above


@dataclass(frozen=True, eq=False)
class NodeContrast:
    """The contrast between the two children of a tree's node, and zero outside it.

    Attributes
    ----------
    path
        The cuts that lead to the node.
    heights
        The column's value where `cut` holds, and where it does not.
    """

    path: tuple[Cut, ...]
    cut: Cut
    heights: tuple[float, float]
    kind = "split"

    def __call__(self, x: Floats) -> Floats:
        column = np.where(self.cut(x), *self.heights)
        for cut in self.path:
            column *= cut(x)
        return column
