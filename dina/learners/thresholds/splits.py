"""Compare all the splits of a tree's leaves at once, from histograms.

It is written here because importing scikit-learn's trees takes far longer than a whole fit.
"""

import numpy as np

from dina.learners.thresholds.constants import RULE_BINS, RULE_SHARE
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.columns import Scaling
from dina.numerics.groups import sum_by

#: The number of the bin at zero. The bins reach three standard deviations each way.
_MIDDLE = 3 * RULE_BINS


def standardised(scores: Floats, x: Floats, weights: Floats) -> Floats:
    """Scale the coefficients of some scores of centred columns to give variance one."""
    return scores / Scaling.of(scores @ x, weights).scale[:, None]


def binned(z: Floats) -> Ints:
    """Round standardised columns, so that a search needs no sorting."""
    return np.clip(z * RULE_BINS + (_MIDDLE + 0.5), 0, 2 * _MIDDLE).astype(np.intp)


def upper_edge(number: int) -> float:
    """Give the value at which a bin ends."""
    return (number - _MIDDLE + 0.5) / RULE_BINS


def split_gains(
    bins: Ints | Bools,
    leaf: Ints,
    y: Floats,
    weights: Floats,
    share: float = RULE_SHARE,
) -> Floats:
    """Give the fall in `y`'s sum of squares by a split after each ``(leaf, column, bin)``.

    It is zero unless each side holds more than that `share` of all the weight. It is rounded,
    so that equal splits are equal in any order of the rows.
    """
    width, leaves = 2 * _MIDDLE + 1, int(leaf.max()) + 1
    cells, values = bins + leaf * width, [weights, *(y * weights)]
    totals = [[np.bincount(c, v, leaves * width) for c in cells] for v in values]
    below = np.reshape(totals, (len(values), len(bins), leaves, width)).cumsum(axis=3)
    whole = below[..., -1:]
    above = whole - below
    allowed = np.minimum(below[0], above[0]) > (share + 1e-9) * weights.sum()
    contrast = np.square(below[1:] * above[0] - above[1:] * below[0]).sum(axis=0)
    gains: Floats = contrast / np.where(allowed, below[0] * above[0] * whole[0], np.inf)
    return gains.swapaxes(0, 1).round(6)


def best_threshold(score: Floats, gain: Floats) -> float | None:
    """Give the cut above which the rows' gains have the largest sum, if the scores differ."""
    values, place = np.unique(score.round(9), return_inverse=True)
    if len(values) < 2:
        return None
    last = sum_by(gain, place).cumsum()[:-1].round(9).argmin()
    return float(values[last : last + 2].mean())
