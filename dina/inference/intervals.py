"""Intervals and p-values, pointwise or simultaneous."""

from collections.abc import Iterator
from numbers import Real

import numpy as np
import pandas as pd

from dina.constants import BAND_POINTS, LEAST_DF, MAXIMUM_DRAWS
from dina.errors import DinaError, listing, quoted
from dina.inference.influence import Estimate
from dina.numerics.arrays import Floats
from dina.numerics.columns import root

_COLUMNS = pd.Index(["estimate", "se", "lower", "upper", "p"])


def check_alpha(alpha: object) -> float:
    """Refuse a confidence level given where its complement belongs."""
    if not isinstance(alpha, Real) or not 0 < float(alpha) <= 0.5:
        raise DinaError(
            f"alpha must be above 0 and at most 0.5, not {quoted(alpha)}. For a 95% interval "
            "it is 0.05."
        )
    return float(alpha)


def normal_critical_value(alpha: float) -> float:
    """Give the two-sided quantile of the normal distribution."""
    from scipy.special import ndtri

    return -float(ndtri(alpha / 2))


def critical_value(alpha: float, df: Floats) -> Floats:
    """Give two-sided quantiles of t, which for infinite degrees of freedom is normal."""
    from scipy.special import stdtrit

    z = normal_critical_value(alpha)
    with np.errstate(all="ignore"):
        # Fisher's expansion spares a long table the inversion, and is exact to 1e-9.
        terms = (z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96
        critical = z + terms[0] / df + terms[1] / df**2
    few = df < 300 * z**2
    critical[few] = -stdtrit(df[few], alpha / 2)
    return critical


def interval_table(
    estimate: Floats,
    se: Floats,
    df: Floats,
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

    alpha, se = check_alpha(alpha), np.where(df < LEAST_DF, np.nan, se)
    with np.errstate(all="ignore"):
        p = 2 * stdtr(df, -np.abs(estimate / se))
        if maxima is not None:
            # Each t goes to the normal value of the same tail.
            alpha = min(alpha, 2 * ndtr(-np.quantile(maxima, 1 - alpha)))
            p = np.maximum(p, 1 - np.searchsorted(maxima, -ndtri(p / 2)) / len(maxima))
        half_width = critical_value(alpha, df) * se
        values = np.array([estimate, estimate - half_width, estimate + half_width])
        estimate, lower, upper = np.exp(values) if ratio else values
    figures = np.array([estimate, se, lower, upper, p])
    return pd.DataFrame(figures.T, columns=_COLUMNS.copy())


def contrast_table(
    estimate: Estimate,
    contrasts: Floats,
    alpha: float,
    *,
    ratio: bool,
    maxima: Floats | None = None,
) -> pd.DataFrame:
    """Tabulate contrasts, one to a column. A separated one has its profile's interval."""
    values, se, df = estimate.of(contrasts)
    table = interval_table(values, se, df, alpha, ratio=ratio, maxima=maxima)
    if estimate.separation and (separated := estimate.separated(contrasts)).any():
        # A profile holds for one contrast, so a band takes Bonferroni's bound.
        tests = 1 if maxima is None else len(separated)
        profiled = estimate.separation.table(contrasts[:, separated], alpha / tests)
        profiled[3] = np.minimum(profiled[3] * tests, 1)
        with np.errstate(over="ignore"):
            profiled[:3] = np.exp(profiled[:3]) if ratio else profiled[:3]
        table.loc[separated, ["estimate", "lower", "upper", "p"]] = profiled.T
    return table


def gaps(estimate: Estimate, contrasts: Floats, names: pd.Index) -> Iterator[str]:
    """Say which contrasts lack a Wald interval, and why."""
    known = np.isfinite(contrasts).all(axis=0)
    finite, separated = estimate.estimable(contrasts), estimate.separated(contrasts)
    if (missing := known & ~finite & ~separated).any():
        yield (
            f"No estimate is given for {listing(names[missing])}: the data do not determine "
            "it, as when a level of a modifier has no rows in an arm. The other estimates are "
            "not affected, and averages leave out such a level. Merge levels to estimate it; if "
            "the reference level is the one that lacks rows, choose another."
        )
    if separated.any():
        yield (
            f"Separation makes the estimate for {listing(names[separated])} infinite, as when a "
            "level has no events or only events in an arm. Firth's estimate is given, with a "
            "profile-likelihood interval where one was computed, and no standard error."
        )
    if (bare := finite & (estimate.df.of_each(contrasts) < LEAST_DF)).any():
        yield unsupported(listing(names[bare]))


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
    if len(size) > BAND_POINTS:
        # The extreme rows span the set of directions, and a spread of the rest fills it.
        order, half = np.argsort(size), BAND_POINTS // 2
        others = np.linspace(0, len(size) - half - 1, half).astype(int)
        directions = directions[:, np.append(order[-half:], order[others])]
    draws = np.random.default_rng(0).standard_normal(
        (20, MAXIMUM_DRAWS // 20, len(lengths))
    )
    return np.sort(
        [np.abs(run @ directions).max(axis=1, initial=0) for run in draws], axis=None
    )
