"""Degrees of freedom: Satterthwaite's for a contrast, and Hotelling's for several.

How much a sandwich would vary, were the errors normal, is an array of fourth moments. It
holds no row, and so can be saved. The equations are (F1) to (F4) of the methods.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dina.constants import (
    EXACT_DF_WORK,
    LEADING_AXES,
    LEVERAGE_TOLERANCE,
    MOST_UNSEEN_SHARE,
)
from dina.numerics.arrays import Floats, Ints, chunks, few_columns
from dina.numerics.columns import gram, quadratic_forms, whitener
from dina.numerics.groups import cross, sum_by, total_by
from dina.numerics.hat import Blocks, Hat


@dataclass(frozen=True, eq=False)
class Moments:
    """The sums ``T[j, k, l, m]`` over pairs of units of ``G_jk G_lm`` (F1).

    Attributes
    ----------
    axes
        Takes a contrast to coordinates in which the sandwich is expected to be one.
    leading
        T among the first axes, as a matrix of (j, k) by (l, m).
    diagonals, squares
        ``T[j, j, k, k]``, and ``T[j, k, j, k]`` off the diagonal; zero among the first axes.
    unseen
        The part of the variance that lies in clusters of leverage one, if there are any.
    """

    axes: Floats
    leading: Floats
    diagonals: Floats
    squares: Floats
    unseen: Floats | None = None

    @classmethod
    def of(
        cls,
        x: Floats,
        hat: Hat,
        blocks: Blocks,
        units: Ints | None,
        frequency: Floats | None = None,
    ) -> Self:
        """Sum the moments of estimates that put the weights `x` on the whitened outcomes.

        It overwrites `x`.
        """
        expected = gram(x)
        white = _most_concentrated_first(whitener(expected), x)
        lead, count = (
            min(len(white), LEADING_AXES),
            len(hat.root) if units is None else units.max() + 1,
        )
        exact = (
            max(count, lead**2) * float(lead * hat.width(units)) ** 2 <= EXACT_DF_WORK
        )
        alike = units is None and frequency is not None
        exact &= not alike
        unseen = None if units is None else gram(white @ (x - blocks.power(x, 0)))
        pairs = _exact(white[:lead] @ x, hat, blocks, units) if exact else None
        z = x[: len(white)]
        for rows in chunks(x.shape[1], len(x)):
            z[:, rows] = white @ x[:, rows]
        # Without the pairs of units, a quarter power stands in for them (F2).
        for some in few_columns(z):
            z[some] = blocks.power(z[some], -0.25)
            if alike:
                z[some] /= np.asarray(frequency) ** 0.25
        leading = _own(z[:lead], units) if pairs is None else pairs
        diagonals: Floats = np.zeros((len(z), len(z)))
        squares = diagonals
        if len(z) > lead:
            if units is not None:
                squares = np.array(
                    [np.square(sum_by(z * column, units)).sum(axis=1) for column in z]
                )
            diagonals = gram(sum_by(np.square(z, out=z), units))
            if units is None:
                squares = diagonals.copy()
            np.fill_diagonal(squares, 0)
            diagonals[:lead, :lead] = squares[:lead, :lead] = 0
        return cls(white @ expected, leading, diagonals, squares, unseen)

    def for_parts(self, parts: int) -> Self:
        """Give the moments of the mean of so many independent estimates like this one."""
        leading, diagonals, squares = (
            m / parts for m in (self.leading, self.diagonals, self.squares)
        )
        return replace(self, leading=leading, diagonals=diagonals, squares=squares)

    def of_each(self, contrasts: Floats) -> Floats:
        """Give Satterthwaite's degrees of freedom for the contrast in each column."""
        df, lead = np.empty(contrasts.shape[1]), int(len(self.leading) ** 0.5)
        for some in chunks(len(df), max(len(self.axes), lead**2)):
            z = self.axes @ contrasts[:, some]
            squares, pairs = (
                np.square(z),
                (z[:lead, None] * z[:lead]).reshape(lead**2, z.shape[1]),
            )
            total, variance = (
                squares.sum(axis=0),
                quadratic_forms(self.leading, pairs),
            )
            variance += quadratic_forms((self.diagonals + 2 * self.squares), squares)
            with np.errstate(all="ignore"):
                df[some] = np.square(total) / np.maximum(variance, 0)
            if self.unseen is not None:
                df[some][
                    quadratic_forms(self.unseen, z) > MOST_UNSEEN_SHARE * total
                ] = 0
        return df

    def of_all(self, contrasts: Floats) -> float:
        """Give those of the Wishart matrix that the columns' covariance is most like (F3)."""
        basis = np.linalg.qr(self.axes @ contrasts)[0]
        if (
            self.unseen is not None
            and np.linalg.norm(basis.T @ self.unseen @ basis, 2) > MOST_UNSEEN_SHARE
        ):
            return 0.0
        onto, lead, size = (
            basis @ basis.T,
            int(len(self.leading) ** 0.5),
            basis.shape[1],
        )
        head, diagonal = onto[:lead, :lead], onto.diagonal()
        variance = head.ravel() @ self.leading @ head.ravel()
        variance += np.einsum(
            "jklm,jm,kl->", self.leading.reshape([lead] * 4), head, head
        )
        variance += diagonal @ (self.diagonals + self.squares) @ diagonal
        variance += np.vdot(self.diagonals + 3 * self.squares, np.square(onto))
        return float(size * (size + 1) / max(variance, 1e-300))


