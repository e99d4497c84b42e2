"""Bayesian averaging over linear terms, steps and their products: single effects (C4).

This is Wang, Sarkar, Carbonetto and Stephens's SuSiE. Each single effect is one shape out of
many, or none, and its posterior given the others has a closed form. So the fit averages over
variables and thresholds where a tree would choose, and it knows how uncertain that leaves it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dina.estimation.flexible.constants import (
    PAIRED_MODIFIERS,
    PRODUCT_PRIOR,
    SINGLE_EFFECT_VARIANCES,
    SINGLE_EFFECTS,
    STEP_QUANTILES,
)
from dina.estimation.flexible.features import Projection, thinned
from dina.estimation.flexible.working import Working
from dina.numerics.arrays import Bools, Floats, Ints, chunks


@dataclass(frozen=True, eq=False)
class Shapes:
    """Each modifier's linear term and steps, and their products with the likeliest modifiers'.

    Attributes
    ----------
    owner, threshold, side
        For each factor, its modifier; and 0 if linear, or 1 or -1 for the rows above the
        threshold or not.
    crossed
        The factors that multiply the others.
    prior
        ``(1 + crossed, factors)``: the probability of each factor alone, and of each product.
    """

    axes: list[Projection]
    owner: Ints
    threshold: Floats
    side: Ints
    crossed: Bools
    prior: Floats

    @classmethod
    def of(cls, x: Floats, axes: list[Projection], relevance: Floats) -> Self:
        """Divide each modifier's prior probability between its linear term and its steps."""
        factors = []
        for j, axis in enumerate(axes):
            z = axis(thinned(x))
            cuts = np.quantile(z, STEP_QUANTILES, method="nearest")
            cuts = np.unique(cuts[cuts < z.max()])
            if len(np.unique(z)) <= 2 or not len(cuts):
                factors += [(j, z.mean(), side, 0.5) for side in (1, -1)]
                continue
            factors.append((j, 0.0, 0, 0.5))
            factors += [
                (j, c, side, 0.25 / len(cuts)) for c in cuts for side in (1, -1)
            ]
        owner, threshold, side, share = map(np.array, zip(*factors, strict=True))
        alone = share * relevance[owner]
        crossed = np.isin(owner, np.argsort(-relevance)[:PAIRED_MODIFIERS])
        products = np.outer(alone[crossed], alone)
        prior = np.vstack(
            [(1 - PRODUCT_PRIOR) * alone, PRODUCT_PRIOR * products / products.sum()]
        )
        return cls(axes, owner, threshold, side, crossed, prior)

    def factors(self, x: Floats) -> tuple[Floats, Floats]:
        """Give the first factors, which begin with a constant, and the second."""
        z = np.array([axis(x) for axis in self.axes])[self.owner]
        side = self.side[:, None]
        steps = (z > self.threshold[:, None] + 1e-9) == (side > 0)
        second = np.where(side, steps, z).astype(np.float32)
        return np.vstack([x[:1], second[self.crossed]], dtype=np.float32), second

    def combined(self, coefficients: Floats, x: Floats, power: int = 1) -> Floats:
        """Sum the shapes, or their squares, under several tables of coefficients."""
        combined = np.empty((len(coefficients), x.shape[1]))
        for rows in chunks(x.shape[1], len(self.owner)):
            # In double precision, so that a row's value does not depend on the rows beside it.
            first, second = (
                factor.astype(float) ** power for factor in self.factors(x[:, rows])
            )
            for line, beta in zip(combined, coefficients, strict=True):
                line[rows] = _combination(beta, first, second)
        return combined


def _combination(coefficients: Floats, first: Floats, second: Floats) -> Floats:
    return (coefficients.astype(second.dtype) @ second * first).sum(axis=0)


