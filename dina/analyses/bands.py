"""Intervals for a flexible effect, which cover on average over the rows (C5)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dina.analyses import calibration
from dina.analyses.model import arm_contrast
from dina.constants import CHECK_LEVEL
from dina.estimation.flexible.folds import Flexible, along, baseline
from dina.estimation.flexible.proposals import Proposals
from dina.estimation.flexible.single_effects import SingleEffects
from dina.estimation.flexible.working import Working
from dina.inference.influence import Estimate, infer
from dina.inference.sandwich import Linearised
from dina.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The parts of a flexible effect's expected squared error.

    Attributes
    ----------
    level
        The errors of each arm's constant effect.
    missed
        The posterior of what the fit has left in its residuals.
    centres
        The mean of the effect that left out each fold.
    mean, shrinkage
        Each arm's mean effect, and the bias for each unit of distance from it (C6).
    """

    fit: Flexible
    level: Estimate
    missed: SingleEffects
    centres: Floats
    mean: Floats
    shrinkage: float

    @classmethod
    def of(cls, fit: Flexible) -> Self:
        """Work out all that does not depend on where the effect is wanted."""
        problem, (arms, rows) = fit.problem, fit.held_out.shape
        constants = np.broadcast_to(np.eye(arms)[:, :, None], (arms, arms, rows))
        level = along(problem, constants, fit.held_out)
        linear = Linearised.of(
            level, level.predictor(np.zeros((1, arms))), np.eye(arms)
        )
        working = Working.of(problem, fit.surface(problem.x), fit.cluster)
        shapes = Proposals.of(problem.x, baseline(problem)).shapes
        return cls(
            fit,
            infer([linear.corrected(fit.cluster, fit.survey)]),
            SingleEffects.fit(shapes, working),
            np.array([surface(working.x).mean(axis=1) for surface in fit.by_fold])[
                ..., None
            ],
            *_shrinkage(fit, working),
        )

    def at(self, x: Floats, pair: tuple[int, int]) -> Floats:
        """Give the estimates, standard errors and degrees of freedom of one arm against another."""
        fit, contrast = self.fit, arm_contrast(pair, len(self.level.beta) + 1)
        tau, (_, se, df) = contrast @ fit.surface(x), self.level.of(contrast[:, None])
        by_fold = contrast @ (
            np.array([surface(x) for surface in fit.by_fold]) - self.centres
        )
        variance = np.square(se) + (len(by_fold) - 1) * by_fold.var(axis=0)
        for share, candidate in zip(fit.shares.values(), fit.candidates, strict=True):
            variance += share * np.square(contrast @ candidate(x) - tau)
        variance += np.square(contrast @ self.missed(x))
        variance += np.square(contrast) @ self.missed.variance(x)
        variance += np.square(self.shrinkage * (tau - contrast @ self.mean))
        return np.array([tau, np.sqrt(variance), np.broadcast_to(df, len(tau))])


def _shrinkage(fit: Flexible, working: Working) -> tuple[Floats, float]:
    """Measure how far the fit was drawn to its mean, by the slope that its residuals keep on it.

    A fit to noise has such a slope too, so it counts only as far as held-out rows confirm the fit.
    """
    from scipy.special import ndtri

    tau, information = (
        fit.surface(working.x),
        working.weights * np.square(working.treatment),
    )
    mean = np.vecdot(tau, information) / information.sum(axis=1)
    direction = (working.treatment * (tau - mean[:, None])).sum(axis=0)
    z, least = -ndtri(calibration.slope(fit, CHECK_LEVEL)["p"]), -ndtri(CHECK_LEVEL)
    if not z > least:
        return mean, 0.0
    loading = working.weights * direction
    slope = loading @ working.residual / (loading @ direction)
    return mean, float(max(slope, 0) * np.sqrt(1 - (least / z) ** 2))
