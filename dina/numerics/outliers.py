"""Outlier fences, and normal scores for skewed covariates."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dina.constants import (
    FENCE_ROWS,
    NORMAL_SCORE_KNOTS,
    OUTLIER_GAP,
    SKEWED_SHARE,
    SYMMETRIC_SHARE,
)
from dina.numerics.arrays import Floats
from dina.numerics.groups import sum_by


def outlier_fences(x: Floats) -> tuple[float, float]:
    """Give the range outside which a few values are gross outliers, beyond a wide gap."""
    some = x[:: -(-len(x) // FENCE_ROWS)]
    middle = float(np.median(some))
    near = np.sort(np.abs(some[some != middle] - middle))
    usual = near[int(0.9 * len(near))] if len(near) else np.inf
    if max(x.max() - middle, middle - x.min()) > OUTLIER_GAP * usual:
        far = np.abs(x - middle)
        far = np.unique(far[far >= usual])
        if len(gaps := np.flatnonzero(far[1:] > OUTLIER_GAP * far[:-1])):
            return middle - 2 * far[gaps[0]], middle + 2 * far[gaps[0]]
    return -np.inf, np.inf


@dataclass(frozen=True, eq=False)
class NormalScores:
    """Moves a skewed covariate towards its normal scores, and leaves a symmetric one as it is.

    Splines and products of a skewed column would spend their flexibility on its tail. Values
    outside the outlier fences are probably errors, and are replaced by the median.

    Attributes
    ----------
    knots, scores
        The map between them; None for a column that stays as it is.
    """

    fences: tuple[float, float]
    median: float
    knots: Floats | None = None
    scores: Floats | None = None

    @classmethod
    def of(cls, x: Floats, weights: Floats, fences: tuple[float, float]) -> Self:
        """Measure a column."""
        from scipy.special import ndtri

        fine = (fences[0] <= x) & (x <= fences[1])
        values, place = np.unique(x[fine], return_inverse=True)
        share = sum_by(weights[fine], place)
        share /= share.sum()
        scores = ndtri(np.clip(np.cumsum(share) - share / 2, 1e-9, 1 - 1e-9))
        median = float(np.interp(0, scores, values))
        if len(values) < 3:
            return cls(fences, median)
        original, normal = (_standard(column, share) for column in (values, scores))
        left = 1 - (original * normal @ share) ** 2
        if (
            bend := min(
                float(left - SYMMETRIC_SHARE) / (SKEWED_SHARE - SYMMETRIC_SHARE), 1.0
            )
        ) <= 0:
            return cls(fences, median)
        grid = np.linspace(scores[0], scores[-1], NORMAL_SCORE_KNOTS)
        knots = (
            values
            if len(values) <= NORMAL_SCORE_KNOTS
            else np.interp(grid, scores, values)
        )
        blend = (1 - bend) * original + bend * normal
        return cls(fences, median, knots, np.interp(knots, values, blend))

    @property
    def changes(self) -> bool:
        """Tell whether any value is changed."""
        return self.knots is not None or bool(np.isfinite(self.fences[0]))

    def cleaned(self, x: Floats) -> Floats:
        """Replace the values outside the fences by the median."""
        if np.isinf(self.fences[0]):
            return x
        return np.where((x < self.fences[0]) | (x > self.fences[1]), self.median, x)

    def lost(self, x: Floats) -> list[Floats]:
        """List the columns that undo the transformation: the original scale, and the outliers."""
        original = self.cleaned(x)
        return [original] * (self.knots is not None) + [x - original] * (
            original is not x
        )

    def __call__(self, x: Floats) -> Floats:
        if self.knots is None or self.scores is None:
            return self.cleaned(x)
        return np.interp(self.cleaned(x), self.knots, self.scores)


def _standard(values: Floats, share: Floats) -> Floats:
    centred = values - values @ share
    centred /= np.abs(centred).max()
    return centred / np.sqrt(np.square(centred) @ share)
