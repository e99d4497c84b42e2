"""Ticks for the axis of an effect, as many as its length has room for."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis, XAxis

from dina.numerics.arrays import Floats

_MOST = 7
# In ems: the width of a digit, and the least space between two labels.
_DIGIT, _SPACE = 0.62, 0.6


class Roomy(ticker.Locator):
    """Takes the finest round values whose labels do not meet. No effect is among them."""

    def __init__(self, *, ratio: bool) -> None:
        self._ratio = ratio

    def __call__(self) -> Sequence[float]:
        axis = self.axis
        assert isinstance(axis, Axis)
        ends, across = np.sort(axis.get_view_interval()), isinstance(axis, XAxis)
        points = axis.axes.bbox.size[int(not across)] * 72 / axis.axes.figure.dpi
        length = points / float(axis.majorTicks[0].label1.get_fontsize())
        link = np.log if self._ratio else np.positive
        for ticks in self._candidates(*ends):
            ticks = ticks[(ticks >= ends[0]) & (ticks <= ends[1])]
            sizes = np.array([_DIGIT * len(f"{x:g}") if across else 1 for x in ticks])
            apart = np.diff(link(ticks)) * length / np.ptp(link(ends))
            if (
                len(ticks) <= _MOST
                and (apart >= (sizes[1:] + sizes[:-1]) / 2 + _SPACE).all()
            ):
                break
        return ticks.tolist()

    def _candidates(self, low: float, high: float) -> Iterator[Floats]:
        if not self._ratio or high / low < 3:
            for bins in range(_MOST, 0, -1):
                steps = ticker.MaxNLocator(bins, steps=[1, 2, 5], min_n_ticks=1)
                yield np.asarray(steps.tick_values(low, high))
            return
        decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
        yield np.outer(decades, (1, 1.5, 2, 3, 5, 7)).ravel()
        for base in (2, 4):
            if low > 1 / 8:
                yield float(base) ** np.arange(-2, 40)
        for steps_of_ten in ((1, 2, 5), (1, 3), (1,)):
            yield np.outer(decades, steps_of_ten).ravel()
        for stride in (2, 3, 5, 10, 50):
            yield decades[np.log10(decades).round() % stride == 0]
