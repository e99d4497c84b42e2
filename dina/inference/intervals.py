"""Intervals and p-values, pointwise or simultaneous."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from dina.errors import DinaError
from dina.inference.reference import LEAST_FREEDOM
from dina.numerics.arrays import Floats, chunks
from dina.numerics.columns import root

_DRAWS = 20_000
_MOST_DIRECTIONS = 2_000


def check_alpha(alpha: Any) -> float:
    """Refuse a confidence level given where its complement belongs."""
    if not isinstance(alpha, Real) or not 0 < float(alpha) <= 0.5:
        raise DinaError(
            f"alpha must be above 0 and at most 0.5, not {alpha!r}. For a 95% interval "
            "it is 0.05."
        )
    return float(alpha)


def spread(x: Floats, covariance: Floats) -> Floats:
    """Give the standard error of the combination in each column of `x`."""
    variance = np.empty(x.shape[1])
    for rows in chunks(x.shape[1], len(x)):
        variance[rows] = (covariance @ x[:, rows] * x[:, rows]).sum(axis=0)
    return np.sqrt(np.maximum(variance, 0))


def critical_value(alpha: float, freedom: Floats) -> Floats:
    """Give two-sided quantiles of t, which for infinite degrees of freedom is normal."""
    from scipy.special import ndtri, stdtrit

    z = -ndtri(alpha / 2)
    with np.errstate(all="ignore"):
        # Fisher's expansion spares a long table the inversion, and is exact to 1e-9.
        terms = (z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96
        critical = z + terms[0] / freedom + terms[1] / freedom**2
    few = freedom < 300 * z**2
    critical[few] = -stdtrit(freedom[few], alpha / 2)
    return critical


def interval_table(
    estimate: Floats,
    se: Floats,
    freedom: Floats,
    alpha: float,
    *,
    ratio: bool,
    maxima: Floats | None = None,
) -> pd.DataFrame:
    """Tabulate estimates. For a ratio, `se` stays that of its logarithm.

    `maxima` are sorted draws of the largest absolute z, for simultaneous inference.
    Where the degrees of freedom are too few, all but the estimate is NaN.
    """
    from scipy.special import ndtr, ndtri, stdtr

    alpha, se = check_alpha(alpha), np.where(freedom < LEAST_FREEDOM, np.nan, se)
    with np.errstate(all="ignore"):
        p = 2 * stdtr(freedom, -np.abs(estimate / se))
        if maxima is not None:
            # Each t goes to the normal value of the same tail.
            alpha = min(alpha, 2 * ndtr(-np.quantile(maxima, 1 - alpha)))
            p = np.maximum(p, 1 - np.searchsorted(maxima, -ndtri(p / 2)) / len(maxima))
        reach = critical_value(alpha, freedom) * se
        values = np.array([estimate, estimate - reach, estimate + reach])
        estimate, lower, upper = np.exp(values) if ratio else values
    return pd.DataFrame(
        {"estimate": estimate, "se": se, "lower": lower, "upper": upper, "p": p}
    )


def unsupported(names: str) -> str:
    """Say why some contrasts have no interval."""
    return (
        f"No interval is given for {names}: it rests on one cluster or on one row "
        "of an arm, which cannot show how much it varies. Merge levels or groups."
    )


def largest_z(x: Floats, covariance: Floats) -> Floats:
    """Draw the largest absolute z among the combinations in the columns of `x`."""
    axes, lengths = root(covariance)
    directions = (axes * lengths).T @ x[:, np.isfinite(x).all(axis=0)]
    size = np.linalg.norm(directions, axis=0)
    directions, size = directions[:, size > 0] / size[size > 0], size[size > 0]
    if len(size) > _MOST_DIRECTIONS:
        # The extreme rows span the set of directions, and a spread of the rest fills it.
        order, half = np.argsort(size), _MOST_DIRECTIONS // 2
        others = np.linspace(0, len(size) - half - 1, half).astype(int)
        directions = directions[:, np.append(order[-half:], order[others])]
    draws = np.random.default_rng(0).standard_normal((20, _DRAWS // 20, len(lengths)))
    return np.sort(
        [np.abs(run @ directions).max(axis=1, initial=0) for run in draws], axis=None
    )
