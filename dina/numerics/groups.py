"""Groups of rows, as codes from zero: their sums, means and crossings."""

import numpy as np

from dina.numerics.arrays import Bools, Floats, Ints, take


def indicators(codes: Ints, levels: int) -> Bools:
    """Give one row of indicators for each level."""
    flags: Bools = codes == np.arange(levels, dtype=codes.dtype)[:, None]
    return flags


def sum_by(values: Floats, codes: Ints | None, groups: int = 0) -> Floats:
    """Sum along the last axis within groups of rows; no codes, no grouping."""
    if codes is None:
        return values
    groups = groups or int(codes.max()) + 1
    vectors = values.reshape(-1, len(codes))
    sums = np.empty((len(vectors), groups))
    for total, vector in zip(sums, vectors, strict=True):
        total[:] = np.bincount(codes, vector, groups)
    return sums.reshape(*values.shape[:-1], groups)


def unit_shares(values: Floats, units: Ints | None, frequency: Floats | None) -> Floats:
    """Give sums whose squares add up to those of the independent units.

    Without `units` each observation is one, and a row may hold the total of several alike.
    """
    if units is None and frequency is not None:
        return values / np.sqrt(frequency)
    return sum_by(values, units)


def total_by(values: Floats, codes: Ints | None) -> Floats:
    """Give each row the sum of its group."""
    return values if codes is None else take(sum_by(values, codes), codes)


def mean_by(values: Floats, weights: Floats, codes: Ints, ridge: float = 0.0) -> Floats:
    """Average within groups, shrunk to zero by a ridge; zero if a group has no weight."""
    total = sum_by(weights, codes) + ridge
    return sum_by(values * weights, codes) / np.where(total > 0, total, np.inf)


def column_means(x: Floats, weights: Floats, codes: Ints, ridge: float = 0.0) -> Floats:
    """Do as `mean_by` for each column in turn, so that `x` is not copied."""
    total = sum_by(weights, codes) + ridge
    if len(total) == 1:
        sums = x @ weights[:, None]
    else:
        sums = np.array([np.bincount(codes, column * weights) for column in x])
    return sums.reshape(len(x), len(total)) / np.where(total > 0, total, np.inf)


def occurring(codes: Ints) -> Ints:
    """List the distinct codes, many times faster than by hashing or sorting."""
    return np.flatnonzero(np.bincount(codes))


def renumber(codes: Ints) -> Ints:
    """Give the groups that have rows the numbers from zero, in their order."""
    if codes.min() < 0 or codes.max() > 4 * len(codes):
        return np.unique(codes, return_inverse=True)[1]
    return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]


def cross(codes: Ints | None, others: Ints) -> Ints:
    """Give a number to each combination of two groupings."""
    if codes is None:
        return others
    return renumber(codes.astype(np.int64) * (int(others.max()) + 1) + others)


def is_constant_within(codes: Ints, groups: Ints) -> bool:
    """Tell whether the rows of each group all have one code."""
    last = np.zeros(int(groups.max(initial=0)) + 1, dtype=codes.dtype)
    last[groups] = codes
    return bool((last[groups] == codes).all())


def constant_rows(values: Floats, groups: Ints) -> Bools:
    """Mark the rows of the groups whose values are all the same."""
    last = np.zeros(int(groups.max()) + 1)
    last[groups] = values
    return total_by(1.0 * (last[groups] != values), groups) == 0


def patterns(x: Floats, most: int) -> Ints | None:
    """Give a number to each distinct row of some columns, unless there are over `most`."""
    mixing = np.sqrt(np.arange(len(x)) + 2.5)
    # A few rows are enough to show that a column is continuous.
    for rows in (slice(4 * most), slice(None)):
        values, codes = np.unique((mixing @ x[:, rows]).round(9), return_inverse=True)
        if len(values) > most:
            return None
    return codes
