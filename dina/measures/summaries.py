"""What each arm of a subgroup saw, without adjustment (R1 to R3 in docs/methods.md)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.groups import sum_by
from dina.numerics.sample import Outcome, Sample
from dina.numerics.survival import times

# A product of fractions that should be one half may miss it by rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Cells:
    """The rows of a sample by arm and level. The code `levels` is for those without a level.

    Attributes
    ----------
    person_time
        Each row's time at risk, if the outcome has one.
    """

    sample: Sample
    codes: Ints
    levels: int
    person_time: Floats | None

    @property
    def cell(self) -> Ints:
        """Give each row the number of its arm and level."""
        return self.sample.arm.astype(np.intp) * (self.levels + 1) + self.codes

    def total(self, values: Floats) -> Floats:
        """Give ``(arms, levels)`` sums over the observations, without weights."""
        return self._sums(values * self.sample.outcome.counts)

    def _sums(self, values: Floats) -> Floats:
        sums = sum_by(values, self.cell, self.sample.arms * (self.levels + 1))
        return sums.reshape(self.sample.arms, -1)[:, : self.levels]

    def mean(self, values: Floats, per: Floats | float = 1.0) -> Floats:
        """Give weighted means, or ratios of weighted sums."""
        weights = self.sample.weights
        with np.errstate(invalid="ignore", divide="ignore"):
            return self._sums(weights * values) / self._sums(weights * per)


#: Gives ``(arms, levels)`` of each of some figures. A family names the one that suits it.
Summary: TypeAlias = Callable[[Cells], dict[str, Floats]]


def proportions(cells: Cells) -> dict[str, Floats]:
    """Give the share with the event."""
    return {"risk": cells.mean(cells.sample.outcome.y)}


def means(cells: Cells) -> dict[str, Floats]:
    """Give the mean and the standard deviation."""
    y = cells.sample.outcome.y
    centred, rows = y - y.mean(), cells.total(np.ones(len(y)))
    variance = np.maximum(cells.mean(centred**2) - cells.mean(centred) ** 2, 0)
    sd = np.sqrt(variance * rows / np.where(rows > 1, rows - 1, np.nan))
    return {"mean": cells.mean(y), "sd": sd}


def rates(cells: Cells) -> dict[str, Floats]:
    """Give the person-time, and the events for each unit of it."""
    exposure, y = np.asarray(cells.person_time), cells.sample.outcome.y
    return {"person_time": cells.total(exposure), "rate": cells.mean(y, exposure)}


def median_times(cells: Cells) -> dict[str, Floats]:
    """Give the median time to the event, and the rates in case it is not reached."""
    outcome, cell = cells.sample.outcome, cells.cell
    numbers = np.arange(cells.sample.arms * (cells.levels + 1))
    numbers = numbers.reshape(cells.sample.arms, -1)[:, :-1]
    medians = [_median_survival(outcome, cell == number) for number in numbers.ravel()]
    return rates(cells) | {"median": np.reshape(medians, numbers.shape)}


def median_categories(cells: Cells) -> dict[str, Floats]:
    """Give the median, as a place among ordered categories."""
    sample, size = cells.sample, cells.levels
    y = sample.outcome.y.astype(np.intp)
    many = int(y.max()) + 1
    below = sum_by(
        sample.weights, cells.cell * many + y, sample.arms * (size + 1) * many
    )
    below = below.reshape(sample.arms, size + 1, many)[:, :size].cumsum(axis=2)
    median = (below < below[..., -1:] * (0.5 - _ROUNDING)).sum(axis=2)
    return {"category": np.where(below[..., -1] > 0, median, np.nan)}


def _median_survival(outcome: Outcome, rows: Bools) -> float:
    """Give the Kaplan-Meier median as R's survfit does; infinite if it is not reached."""
    if not rows.any():
        return np.nan
    time, weights, y = times(outcome)[rows], outcome.weights[rows], outcome.y[rows]
    moments, place = np.unique(time, return_inverse=True)
    flow, events = np.bincount(place, weights), np.bincount(place, weights * y)
    if outcome.entry is not None:
        missed = np.searchsorted(moments, outcome.entry[rows], side="right")
        flow -= np.bincount(missed, weights, len(moments) + 1)[1:]
    at_risk, steps = np.cumsum(flow[::-1])[::-1], events > 0
    survival = np.cumprod(1 - events[steps] / at_risk[steps])
    reached, passed = (
        moments[steps][survival < 0.5 + margin] for margin in (_ROUNDING, -_ROUNDING)
    )
    if not len(reached):
        return np.inf
    # Where the curve rests at one half, the median is the middle of that stretch.
    return float(reached[0] + (passed[0] if len(passed) else reached[0])) / 2
