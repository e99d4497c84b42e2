"""The effect along one variable: in each of its levels, and the tests of its interaction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from dina.analyses.fit import Fit
from dina.analyses.hypotheses import Test, estimable_part, takes_scores
from dina.analyses.model import Model, arm_contrast
from dina.analyses.null import NullFit, in_every_arm, in_one_pair
from dina.analyses.refit import Refit
from dina.analyses.subgroups.variables import Grouping
from dina.constants import LEAST_DF
from dina.inference.influence import Estimate
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.groups import indicators


@dataclass(frozen=True, eq=False)
class Interaction:
    """A test, with each frame's ``(df, units)`` influence on what was tested."""

    test: Test
    influence: list[Floats]


@dataclass(frozen=True, eq=False)
class SubgroupEstimate:
    """The coefficients of a refit, with each frame's ``(coefficients, units)`` influence.

    Attributes
    ----------
    levels
        ``(modifiers, levels)``: the combination that is each level's effect.
    """

    estimate: Estimate
    influence: list[Floats]
    levels: Floats

    def contrasts(self, pair: tuple[int, int]) -> Floats:
        """Give the contrast of two arms in each level."""
        arms = len(self.estimate.beta) // len(self.levels) + 1
        return np.kron(arm_contrast(pair, arms)[:, None], self.levels)

    def supported(self, contrasts: Floats) -> Bools:
        """Mark the contrasts that have a Wald interval."""
        _, se, df = self.estimate.of(contrasts)
        return (se > 0) & (df >= LEAST_DF)


@dataclass(frozen=True)
class RefitRecord:
    """What a refit did, from which its description is written.

    Attributes
    ----------
    method
        The name of the method that estimated the effect.
    by_scores
        The interaction had a score test, and not Wald's.
    divided
        The levels had their own baseline hazards or cut-points.
    kept
        The fit's held-out predictions were kept, and not learned again.
    """

    method: str
    by_scores: bool
    divided: bool
    kept: bool


