"""Fit the score at whose cuts a response jumps, by smoothing (after Seo and Linton 2007)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dina.learners.thresholds.constants import PLANE_BANDWIDTH, PLANE_STEPS
from dina.learners.thresholds.regions import Regions
from dina.numerics.arrays import Bools, Floats
from dina.numerics.columns import gram, least_squares


def change_planes(
    regions: Regions, cuts: Bools, x: Floats, y: Floats, weights: Floats
) -> Iterator[Regions]:
    """Move some cuts and their common score, to fit `y` by the regions and the columns `x`.

    Their indicators are smoothed into logistic curves, which have a gradient. A wide curve
    finds the score from afar and a narrow one places it exactly, so the bandwidth is halved
    for as long as it spans about a row for each coefficient. Yields the fit at each bandwidth.
    """
    bandwidth, total = PLANE_BANDWIDTH, weights.sum()
    while 2 * bandwidth * total > len(x):
        for _ in range(PLANE_STEPS):
            step = bandwidth * _step(regions, cuts, x, y, weights, bandwidth)
            score = regions.scores[cuts][0] + step[: len(x)]
            scale = np.sqrt(np.square(score @ x) @ weights / total)
            scores, thresholds = regions.scores.copy(), regions.thresholds.copy()
            scores[cuts] = score / scale
            thresholds[cuts] = (thresholds[cuts] + step[len(x) :]) / scale
            regions = replace(regions, scores=scores, thresholds=thresholds)
        yield regions
        bandwidth /= 2


def _step(
    regions: Regions,
    cuts: Bools,
    x: Floats,
    y: Floats,
    weights: Floats,
    bandwidth: float,
) -> Floats:
    """Give the Gauss-Newton step of the score and then of the thresholds, in bandwidths."""
    margins = regions.margins(x)
    above = (margins > 0).astype(float)
    above[cuts] = (1 + np.tanh(margins[cuts] / (2 * bandwidth))) / 2
    columns = np.vstack([x, regions.indicators(above)])
    coefficients = least_squares(columns, y, weights)
    residual, levels = y - coefficients @ columns, coefficients[:, len(x) :]
    slopes = [
        regions.jump(above, cut, levels) * (above[cut] * (1 - above[cut]))
        for cut in np.flatnonzero(cuts).tolist()
    ]
    # A prior of about one bandwidth for the step keeps it where the curve is near linear.
    variance = (np.square(residual).sum(axis=0) @ weights + 1) / weights.sum()
    information = variance * np.eye(len(x) + len(slopes))
    gradient = np.zeros(len(information))
    for slope, left in zip(np.swapaxes(slopes, 0, 1), residual, strict=True):
        jacobian = np.vstack([x * slope.sum(axis=0), -slope])
        jacobian -= least_squares(columns, jacobian, weights) @ columns
        information += gram(jacobian, weights)
        gradient += jacobian @ (left * weights)
    return np.linalg.solve(information, gradient)
