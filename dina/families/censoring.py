"""The probability of not being censored, as a function of the log hazard ratio.

For censoring times with masses ``g`` at times where the baseline cumulative hazard is
``L``, it is ``sum(g * (1 - exp(-L * exp(eta))))``.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Protocol

import numpy as np

from dina.constants import CENSORING_NODES
from dina.errors import DinaError, choose, quoted
from dina.numerics.arrays import Floats, Ints

_STEP = 0.02
_MARGIN = 3.0
_MOST_POINTS = 4_000

_CENSORING = ("estimate", "classifier", "none", "heavy")


class Distribution(Protocol):
    """A frozen distribution of scipy.stats, such as ``uniform(0, 5)``."""

    def support(self) -> tuple[float, float]: ...


@dataclass(frozen=True, eq=False)
class CensoringTimes:
    """A distribution of censoring times, as masses at nodes."""

    times: Floats
    masses: Floats

    @classmethod
    def fixed(cls, time: float) -> "CensoringTimes":
        """Follow everyone for the same time."""
        return cls(np.array([time], dtype=float), np.ones(1))

    @classmethod
    def from_distribution(cls, distribution: Distribution) -> "CensoringTimes":
        """Place Gauss-Legendre nodes on the quantiles of a scipy distribution."""
        nodes, masses = np.polynomial.legendre.leggauss(96)
        # Crowding the nodes at both ends tames the quantile function's tails.
        angle = np.pi * (nodes + 1) / 2
        masses = masses * np.sin(angle)
        # The newer distributions of scipy call the quantile function icdf.
        quantile = getattr(
            distribution, "ppf" if hasattr(distribution, "ppf") else "icdf"
        )
        times = np.maximum(quantile((1 - np.cos(angle)) / 2), 0)
        return cls(times, masses / masses.sum())

    @classmethod
    def kaplan_meier(cls, time: Floats, event: Floats, w: Floats) -> "CensoringTimes":
        """Estimate the distribution, and keep equally likely quantiles of it."""
        if event.all():
            return cls.fixed(np.inf)
        times, moment = np.unique(time, return_inverse=True)
        censored = np.bincount(moment, w * (1 - event))
        # At a tie the events come first, so they are not at risk of censoring.
        leaving = np.bincount(moment, w)
        at_risk = np.cumsum(leaving[::-1])[::-1] - leaving + censored
        gone = 1 - np.cumprod(1 - censored / np.maximum(at_risk, 1e-300))
        levels = (np.arange(CENSORING_NODES) + 0.5) / CENSORING_NODES
        nodes = np.minimum(np.searchsorted(gone, levels - 1e-9), len(times) - 1)
        return cls(times[nodes], np.full(len(nodes), 1 / len(nodes)))


def not_censored(eta: Floats, hazards: Floats, masses: Floats) -> Floats:
    """Integrate over censoring times, given the cumulative hazard at each."""
    # Without events the floor leaves the limit of heavy censoring, not 0 / 0.
    exposure = np.exp(eta)[..., None] * np.maximum(hazards, 1e-100)
    probability: Floats = -np.expm1(-exposure) @ masses
    return probability


class NotCensored:
    """`not_censored` for each group of rows and each arm, read from a table of cubics.

    The table makes its cost independent of the number of nodes, which matters since
    every round of every bootstrap replicate asks for it.

    Parameters
    ----------
    group
        For each row, which baseline hazard is its own.
    hazards
        ``[group][arm]``: the baseline cumulative hazard at the arm's censoring times.
    eta
        Values whose range the table must cover.
    shift
        What each row's stratum adds to them.
    """

    def __init__(
        self,
        group: Ints,
        hazards: Sequence[Sequence[Floats]],
        censoring: Sequence[CensoringTimes],
        eta: Floats,
        shift: Floats | float = 0.0,
    ) -> None:
        from scipy.interpolate import CubicSpline

        margin = _MARGIN + np.abs(shift).max()
        low, high = np.clip([eta.min() - margin, eta.max() + margin], -100, 100)
        points = int(np.clip((high - low) / _STEP, 2, _MOST_POINTS))
        grid, self._step = np.linspace(low, high, points, retstep=True)
        table = [
            not_censored(grid, hazard, times.masses)
            for by_arm in hazards
            for hazard, times in zip(by_arm, censoring, strict=True)
        ]
        spline = CubicSpline(np.arange(points), table, axis=1)
        self._cubics = np.moveaxis(spline.c, 1, 2).reshape(4, -1)
        self._low, self._last = low - shift, points - 1.000001
        arms = np.arange(len(censoring), dtype=np.int32)[:, None]
        self._start = (group.astype(np.int32) * len(censoring) + arms) * (points - 1)

    def __call__(self, eta: Floats) -> Floats:
        place = (eta - self._low) * (1 / self._step)
        np.clip(place, 0, self._last, out=place)
        index = place.astype(np.intp)
        place -= index
        index += self._start
        values = self._cubics[0].take(index, mode="clip")
        for coefficients in self._cubics[1:]:
            values *= place
            values += coefficients.take(index, mode="clip")
        return values


def check_censoring(censoring: Any) -> str | float | Distribution:
    """Check the option ``censoring=``."""
    if isinstance(censoring, str):
        return choose("censoring", censoring, _CENSORING)
    number = isinstance(censoring, Real) and not isinstance(censoring, bool)
    if number and 0 < censoring < np.inf:
        return float(censoring)
    frozen = hasattr(censoring, "support") and not callable(censoring)
    if frozen and censoring.support()[1] > 0:
        return censoring
    raise DinaError(
        f"censoring must be one of {', '.join(map(repr, _CENSORING))}, a positive "
        "follow-up time, or a frozen distribution of positive times such as "
        f"scipy.stats.uniform(0, 5); got {quoted(censoring)}."
    )


def assumption(censoring: str | float | Distribution) -> str:
    """Put into words what a choice of ``censoring=`` takes for granted."""
    if isinstance(censoring, float):
        return f"everyone to be followed to time {censoring:g}"
    if not isinstance(censoring, str):
        return "the censoring times to have a given distribution"
    return {
        "none": "no one to be censored",
        "heavy": "nearly everyone to be censored",
        "classifier": "the chance of an event from a model of its indicator",
    }[censoring]
