"""The proportional-odds likelihood, with its cut-points profiled out (K1 to K3).

A row's probability involves only the two cut-points around its own category. So their
information is tridiagonal, and nothing here grows as rows times categories.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dina.numerics.arrays import Bools, Floats, Ints, few_columns, take
from dina.numerics.columns import gram
from dina.numerics.groups import cross, sum_by
from dina.numerics.likelihoods import Likelihood

_ITERATIONS, _HALVINGS, _LONGEST_STEP = 100, 40, 5.0


class _Derivatives(NamedTuple):
    """A row's log-likelihood in ``u - cut`` for its lower and for its upper cut-point.

    Attributes
    ----------
    slope
        ``(2, rows)``: the two first derivatives.
    density, coupling
        Minus the Hessian is ``diag(density) + coupling * [[1, -1], [-1, 1]]``.
    """

    cuts: Floats
    value: float
    slope: Floats
    density: Floats
    coupling: Floats


@dataclass(frozen=True, eq=False)
class Cumulative(Likelihood):
    """``logit P(y >= k) = u - cut_k``, where each stratum has its own cut-points."""

    y: Floats
    strata: Ints | None = None
    #: The last solution: the solver asks for several derivatives at one point.
    _last: list[tuple[Floats, Floats, _Derivatives]] = field(
        default_factory=list, init=False, repr=False
    )

    @cached_property
    def sets(self) -> Ints:  # type: ignore[override]
        return np.zeros(len(self.y), np.intp) if self.strata is None else self.strata

    @cached_property
    def cell(self) -> Ints:
        """Give a number to each category that occurs in each stratum, in their order."""
        return cross(self.sets, self.y.astype(np.intp))

    @cached_property
    def stratum_of_cell(self) -> Ints:
        """Give each cell's stratum."""
        strata = np.zeros(int(self.cell.max()) + 1, dtype=np.intp)
        strata[self.cell] = self.sets
        return strata

    @cached_property
    def has_cut(self) -> Bools:
        """Mark the cells that have a cut-point below them, and one more that has none."""
        return np.r_[False, np.diff(self.stratum_of_cell) == 0, False]

    def cuts(self, u: Floats, w: Floats) -> Floats:
        """Give the cut-point below each cell, where it `has_cut`, for one replicate."""
        return self._solved(u, w).cuts

    def densities(self, u: Floats, w: Floats) -> Floats:
        """Give the weighted logistic density at each row's lower and upper cut-point."""
        return self._solved(u, w).density

    def value(self, u: Floats, w: Floats) -> Floats:
        return self._each(u, w, lambda at: at.value)[:, 0]

    def residual(self, u: Floats, w: Floats) -> Floats:
        return self._each(u, w, lambda at: at.slope.sum(axis=0))

    def curvature(self, u: Floats, w: Floats) -> Floats:
        return self._each(u, w, lambda at: at.density.sum(axis=0))

    def information(self, x: Floats, u: Floats, w: Floats) -> Floats:
        at = self._solved(u, w)
        between = np.empty((len(x), len(at.cuts)))
        for some in few_columns(x):
            between[some] = self._to_cuts(x[some, None] * at.density)
        return gram(x, at.density.sum(axis=0)) - between @ self._divided(at, between).T

    def hessian_times(self, x: Floats, u: Floats, w: Floats) -> Floats:
        return self.by_cut(x[:, None], u, w, scores=False)

    def scores(self, x: Floats, u: Floats, w: Floats) -> Floats:
        return self.by_cut(x[:, None], u, w, scores=True)

    def by_cut(self, x: Floats, u: Floats, w: Floats, *, scores: bool) -> Floats:
        """Give the scores, or the Hessian's products, of columns less what the cuts absorb (K3).

        `x` is ``(columns, 1 or 2, rows)``: it may differ at a row's lower and upper cut-point.
        """
        at, totals = self._solved(u, w), np.empty((len(x), len(self.y)))
        for total, column in zip(totals, x, strict=True):
            products = column * at.density + (column - column[::-1]) * at.coupling
            moves = self._divided(at, self._to_cuts(products[None]))[0]
            left = column - self._around(moves)
            total[:] = (left * (at.slope if scores else at.density)).sum(axis=0)
        return totals

    def _each(
        self, u: Floats, w: Floats, pick: Callable[[_Derivatives], Floats | float]
    ) -> Floats:
        u, w = np.broadcast_arrays(u, w)
        results = [
            pick(self._solved(u[index], w[index])) for index in np.ndindex(u.shape[:-1])
        ]
        return np.array(results).reshape((*u.shape[:-1], *np.shape(results[0])))

    def _solved(self, u: Floats, w: Floats) -> _Derivatives:
        """Maximise over the cut-points by Newton's method, on their banded information."""
        u, w = u.ravel(), w.ravel()
        for known in self._last[:]:
            if np.array_equal(u, known[0]) and np.array_equal(w, known[1]):
                return known[2]
        at = self._at(self._start(u, w), u, w)
        for _ in range(_ITERATIONS if np.isfinite(at.value) else 0):
            step = -self._divided(at, self._to_cuts(at.slope[None]))[0]
            size = np.abs(step).max()
            step *= _LONGEST_STEP / max(size, _LONGEST_STEP)
            for _ in range(_HALVINGS):
                moved = self._at(at.cuts + step, u, w)
                if moved.value >= at.value - 1e-10 * (1 + abs(at.value)):
                    break
                step /= 2
            else:
                break
            at, gain = moved, moved.value - at.value
            # Under separation the likelihood is flat long before the cuts stand still.
            if size < 1e-6 or (size > 1e-3 and gain < 1e-13):
                break
        self._last[:] = [(u.copy(), w, at)]
        return at

    def _start(self, u: Floats, w: Floats) -> Floats:
        """Take each stratum's cumulative logits, widened for the spread of the predictor."""
        stratum, mass = self.stratum_of_cell, sum_by(w + 1e-12, self.cell)
        totals = sum_by(mass, stratum)
        below = np.cumsum(mass) - mass - (np.cumsum(totals) - totals)[stratum]
        share = np.clip(below / totals[stratum], 1e-300, 1 - 1e-16)
        mean = sum_by(w * u, self.sets) / totals
        variance = sum_by(w * np.square(u - mean[self.sets]), self.sets) / totals
        cuts = (
            mean[stratum]
            + np.log(share / (1 - share)) * np.sqrt(1 + variance / 3)[stratum]
        )
        return np.append(cuts, 0) * self.has_cut

    def _around(self, values: Floats) -> Floats:
        return take(np.array([values[:-1], values[1:]]), self.cell)

    def _at(self, cuts: Floats, u: Floats, w: Floats) -> _Derivatives:
        lower = np.where(self.has_cut[:-1], cuts[:-1], -np.inf)
        upper = np.where(self.has_cut[1:], cuts[1:], np.inf)
        with np.errstate(all="ignore"):
            # The row's probability is a product of three factors, none of which cancels.
            odds = np.exp(np.minimum([lower[self.cell] - u, u - upper[self.cell]], 300))
            apart = 1 / np.expm1(upper - lower)
            value = -np.log1p(odds).sum(axis=0) @ w - np.log1p(apart) @ sum_by(
                w, self.cell
            )
            tail = odds / (1 + odds)
            slope = (tail + apart[self.cell]) * w * np.array([[1], [-1]])
            coupling = (apart * (1 + apart))[self.cell] * w
        value = value if (upper > lower).all() else -np.inf
        return _Derivatives(cuts, float(value), slope, tail / (1 + odds) * w, coupling)

    def _to_cuts(self, values: Floats) -> Floats:
        """Sum ``(columns, 2, rows)`` values at the cut-points that they belong to."""
        sums, totals = (
            sum_by(values, self.cell),
            np.zeros((len(values), len(self.has_cut))),
        )
        totals[:, :-1] += sums[:, 0]
        totals[:, 1:] += sums[:, 1]
        return totals * self.has_cut

    def _divided(self, at: _Derivatives, sums: Floats) -> Floats:
        """Multiply by the inverse of the cut-points' information."""
        from scipy.linalg.lapack import dgtsv

        diagonal = self._to_cuts((at.density + at.coupling)[None])[0]
        diagonal += 1e-14 * diagonal + 1e-100 + ~self.has_cut
        beside = -sum_by(at.coupling, self.cell)
        return dgtsv(beside, diagonal, beside, sums.T)[3].T
