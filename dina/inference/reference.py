"""The t and F distributions that a covariance is referred to, contrast by contrast.

A sandwich is a sum of one matrix P for each unit. How much that sum varies, were the
errors normal, gives Satterthwaite's degrees of freedom for one contrast, and those of
Tipton and Pustejovsky's approximate Hotelling test for several. It depends on the sums
of the products of the entries of P, which hold no row and so can be saved.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from dina.numerics.arrays import Floats, Ints, chunks
from dina.numerics.columns import gram
from dina.numerics.groups import sum_by
from dina.numerics.lazy import Matrix, at, held, mixed, runs

#: A contrast with fewer degrees of freedom rests on one unit, and gets no interval.
LEAST_FREEDOM = 0.6
# All the products are kept among this many axes, and beyond them those of squares.
LEADING = 8


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums over the units of products of the entries of their matrices P.

    Attributes
    ----------
    axes
        Takes a contrast to coordinates in which the sandwich is expected to be one.
        The first are those that the fewest units bear on.
    leading
        ``P_jk P_lm`` among the leading axes, as a matrix of (j, k) by (l, m).
    diagonals, squares
        ``P_jj P_kk``, and ``P_jk**2`` off the diagonal; zero among the leading axes.
    """

    axes: Floats
    leading: Floats
    diagonals: Floats
    squares: Floats

    @classmethod
    def of(cls, expected: Floats, lines: Matrix, units: Ints | None) -> Self:
        """Sum the products, where a unit's P is the Gram matrix of its `lines`.

        `expected` is what the sandwich estimates, for errors of variance one.
        """
        values, vectors = np.linalg.eigh(expected)
        roots = np.sqrt(np.maximum(values, 1e-14 * values[-1]))
        white = (vectors / roots).T
        z = mixed(white, lines)
        reach = np.concatenate([np.einsum("jn,jn->n", p, p) for _, p in runs(z)])
        if units is not None:
            reach = sum_by(reach, units)[units]
        turn = np.linalg.eigh(gram(z, reach))[1][:, ::-1].T
        z, lead = mixed(turn @ white, lines), min(len(z), LEADING)
        if units is not None:
            z = held(z)
        leading = sum(gram(part) for part in _entries(z, lead, units))
        diagonals: Floats = np.zeros((len(z), len(z)))
        squares = diagonals
        if len(z) > lead:
            diagonals = gram(sum_by(np.square(z), units))
            squares = diagonals.copy()
            if units is not None:
                squares[:] = [
                    np.square(sum_by(z * line, units)).sum(axis=1) for line in z
                ]
            np.fill_diagonal(squares, 0)
            diagonals[:lead, :lead] = squares[:lead, :lead] = 0
        return cls(turn @ (vectors * roots).T, np.asarray(leading), diagonals, squares)

    def of_each(self, contrasts: Floats) -> Floats:
        """Give the degrees of freedom of the contrast in each column."""
        freedom, lead = np.empty(contrasts.shape[1]), min(len(self.axes), LEADING)
        for run in chunks(len(freedom), max(len(self.axes), lead**2)):
            z = self.axes @ contrasts[:, run]
            squares, pairs = (
                np.square(z),
                (z[:lead, None] * z[:lead]).reshape(lead**2, -1),
            )
            spread = np.einsum("jn,jn->n", self.leading @ pairs, pairs)
            spread += ((self.diagonals + 2 * self.squares) @ squares * squares).sum(
                axis=0
            )
            with np.errstate(all="ignore"):
                freedom[run] = np.square(squares.sum(axis=0)) / np.maximum(spread, 0)
        return freedom

    def of_all(self, contrasts: Floats) -> float:
        """Give those of the Wishart matrix that the columns' covariance is most like."""
        basis = np.linalg.qr(self.axes @ contrasts)[0]
        onto, lead, size = basis @ basis.T, min(len(basis), LEADING), basis.shape[1]
        head, own = onto[:lead, :lead], onto.diagonal()
        spread = head.ravel() @ self.leading @ head.ravel()
        spread += np.einsum(
            "jklm,jl,km->", self.leading.reshape([lead] * 4), head, head
        )
        spread += own @ (self.diagonals + self.squares) @ own
        spread += np.vdot(self.diagonals + 3 * self.squares, np.square(onto))
        return float(size * (size + 1) / max(spread, 1e-300))


def _entries(z: Matrix, lead: int, units: Ints | None) -> Iterable[Floats]:
    """Yield the leading entries of the units' matrices, some units at a time."""
    if units is not None:
        yield np.vstack([sum_by(z[:lead] * line, units) for line in z[:lead]])
        return
    for run in chunks(z.shape[1], lead**2):
        part = at(z, run)[:lead]
        yield (part[:, None] * part).reshape(lead**2, -1)


def barnard_rubin(complete: Floats, share: Floats, frames: float) -> Floats:
    """Give degrees of freedom after imputation adds this `share` of the variance."""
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


@dataclass(frozen=True, eq=False)
class Reference:
    """Degrees of freedom: by contrast if there are moments, and never above `most`.

    By default they are infinite, which gives the normal and chi-squared distributions.

    Attributes
    ----------
    steadiness
        How much less the covariances between contrasts vary than for normal errors.
    """

    moments: Moments | None = None
    most: float = np.inf
    steadiness: float = 1.0
    imputed: Imputed | None = None

    @property
    def is_normal(self) -> bool:
        """Tell whether the contrasts of one frame have infinite degrees of freedom."""
        return self.moments is None and self.most == np.inf

    def of_each(self, contrasts: Floats) -> Floats:
        """Give the degrees of freedom of the contrast in each column."""
        freedom: Floats = np.full(contrasts.shape[1], self.most)
        if self.moments:
            freedom = np.fmin(self.moments.of_each(contrasts), freedom)
        if self.imputed is None:
            return freedom
        return barnard_rubin(
            freedom, self.imputed.share(contrasts), self.imputed.frames
        )

    def of_all(self, contrasts: Floats) -> float:
        """Give those of Hotelling's distribution, for a joint test of the columns."""
        freedom, size = self.most, contrasts.shape[1]
        if self.moments:
            gain = 1 + (self.steadiness - 1) * (1 - 1 / size)
            freedom = min(self.moments.of_all(contrasts) * gain, freedom)
        if self.imputed is None:
            return freedom
        between, total = (
            contrasts.T @ m @ contrasts
            for m in (self.imputed.between, self.imputed.total)
        )
        shares = np.linalg.pinv(total, hermitian=True) @ between
        mean = np.trace(shares) / size
        # The spread of a Wishart matrix, as a multiple of that of one mean share.
        spread = (np.trace(shares) ** 2 + np.trace(shares @ shares)) / (
            size * (size + 1)
        )
        frames = 1 + (self.imputed.frames - 1) * (mean**2 / spread if spread > 0 else 1)
        return float(barnard_rubin(np.array(freedom), mean, frames))
