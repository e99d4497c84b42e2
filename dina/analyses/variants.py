"""The effect along other columns than the fit's own, pooled over the frames."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dina.analyses.fitted import Fitted
from dina.analyses.hypotheses import WaldTest
from dina.analyses.model import Model
from dina.design.design import Design
from dina.errors import DinaError
from dina.estimation.effect import DivergenceError
from dina.estimation.methods import METHODS
from dina.estimation.regression import AliasedError
from dina.estimation.variants import Groundwork, Variant
from dina.inference.covariance import Estimate, estimate_of
from dina.inference.pooling import pool
from dina.inference.reference import LEAST_FREEDOM
from dina.inference.sandwich import Solved, corrected, plain
from dina.inference.usual import usual
from dina.numerics.arrays import ALL, Bools, Floats, Rows
from dina.numerics.columns import gram
from dina.numerics.groups import indicators, sum_by
from dina.numerics.hat import Smoother, whitener


@dataclass(frozen=True, eq=False)
class Found:
    """The coefficients of a variant, arm by arm.

    Attributes
    ----------
    influence
        For each frame, ``(coefficients, units)`` shares of the estimate's error.
    reasons
        ``(arms - 1, columns)``: why a coefficient is not estimated, or "" if it is.
    """

    estimate: Estimate
    influence: list[Floats]
    reasons: np.ndarray

    def contrasts(self, pair: tuple[int, int]) -> tuple[Floats, np.ndarray]:
        """Give the contrast of two arms in each column, and why any is not estimated."""
        arms, columns = self.reasons.shape
        own = np.eye(arms + 1)[:, 1:]
        reasons = np.vstack([[""] * columns, self.reasons])[list(pair)]
        return (
            np.kron(own[pair[0]] - own[pair[1]], np.eye(columns)).T,
            np.where(reasons[0] != "", reasons[0], reasons[1]),
        )

    def supported(self, pair: tuple[int, int]) -> Bools:
        """Mark the columns whose contrast has an interval."""
        contrasts, reasons = self.contrasts(pair)
        freedom = self.estimate.reference.of_each(contrasts)
        return (reasons == "") & (freedom >= LEAST_FREEDOM)

    def between_levels(self, pairs: Sequence[tuple[int, int]]) -> Floats:
        """Give contrasts that compare the levels which have an interval."""
        each = [self.contrasts(pair)[0][:, self.supported(pair)] for pair in pairs]
        return np.hstack([one[:, 1:] - one[:, :1] for one in each])

    def test(self, contrasts: Floats) -> WaldTest:
        """Test that the contrasts are all zero; NaN if the data cannot."""
        estimate, size = self.estimate, contrasts.shape[1]
        if size:
            test = WaldTest.of(
                estimate.beta @ contrasts,
                contrasts.T @ estimate.covariance @ contrasts,
                estimate.reference.of_all(contrasts),
            )
            if test.df == size:
                return test
        return WaldTest(np.nan, size, np.nan)


def correlation(found: Sequence[tuple[Found, Floats]]) -> tuple[list[Floats], Floats]:
    """Whiten some contrasts of each variant, and correlate those of them all.

    The correlations between variants are damped as far as there are few units for so
    many, which also keeps the matrix invertible.
    """
    white: list[Floats] = [
        c @ whitener(c.T @ one.estimate.covariance @ c).T for one, c in found
    ]
    by_frame = []
    for frame in range(len(found[0][0].influence)):
        parts = [
            w.T @ one.influence[frame] for (one, _), w in zip(found, white, strict=True)
        ]
        lines = np.vstack([_orthonormal(part) for part in parts])
        by_frame.append(gram(lines))
    size, units = lines.shape
    matrix = np.mean(by_frame, axis=0) * units / (units + size)
    np.fill_diagonal(matrix, 1)
    return white, matrix


def _orthonormal(lines: Floats) -> Floats:
    values, vectors = np.linalg.eigh(gram(lines))
    return (vectors / np.sqrt(np.maximum(values, 1e-12))) @ vectors.T @ lines


@dataclass(frozen=True, eq=False)
class Variants:
    """The fit to each frame, ready to be solved along other columns."""

    fits: Sequence[Fitted]
    grounds: list[Groundwork]

    @classmethod
    def of(cls, fits: Sequence[Fitted]) -> Self:
        """Take DINA's step two for a comparator, whose own would need a bootstrap."""
        own = fits[0].splits[0].step.method
        grounds = [
            Groundwork(
                fit.design.sample,
                fit.design.family,
                fit.plan,
                own if own.conventional else METHODS["dina"],
                [(split.fold, split.nuisances) for split in fit.splits],
                fit.smoother(),
            )
            for fit in fits
        ]
        return cls(fits, grounds)

    @property
    def designs(self) -> list[Design]:
        """List the frames' designs."""
        return [fit.design for fit in self.fits]

    @cached_property
    def constant(self) -> tuple[Estimate, Floats]:
        """Estimate a constant effect; give too how much each row of a frame tells of it."""
        estimates = []
        for ground in reversed(self.grounds):
            try:
                solved = ground.constant()
            except DivergenceError:
                raise DinaError(
                    "A constant effect diverges: too few events or too little overlap "
                    "bear on it. See diagnostics()."
                ) from None
            estimates.append(_estimate(ground, solved, ground.smoother, ALL)[0])
        step, effect = solved[0]
        information = np.zeros(len(step.sample))
        for part, guide in zip(step.parts, effect.guides, strict=True):
            problem = guide.problem
            u = problem.predictor(guide.solution.beta)
            curvature = problem.likelihood.curvature(u, problem.weights)
            information[part.rows] = curvature[0].sum(axis=0)
        return pool(estimates[::-1]), information

    def solve(self, variants: Sequence[Variant]) -> Found:
        """Solve each frame's variant, without the coefficients that some frame cannot."""
        reasons = _flaws(self.designs[0], variants[0])
        for design, variant in zip(self.designs[1:], variants[1:], strict=True):
            reasons = np.where(reasons != "", reasons, _flaws(design, variant))
        while not (held := reasons != "").all():
            try:
                found = [
                    _estimate(ground, *ground.solve(variant, held))
                    for ground, variant in zip(self.grounds, variants, strict=True)
                ]
            except AliasedError:
                reasons[~held] = "not estimable"
            except DivergenceError as error:
                blamed = error.args[0]
                if variants[0].levels is None or held.flat[blamed]:
                    blamed = np.flatnonzero(~held)
                reasons.flat[blamed] = "not estimable"
            else:
                estimate = pool([one for one, _ in found])
                return Found(estimate, [one for _, one in found], reasons)
        zero = np.zeros((reasons.size, reasons.size))
        return Found(Estimate(zero[0], zero, zero[:1]), [], reasons)