@dataclass(frozen=True, eq=False)
class SingleEffects:
    """The posterior of a change in each arm's effect.

    Attributes
    ----------
    first, second
        ``(arms - 1, effects, ...)``: the first two moments of each shape's coefficient.
    centre
        ``(arms - 1, ...)``: each shape's weighted mean, which the constant effect absorbs.
    """

    shapes: Shapes
    first: Floats
    second: Floats
    centre: Floats
    kind = "single effects"

    @classmethod
    def fit(cls, shapes: Shapes, working: Working) -> Self:
        """Fit each single effect in turn, to what the earlier ones leave."""
        factors, residual = shapes.factors(working.x), working.residual.copy()
        arms = [
            _Regressions.of(*factors, working.weights, treatment, shapes.prior)
            for treatment in working.treatment
        ]
        moments = np.zeros((2, len(arms), SINGLE_EFFECTS, *shapes.prior.shape))
        for effect, arm in np.ndindex(SINGLE_EFFECTS, len(arms)):
            dispersion = working.dispersion(arm, residual)
            moments[:, arm, effect] = arms[arm].posterior(residual, dispersion)
            residual -= arms[arm].fitted(moments[0, arm, effect])
        return cls(shapes, moments[0], moments[1], np.array([a.centre for a in arms]))

    def __call__(self, x: Floats) -> Floats:
        """Give the ``(arms - 1, rows)`` posterior means."""
        return self._centred(self.first.sum(axis=1), x)

    def variance(self, x: Floats) -> Floats:
        """Give the ``(arms - 1, rows)`` posterior variances."""
        second = self.second.sum(axis=1)
        squares = self.shapes.combined(second, x, power=2)
        squares -= self.shapes.combined(second * self.centre, x)
        squares -= self._centred(second * self.centre, x)
        for first in self.first.swapaxes(0, 1):
            squares -= np.square(self._centred(first, x))
        return np.maximum(squares, 0)

    def _centred(self, coefficients: Floats, x: Floats) -> Floats:
        level = (coefficients * self.centre).sum(axis=(1, 2))
        return self.shapes.combined(coefficients, x) - level[:, None]


@dataclass(frozen=True, eq=False)
class _Regressions:
    """For one arm, the regression on the treatment times each centred shape alone."""

    first: Floats
    second: Floats
    weights: Floats
    treatment: Floats
    centre: Floats
    information: Floats
    log_prior: Floats

    @classmethod
    def of(
        cls,
        first: Floats,
        second: Floats,
        weights: Floats,
        treatment: Floats,
        prior: Floats,
    ) -> Self:
        row_information = weights * np.square(treatment)
        shares = (row_information / row_information.sum()).astype(np.float32)
        centre = (first * shares @ second.T).astype(float)
        variance = np.square(first) * shares @ np.square(second).T - np.square(centre)
        # Single precision cannot tell a smaller variance from none.
        varies = variance > 1e-3
        prior = prior * varies + 1e-300
        information = np.where(varies, variance * row_information.sum(), np.inf)
        log_prior = np.log(prior / prior.sum())
        return cls(first, second, weights, treatment, centre, information, log_prior)

    def posterior(self, residual: Floats, dispersion: float) -> Floats:
        """Give two moments of each coefficient, where at most one is not zero."""
        slope = self.weights * self.treatment * residual / np.sqrt(dispersion)
        score = self.first * slope.astype(np.float32) @ self.second.T
        z = (score - self.centre * slope.sum()) / np.sqrt(self.information)
        variances = np.array(SINGLE_EFFECT_VARIANCES)[:, None, None]
        kept, odds = variances / (1 + variances), variances**-0.5
        log = (np.square(z) * kept - np.log1p(variances)) / 2
        log += self.log_prior + np.log(odds / odds.sum())
        # No effect has the same prior probability as all the shapes together.
        top = max(log.max(), 0)
        chance = np.exp(log - top)
        chance *= kept / (chance.sum() + np.exp(-top))
        se = np.sqrt(dispersion / self.information)
        return np.array(
            [
                chance.sum(axis=0) * z * se,
                (chance * (kept * np.square(z) + 1)).sum(axis=0) * np.square(se),
            ]
        )

    def fitted(self, coefficients: Floats) -> Floats:
        """Give what some coefficients add to each row's natural parameter."""
        effect = _combination(coefficients, self.first, self.second)
        return self.treatment * (effect - np.vdot(coefficients, self.centre))
