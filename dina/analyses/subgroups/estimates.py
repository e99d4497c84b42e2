"""The effect within the levels of a variable, and the test of its interaction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dina.analyses.fit import Fit
from dina.analyses.hypotheses import Test, estimable_part, takes_scores
from dina.analyses.model import Model
from dina.analyses.refit import Refit
from dina.constants import LEAST_DF
from dina.inference.influence import Estimate
from dina.numerics.arrays import Bools, Floats
from dina.numerics.columns import gram


@dataclass(frozen=True, eq=False)
class Interaction:
    """A test, with each frame's ``(df, units)`` influence on what was tested."""

    test: Test
    influence: list[Floats]


@dataclass(frozen=True, eq=False)
class SubgroupEstimate:
    """The coefficients of a refit, with each frame's ``(coefficients, units)`` influence."""

    estimate: Estimate
    influence: list[Floats]
    refit: Refit

    @classmethod
    def of(cls, refit: Refit) -> Self:
        """Fit each frame, and pool."""
        return cls(*refit.estimate(), refit)

    def contrasts(self, pair: tuple[int, int], columns: int) -> Floats:
        """Give the contrast of two arms in each column."""
        arm_coding = np.eye(len(self.estimate.beta) // columns + 1)[:, 1:]
        return np.kron(arm_coding[pair[0]] - arm_coding[pair[1]], np.eye(columns)).T

    def supported(self, contrasts: Floats) -> Bools:
        """Mark the contrasts that have a Wald interval."""
        _, se, df = self.estimate.of(contrasts)
        return (se > 0) & (df >= LEAST_DF)

    def interaction(self, constant: Floats) -> Interaction:
        """Test that each arm's coefficients are a multiple of `constant`."""
        estimate, arms = self.estimate, self.refit.frames[0].sample.arms
        if takes_scores(self.refit.frames[0].frame, estimate):
            return _by_scores(self.refit, constant)
        every = np.eye(len(estimate.beta))
        kept = every[:, self.supported(every) | ~estimate.estimable(every)]
        # The combinations of the coefficients with an interval that vanish for a constant.
        _, lengths, axes = np.linalg.svd(np.kron(np.eye(arms - 1), constant) @ kept)
        contrasts = estimable_part(estimate, kept @ axes[(lengths > 1e-9).sum() :].T)
        return Interaction(
            Test.wald(estimate, contrasts),
            [contrasts.T @ influence for influence in self.influence],
        )


def interaction(refit: Refit, constant: Floats) -> Interaction:
    """Test for interaction, without fitting it where the test does not need that."""
    if takes_scores(refit.frames[0].frame, None):
        return _by_scores(refit, constant)
    return SubgroupEstimate.of(refit).interaction(constant)


def _by_scores(refit: Refit, constant: Floats) -> Interaction:
    influences = refit.null(constant)
    return Interaction(
        Test.of_scores(influences),
        [
            frame.by_unit(influence)
            for frame, influence in zip(refit.frames, influences, strict=True)
        ],
    )


def overall_of(fit: Fit) -> SubgroupEstimate:
    """Fit an effect that is the same for everyone."""
    return SubgroupEstimate.of(fit.refit())


def with_overall(model: Model, fit: Fit) -> Model:
    """Add the constant effect to a model."""
    if len(model.average) == 1 and model.spec.modifiers.terms.intercept:
        return replace(model, overall=model.estimate)
    overall = overall_of(fit).estimate
    if model.withheld:
        separation = overall.separation and replace(overall.separation, profiles=())
        overall = replace(
            overall, covariance=overall.covariance * np.nan, separation=separation
        )
    return replace(model, overall=overall)


def correlation(influences: Sequence[Sequence[Floats]], units: int) -> Floats:
    """Correlate several variables' contrasts, each made uncorrelated, from their frames' influence.

    The correlations between variables are damped as far as there are few units for so
    many, which also keeps the matrix invertible.
    """
    by_frame = []
    for frame in zip(*influences, strict=True):
        vectors = np.vstack(list(map(_orthonormal, frame)))
        by_frame.append(gram(vectors))
    matrix = np.mean(by_frame, axis=0) * units / (units + len(vectors))
    np.fill_diagonal(matrix, 1)
    return matrix


def _orthonormal(columns: Floats) -> Floats:
    values, vectors = np.linalg.eigh(gram(columns))
    return (
        (vectors / np.sqrt(np.maximum(values, 1e-12 * values[-1] + 1e-300)))
        @ vectors.T
        @ columns
    )