def with_overall(model: Model, fits: Sequence[Fitted]) -> Model:
    """Add the constant effect to a model."""
    if len(model.average) == 1 and model.question.modifiers.terms.intercept:
        return replace(model, overall=model.estimate)
    overall = Variants.of(fits).constant[0]
    if model.withheld:
        overall = Estimate(overall.beta, overall.covariance * np.nan, overall.by_split)
    return replace(model, overall=overall)


def _estimate(
    ground: Groundwork, solved: Solved, smoother: Smoother, rows: Rows
) -> tuple[Estimate, Floats]:
    """Give an estimate, and the influence on it of each unit of the whole sample."""
    if ground.method.conventional:
        sandwich = usual(solved, ground.plan)
    elif ground.plan.corrected:
        sandwich = corrected(solved, smoother)
    else:
        sandwich = plain(solved, linear=True)
    assert sandwich.influence is not None
    influence = np.zeros((len(sandwich.influence), len(ground.sample)))
    influence[:, rows] = sandwich.influence
    return estimate_of(solved, sandwich), sum_by(influence, ground.sample.cluster)


def _flaws(design: Design, variant: Variant) -> np.ndarray:
    """Say of each arm and level why its effect is undefined or infinite, if it is."""
    sample, family = design.sample, design.family
    reasons = np.full((sample.arms, len(variant.x)), "", dtype=object)
    if variant.levels is None:
        return reasons[1:]
    arms = indicators(sample.arm, sample.arms)

    def rows_with(flags: Bools | bool) -> Floats:
        return (arms & flags) @ variant.x.T

    if (events := family.events(sample.outcome)) is not None:
        reasons[rows_with(events) == 0] = "no events in an arm"
    if family.saturates:
        reasons[rows_with(sample.outcome.y < 1) == 0] = "only events in an arm"
    reasons[rows_with(True) == 0] = "no rows in an arm"
    return np.where(reasons[1:] != "", reasons[1:], reasons[0])
