"""Natural cubic splines and weighted quantiles for their knots."""

import numpy as np

from dina.numerics.arrays import Floats


def quantiles(x: Floats, weights: Floats, levels: Floats) -> Floats:
    """Give weighted quantiles that mirror when `x` changes sign."""
    order = np.argsort(x)
    share = np.cumsum(weights[order]) / weights.sum()
    last = len(x) - 1
    low = np.minimum(np.searchsorted(share, levels - 1e-10), last)
    high = np.minimum(np.searchsorted(share, levels + 1e-10), last)
    middle: Floats = (x[order[low]] + x[order[high]]) / 2
    return middle


def curves(x: Floats, knots: Floats) -> Floats:
    """Give the ``len(knots) - 2`` columns that, with 1 and `x`, span the splines.

    They are linear beyond the outer knots.
    """
    inside = np.clip(x, knots[0], knots[-1])
    past_knot = np.maximum(inside - knots[:-1, None], 0)
    # A cube up to the last knot, and its tangent from there on.
    beyond = 3 * np.maximum(x - knots[-1], 0)
    cubes = (
        past_knot * past_knot * (past_knot + beyond) / (knots[-1] - knots[:-1, None])
    )
    columns: Floats = cubes[:-1] - cubes[-1]
    return columns
