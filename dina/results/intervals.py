"""Normal intervals and p-values, pointwise or simultaneous."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from dina.arrays import Floats, chunks
from dina.errors import DinaError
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


def interval_table(
    estimate: Floats,
    se: Floats,
    alpha: float,
    *,
    ratio: bool,
    maxima: Floats | None = None,
) -> pd.DataFrame:
    """Tabulate estimates. For a ratio, `se` stays that of its logarithm.

    `maxima` are sorted draws of the largest absolute z, for simultaneous inference.
    """
    from scipy.special import ndtr, ndtri

    with np.errstate(all="ignore"):
        z = np.abs(estimate / se)
        critical, p = -ndtri(check_alpha(alpha) / 2), 2 * ndtr(-z)
        if maxima is not None:
            critical = max(critical, np.quantile(maxima, 1 - alpha))
            p = np.maximum(p, 1 - np.searchsorted(maxima, z) / len(maxima))
        values = np.array(
            [estimate, estimate - critical * se, estimate + critical * se]
        )
        estimate, lower, upper = np.exp(values) if ratio else values
    return pd.DataFrame(
        {"estimate": estimate, "se": se, "lower": lower, "upper": upper, "p": p}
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
