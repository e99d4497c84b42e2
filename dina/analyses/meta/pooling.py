"""One coefficient pooled over studies: random effects by REML, or a common effect (U1 to U3)."""

from typing import NamedTuple

import numpy as np

from dina.numerics.arrays import Floats

# The restricted likelihood can have several maxima, which are sought among so many variances.
_GRID = 64


class Pooled(NamedTuple):
    """The mean, with the variance between studies and its share of the whole in per cent."""

    estimate: float
    se: float
    df: float
    tau2: float
    i2: float


def pooled(estimates: Floats, variances: Floats, *, random: bool) -> Pooled:
    """Pool the studies. With random effects the standard error is Knapp and Hartung's."""
    if (df := len(estimates) - 1) < 1:
        estimate, variance = (
            values[0] if df == 0 else np.nan for values in (estimates, variances)
        )
        return Pooled(estimate, np.sqrt(variance), np.inf, np.nan, np.nan)
    tau2 = _reml(estimates, variances) if random else 0.0
    weights = 1 / (variances + tau2)
    mean = weights @ estimates / weights.sum()
    q = weights @ np.square(estimates - mean)
    if not random:
        return Pooled(
            mean, weights.sum() ** -0.5, np.inf, 0.0, 100 * (1 - df / max(q, df))
        )
    precision = 1 / variances
    typical = df / (precision.sum() - np.square(precision).sum() / precision.sum())
    # Estimates that are all the same show no variance, and get no interval.
    se = np.sqrt(q / df / weights.sum()) if q > 1e-20 else np.nan
    return Pooled(mean, se, df, tau2, 100 * tau2 / (tau2 + typical))


def _reml(estimates: Floats, variances: Floats) -> float:
    from scipy.optimize import brentq

    def terms(tau2: Floats | float) -> tuple[Floats, Floats, Floats]:
        weights = 1 / np.add.outer(tau2, variances)
        total = weights.sum(axis=-1, keepdims=True)
        mean = (weights * estimates).sum(axis=-1, keepdims=True) / total
        return weights, total, np.square(estimates - mean)

    def slope(tau2: Floats | float) -> Floats:
        weights, total, squares = terms(tau2)
        return (weights * (weights * (squares + 1 / total) - 1)).sum(axis=-1)

    def deviance(tau2: float) -> float:
        weights, total, squares = terms(tau2)
        return float(weights @ squares - np.log(weights).sum() + np.log(total[0]))

    largest = 2 * np.ptp(estimates) ** 2 + 2 * variances.max()
    grid = np.append(0, np.geomspace(1e-4 * variances.min(), largest, _GRID))
    rising = slope(grid) > 0
    maxima = [
        brentq(slope, grid[j], grid[j + 1], xtol=1e-14 * grid[j + 1])
        for j in np.flatnonzero(rising[:-1] & ~rising[1:])
    ]
    return float(min([0.0, *maxima], key=deviance))
