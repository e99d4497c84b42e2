"""Firth's estimates under separation, with intervals from the penalised profile (S2, S3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from dina.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Profile:
    """The signed root of the likelihood ratio, at rising values of a contrast of length one."""

    contrast: Floats
    values: Floats
    roots: Floats

    @classmethod
    def pooled(cls, by_frame: Sequence[Self]) -> Self:
        """Average the imputed frames' distribution functions, as Heinze et al. (2013) do."""
        from scipy.special import ndtr, ndtri

        first, *others = by_frame
        if not others:
            return first
        ends = np.array([profile.values for profile in by_frame], dtype=object)
        values = np.union1d(first.values, [min(map(min, ends)), max(map(max, ends))])
        tails = np.mean(
            [
                ndtr(_along(profile.values, profile.roots, values))
                for profile in by_frame
            ],
            axis=0,
        )
        # Between distant points a spline can dip, and a distribution function cannot.
        tails = np.maximum.accumulate(tails)
        roots, kept = np.unique(
            ndtri(np.clip(tails, 1e-12, 1 - 1e-12)), return_index=True
        )
        return cls(first.contrast, values[kept], roots)


@dataclass(frozen=True, eq=False)
class Separation:
    """Firth's coefficients, the directions that even they leave undefined, and some profiles."""

    beta: Floats
    aliased: Floats
    profiles: tuple[Profile, ...]

    def table(self, contrasts: Floats, alpha: float) -> Floats:
        """Give ``estimate, lower, upper, p``; the estimate alone where no profile is stored."""
        from scipy.special import ndtr, ndtri

        figures = np.full((4, contrasts.shape[1]), np.nan)
        figures[0], lengths = self.beta @ contrasts, np.linalg.norm(contrasts, axis=0)
        for profile in self.profiles:
            along = profile.contrast @ contrasts
            same = np.abs(along) > (1 - 1e-12) * lengths
            ends = _along(
                profile.roots,
                profile.values,
                ndtri(np.array([alpha / 2, 1 - alpha / 2])),
            )
            figures[1:3, same] = np.sort(np.outer(ends, along[same]), axis=0)
            figures[3, same] = 2 * ndtr(
                -abs(_along(profile.values, profile.roots, np.zeros(1))[0])
            )
        return figures


def _along(x: Floats, y: Floats, at: Floats) -> Floats:
    """Interpolate a rising function by a cubic spline, and continue it in straight lines."""
    from scipy.interpolate import CubicSpline, PchipInterpolator

    inside = np.clip(at, x[0], x[-1])
    slopes = np.diff(y) / np.diff(x)
    curve = CubicSpline(x / np.ptp(x), y)
    if len(curve.derivative().roots(extrapolate=False)):
        # Between uneven points a spline turns back, and an interval could miss its estimate.
        curve = PchipInterpolator(x / np.ptp(x), y)
    return curve(inside / np.ptp(x)) + (at - inside) * np.where(
        at < x[0], slopes[0], slopes[-1]
    )