def _most_concentrated_first(white: Floats, x: Floats) -> Floats:
    """Turn the axes towards the most influential rows, so that thin levels have their own.

    This is the Q of a pivoted QR factorisation of ``white @ x``. LAPACK's would copy and
    rewrite that whole matrix for an R that is not needed.
    """
    if len(white) <= LEADING_AXES:
        return white
    left: Floats = np.empty(x.shape[1])
    for rows in chunks(len(left), len(x)):
        left[rows] = np.square(white @ x[:, rows]).sum(axis=0)
    axes: Floats = np.empty((0, len(white)))
    for _ in white:
        axis = white @ x[:, left.argmax()]
        axis -= axes @ axis @ axes
        axis /= np.linalg.norm(axis)
        left -= np.square(axis @ white @ x)
        axes = np.vstack([axes, axis])
    return axes @ white


def _own(z: Floats, units: Ints | None) -> Floats:
    """Sum the products of the entries of each unit's Gram matrix."""
    # Those matrices are symmetric, so one triangle is enough.
    j, k = np.tril_indices(len(z))
    if units is None:
        total: Floats = np.zeros((len(j), len(j)))
        for rows in chunks(z.shape[1], len(j)):
            total += gram(z[j, rows] * z[k, rows])
    else:
        total = gram(
            np.array([sum_by(z[a] * z[b], units) for a, b in zip(j, k, strict=True)])
        )
    place = np.empty((len(z), len(z)), dtype=int)
    place[j, k] = place[k, j] = np.arange(len(j))
    return total[np.ix_(place.ravel(), place.ravel())]


def _exact(z: Floats, hat: Hat, blocks: Blocks, units: Ints | None) -> Floats:
    """Add to each unit's own term those of the pairs, through the hat matrix's low rank."""
    m = hat.projections(blocks.power(z, -0.5), units)
    size, width, count = m.shape
    between = gram(m.reshape(-1, count)).reshape(size, width, size, width)
    pairs = gram(between.transpose(0, 2, 1, 3).reshape(size**2, -1))
    pairs = pairs.reshape([size] * 4).transpose(0, 2, 1, 3).reshape(size**2, -1)
    pairs -= gram(np.einsum("jag,kag->jkg", m, m).reshape(size**2, count))
    return _own(blocks.power(z, 0), units) + pairs