@dataclass(frozen=True, eq=False)
class Modification:
    """A refit in which one variable modifies the effect.

    Attributes
    ----------
    constant
        The combinations of its modifiers that are no interaction.
    columns
        How many of those are the variable's. The others are the sites of ``within=``.
    """

    refit: Refit
    constant: Floats
    columns: int

    @classmethod
    def of(
        cls,
        fit: Fit,
        modifiers: Sequence[Floats],
        constant: Floats,
        levels: Sequence[Ints] | None = None,
        within: Grouping | None = None,
    ) -> Self:
        """Take each frame's columns of the variable, and its codes if it has `levels`."""
        from scipy.linalg import block_diag

        codes = [grouping for grouping in (levels, within and within.codes) if grouping]
        if within:
            sites, constant = (
                len(within.levels),
                block_diag(constant, np.eye(len(within.levels) - 1)),
            )
            modifiers = [
                np.vstack([x, indicators(site, sites)[1:] * x.any(axis=0)])
                * (site < sites)
                for x, site in zip(modifiers, within.codes, strict=True)
            ]
        refit = fit.refit(modifiers, list(zip(*codes, strict=True)))
        return cls(refit, constant, constant.shape[1] - len(constant) + 1)

    @classmethod
    def by_level(cls, fit: Fit, variable: Grouping, within: Grouping | None) -> Self:
        """Give each level an effect of its own."""
        size = len(variable.levels)
        modifiers = [1.0 * indicators(codes, size) for codes in variable.codes]
        return cls.of(fit, modifiers, np.ones((1, size)), variable.codes, within)

    @cached_property
    def fitted(self) -> SubgroupEstimate:
        """Fit each frame, and pool."""

        def wanted(estimate: Estimate) -> Floats:
            levels = self._levels(estimate)
            return np.hstack([levels, levels[:, 1:] - levels[:, :1]])

        estimate, influence = self.refit.estimate(wanted)
        return SubgroupEstimate(estimate, influence, self._levels(estimate))

    @cached_property
    def interaction(self) -> Interaction:
        """Test that no arm's effect varies with the variable."""
        if self.by_scores:
            scores = self._null_fit.scores
            by_unit = zip(self.refit.frames, scores, strict=True)
            return Interaction(
                Test.of_scores(scores), [frame.by_unit(s) for frame, s in by_unit]
            )
        contrasts = self._beyond(in_every_arm(self.constant, self._arms))
        return Interaction(
            Test.wald(self.fitted.estimate, contrasts),
            [contrasts.T @ influence for influence in self.fitted.influence],
        )

    def in_pair(self, pair: tuple[int, int]) -> tuple[Test, Test]:
        """Test the interaction in one comparison of arms, and its trend over the levels (I2)."""
        difference = arm_contrast(pair, self._arms)
        null, steps = (
            in_one_pair(self.constant, difference),
            np.arange(self.constant.shape[1]),
        )
        trend = np.kron(difference, steps * (steps < self.columns))
        if not self.by_scores:
            estimate, contrasts = self.fitted.estimate, self._beyond(null)
            covariance = contrasts.T @ estimate.covariance @ contrasts
            slope = contrasts @ np.linalg.pinv(covariance) @ contrasts.T @ trend
            return Test.wald(estimate, contrasts), Test.wald(estimate, slope[:, None])
        if self._arms == 2:
            return self.interaction.test, Test.of_scores(self._null_fit.along(trend))
        fit = NullFit.of(self.refit, null)
        return Test.of_scores(fit.scores), Test.of_scores(fit.along(trend))

    @property
    def record(self) -> RefitRecord:
        """Say how the effect was fitted again, and tested."""
        refit = self.refit.frames[0]
        plan = refit.plan
        kept = not (plan.penalised_linear or refit.frame.is_regression)
        return RefitRecord(plan.methods[0].name, self.by_scores, refit.divided, kept)

    @property
    def _arms(self) -> int:
        return self.refit.frames[0].sample.arms

    @cached_property
    def by_scores(self) -> bool:
        """Tell whether the tests are score tests, and not Wald's."""
        # The default fit is tested without fitting the interaction.
        takes = partial(takes_scores, self.refit.frames[0].frame)
        return takes(None) or takes(self.fitted.estimate)

    @cached_property
    def _null_fit(self) -> NullFit:
        return NullFit.of(self.refit, in_every_arm(self.constant, self._arms))

    def _beyond(self, null: Floats) -> Floats:
        """Give the combinations of the coefficients with an interval that vanish under `null`."""
        estimate = self.fitted.estimate
        every = np.eye(len(estimate.beta))
        kept = every[:, self.fitted.supported(every) | ~estimate.estimable(every)]
        _, lengths, axes = np.linalg.svd(null @ kept)
        return estimable_part(estimate, kept @ axes[(lengths > 1e-9).sum() :].T)

    def _levels(self, estimate: Estimate) -> Floats:
        """Take every level at one mix of the sites: that of the rows, where estimable (I4)."""
        sample, size = self.refit.frames[0].sample, self.columns
        every = np.eye(len(sample.modifiers))
        if size == len(every):
            return every
        sites = np.c_[np.zeros(len(every)), every[:, size:]]
        cells = (sites[:, :, None] + every[:, None, :size]).reshape(len(every), -1)
        by_cell = estimate.estimable(np.kron(np.eye(self._arms - 1), cells))
        known = by_cell.reshape(self._arms - 1, -1, size).any(axis=2).all(axis=0)
        mass = sample.modifiers[size:] @ sample.weights
        mass = np.append(sample.weights.sum() - mass.sum(), mass)
        mass *= known | ~known.any()
        return every[:, :size] + sites @ mass[:, None] / mass.sum()


def overall_of(fit: Fit) -> SubgroupEstimate:
    """Fit an effect that is the same for everyone."""
    return Modification(fit.refit(), np.ones((1, 1)), 1).fitted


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
