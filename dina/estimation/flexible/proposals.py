"""Propose candidate features of the effect, given a simpler fit to the training rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Self

import numpy as np

from dina.estimation.flexible.constants import (
    EVEN_RELEVANCE,
    INDEPENDENT_THRESHOLDS,
    LINE_MARGIN,
    MOST_CROSSED,
    MOST_CURVED,
    MOST_SCREENED,
    STRONG_MODIFIER,
    WEAK_MODIFIER,
)
from dina.estimation.flexible.features import (
    Curve,
    Feature,
    Linear,
    LinearEffect,
    Product,
    Projection,
    curves_along,
    thinned,
)
from dina.estimation.flexible.single_effects import Shapes
from dina.numerics.arrays import Floats, Ints
from dina.numerics.columns import gram


@dataclass(frozen=True, eq=False)
class Proposals:
    """The features that no estimate of the effect shapes, and rules for the others.

    The methods take the training rows' modifiers `x`, an effect fitted to them, and the
    likelihood's derivative there, `slope`.

    Attributes
    ----------
    risk
        The combination of the modifiers that follows the baseline risk. Effects often
        vary along it, and it is known far better than any direction of their own.
    relevance
        Each modifier's share of the prior probability of mattering (C3).
    """

    linear_terms: list[Linear]
    axes: list[Projection]
    splines: list[list[Curve]]
    risk: list[Linear]
    knots: int
    relevance: Floats
    shapes: Shapes

    @classmethod
    def of(cls, x: Floats, baseline: Floats) -> Self:
        """Measure standardised modifiers, and their slopes on the baseline."""
        knots = int(np.clip(round(2.4 * x.shape[1] ** 0.2), 4, 16))
        used = list(range(1, len(x)))
        axes = [Projection.of([j], np.ones(1), x) for j in used]
        splines = [curves_along(axis, x, knots) for axis in axes]
        slopes = np.linalg.lstsq(thinned(x).T, thinned(baseline))[0][1:]
        risk = [Linear("risk", Projection.of(used, slopes, x))] if len(used) > 1 else []
        linear_terms = [
            Linear("line", Projection.of([j], np.ones(1), x, LINE_MARGIN)) for j in used
        ]
        shares = _relevance(thinned(x), thinned(baseline), axes, splines)
        shapes = Shapes.of(x, axes, shares)
        return cls(linear_terms, axes, splines, risk, knots, shares, shapes)

    def prior_odds(self, features: Sequence[Feature]) -> Floats:
        """Give how much likelier than others of its kind each feature is to matter."""
        odds = {
            feature: share * len(self.linear_terms)
            for j, share in enumerate(self.relevance)
            for feature in self._own(j)
        }
        return np.array([odds.get(feature, 1.0) for feature in features])

    def curves(self, x: Floats, line: LinearEffect, slope: Floats) -> list[Curve]:
        """Propose spline terms in the modifiers that are likeliest to matter."""
        curved = [j for j, spline in enumerate(self.splines) if spline]
        if len(curved) > MOST_CURVED:
            promise = np.array(
                [
                    max(_z2(feature(x), slope).max() for feature in self._own(j))
                    for j in curved
                ]
            )
            order = np.lexsort(
                [promise, self._sizes(x, line)[curved] > STRONG_MODIFIER]
            )
            curved = [curved[i] for i in order[-MOST_CURVED:]]
        return [curve for j in curved for curve in self.splines[j]]

    def joint(
        self, x: Floats, line: LinearEffect, additive: LinearEffect
    ) -> list[Feature]:
        """Propose features that combine modifiers which matter on their own."""
        size = self._sizes(x, additive)
        strong = [
            j for j in np.argsort(-size)[:MOST_CROSSED] if size[j] > WEAK_MODIFIER
        ]
        products = [
            # A square has twice the variance of a product.
            Product(
                "product",
                self.axes[j],
                self.axes[k],
                size[j] * size[k] / np.sqrt(1 + (j == k)),
            )
            for j, k in combinations_with_replacement(sorted(strong), 2)
        ]
        indices = [feature.axis for feature in self.risk]
        if len(line.parts) > 1:
            axes = [term.axis for term in self.linear_terms if term in line.parts]
            # With several arms, the direction that their slopes have most in common.
            slopes = np.linalg.svd(np.hstack(list(line.parts.values())))[2][0]
            loadings = slopes / [axis.scale for axis in axes]
            projection = Projection.of([axis.used[0] for axis in axes], loadings, x)
            products += [Product("index", projection, other) for other in indices]
            indices.append(projection)
        curves = [
            replace(curve, kind="index" if curve.kind == "bend" else "index wiggle")
            for axis in indices
            for curve in curves_along(axis, x, self.knots)
        ]
        return [*self.risk, *curves, *_not_additive(products, x)]

    def screened(self, x: Floats, slope: Floats) -> list[Product]:
        """Propose the products with the largest score statistics, among all pairs."""
        z = np.array([axis(x) for axis in self.axes])
        score = sum(np.square(gram(z, arm_slope)) for arm_slope in slope)
        variance = gram(np.square(z), np.square(slope).sum(axis=0))
        z2 = np.triu(score / np.maximum(variance, 1e-300), 1)
        products = (
            Product("screened", self.axes[place // len(z)], self.axes[place % len(z)])
            for place in np.argsort(-z2, axis=None)[:MOST_SCREENED]
            if z2.flat[place]
        )
        return _not_additive(products, x)

    def cutting(
        self, x: Floats, screened: Sequence[Product], slope: Floats
    ) -> list[Feature]:
        """Give the variables that a tree may split on: the modifiers, and any clear product.

        A greedy tree cannot find a pure interaction by splitting on the modifiers alone.
        """
        chance = 4 * np.log(len(self.linear_terms)) + 3
        clear = [feature for feature in screened if _z2(feature(x), slope)[0] > chance]
        return [*self.linear_terms, *clear]

    def passed_over(self, kinds: Sequence[str]) -> dict[str, int]:
        """Count the features of these kinds that were screened out, to allow for selection."""
        modifiers, curved = len(self.linear_terms), sum(map(bool, self.splines))
        searched = {
            "bend": curved,
            "wiggle": curved,
            "screened": modifiers * (modifiers - 1) // 2,
            "split": INDEPENDENT_THRESHOLDS * modifiers * kinds.count("split"),
        }
        return {kind: max(n - kinds.count(kind), 0) for kind, n in searched.items()}

    def _own(self, modifier: int) -> list[Feature]:
        return [self.linear_terms[modifier], *self.splines[modifier]]

    def _sizes(self, x: Floats, additive: LinearEffect) -> Floats:
        """Give each modifier's part in an effect, as a root of its share of the largest.

        The product of two sizes is then the geometric mean of the two parts.
        """
        sd = np.array(
            [
                additive.standard_deviation(self._own(j), thinned(x))
                for j in range(len(self.linear_terms))
            ]
        )
        return np.sqrt(sd / max(sd.max(), 1e-300))


def _relevance(
    x: Floats, baseline: Floats, axes: list[Projection], splines: list[list[Curve]]
) -> Floats:
    """Give each modifier's share of the baseline's linear and first spline terms."""
    bent = [j for j, spline in enumerate(splines) if spline]
    columns = np.vstack(
        [*(axis(x) for axis in axes), *(splines[j][0](x) for j in bent)]
    )
    owner = np.array([*range(len(axes)), *bent])
    return relevance(columns, baseline, np.ones(len(baseline)), owner)


def relevance(x: Floats, response: Floats, weights: Floats, owner: Ints) -> Floats:
    """Divide the prior probability among variables, by the size of their main effects (C3)."""
    centred = response - np.average(response, weights=weights)
    # A ridge of one row shares an effect among columns that are aliased.
    slopes = np.linalg.solve(gram(x, weights) + np.eye(len(x)), x @ (weights * centred))
    size = np.bincount(owner, np.square(slopes)) + 1e-300
    return EVEN_RELEVANCE / len(size) + (1 - EVEN_RELEVANCE) * size / size.sum()


def _not_additive(products: Iterable[Product], x: Floats) -> list[Product]:
    return [product for product in products if not product.is_additive(thinned(x))]


def _z2(x: Floats, slope: Floats) -> Floats:
    """Give each column's squared score statistic, pooled over the arms."""
    variance = np.square(x) @ np.square(slope).sum(axis=0)
    return np.square(slope @ x.T).sum(axis=0) / np.maximum(variance, 1e-300)