def by_cell(
    variances: Floats,
    cells: Ints,
    groups: Ints,
    units: Ints | None,
    size: int,
    counts: Floats | float = 1.0,
) -> Floats:
    """Give the degrees of freedom of each group's contrast of its cells' weighted means (F5).

    `variances` holds each row's part of the contrast's variance, were its `counts`
    observations, and the rows, independent.
    """
    alike = counts if units is None else 1.0
    in_cell = total_by(variances, cells)
    in_unit = (
        total_by(variances, None if units is None else cross(cells, units)) / alike
    )
    with np.errstate(all="ignore"):
        share = np.nan_to_num(in_unit / in_cell)
        # Each row's part of its unit's term, and the whole of that term.
        part, term = (
            variance * share / np.maximum(1 - share, 1e-300)
            for variance in (variances, in_unit)
        )
        pairs = part * (total_by(part, cells) - term)
        within_units = (
            variances
            / alike
            * total_by(variances, None if units is None else cross(groups, units))
        )
        alone = sum_by(variances * (share > 1 - LEVERAGE_TOLERANCE), groups, size) > 0
        df = np.square(sum_by(variances, groups, size)) / sum_by(
            within_units + pairs, groups, size
        )
    return np.where(alone, 0.0, df)


def barnard_rubin(complete: Floats, share: Floats, frames: float) -> Floats:
    """Give degrees of freedom after imputation adds this `share` of the variance (P2)."""
    with np.errstate(all="ignore"):
        observed = complete * (1 - 2 / (complete + 3)) * (1 - share)
        return 1 / (np.square(share) / (frames - 1) + 1 / observed)


@dataclass(frozen=True, eq=False)
class Imputed:
    """A covariance over imputed frames, and the part of it that lies between them."""

    frames: int
    between: Floats
    total: Floats

    def share(self, contrasts: Floats) -> Floats:
        """Give the share of missing information in the contrast of each column."""
        between, total = (
            (m @ contrasts * contrasts).sum(axis=0) for m in (self.between, self.total)
        )
        return np.clip(between / np.maximum(total, 1e-300), 0, 1)

    def of_all(self, contrasts: Floats, complete: float) -> float:
        """Give the degrees of freedom of a joint test (P3)."""
        between, total = (
            contrasts.T @ m @ contrasts for m in (self.between, self.total)
        )
        shares, size = (
            np.linalg.pinv(total, hermitian=True) @ between,
            contrasts.shape[1],
        )
        mean = np.trace(shares) / size
        # The variance of a Wishart matrix, as a multiple of that of one mean share.
        variance = (np.trace(shares) ** 2 + np.trace(shares @ shares)) / (
            size * (size + 1)
        )
        frames = 1 + (self.frames - 1) * (mean**2 / variance if variance > 0 else 1)
        return float(barnard_rubin(np.array(complete), mean, frames))


@dataclass(frozen=True, eq=False)
class DegreesOfFreedom:
    """By contrast if there are moments, and never above `most`; by default infinite.

    Attributes
    ----------
    scaled
        The covariance is a known matrix times one estimated dispersion, as in ``lm``.
    joint_factor
        Raises the degrees of freedom of joint tests. Only files of format version 2 have one.
    """

    moments: Moments | None = None
    most: float = np.inf
    scaled: bool = False
    imputed: Imputed | None = None
    joint_factor: float = 1.0

    @property
    def finite(self) -> bool:
        """Tell whether t and F stand in for the normal and chi-squared distributions."""
        return bool(self.moments or self.imputed or np.isfinite(self.most))

    def of_each(self, contrasts: Floats) -> Floats:
        """Give the degrees of freedom of the contrast in each column."""
        df: Floats = np.full(contrasts.shape[1], self.most)
        if self.moments:
            df = np.fmin(self.moments.of_each(contrasts), df)
        if self.imputed:
            df = barnard_rubin(df, self.imputed.share(contrasts), self.imputed.frames)
        return df

    def of_all(self, contrasts: Floats) -> tuple[float, float]:
        """Give the denominator's df of F, and the factor from Wald's statistic to F (F4)."""
        df, size = self.most, contrasts.shape[1]
        if self.moments:
            factor = 1 + (self.joint_factor - 1) * (1 - 1 / size)
            df = min(self.moments.of_all(contrasts) * factor, df)
        if self.imputed:
            df = self.imputed.of_all(contrasts, df)
        if self.scaled or np.isinf(df):
            return df, 1 / size
        return df - size + 1, (df - size + 1) / max(df * size, 1e-300)
