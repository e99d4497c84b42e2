"""The levels' absolute effects against each other: the interaction and its test (I3, I4)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from dina.analyses.hypotheses import Test
from dina.analyses.marginal.influence import Means
from dina.inference.influence import Influence, infer_by_group
from dina.inference.intervals import interval_table
from dina.numerics.arrays import Bools, Floats
from dina.numerics.groups import sum_by, total_by


@dataclass(frozen=True, eq=False)
class LevelComparison:
    """One pair of arms' differences in the cells of site and level, for each frame.

    Attributes
    ----------
    precision
        ``(sites, levels)``: that of each cell by its design alone; zero if it has no estimate.
    """

    by_frame: Sequence[Means]
    signs: Mapping[int, int]
    precision: Floats

    @classmethod
    def of(
        cls, by_frame: Sequence[Means], signs: Mapping[int, int], usable: Bools
    ) -> Self:
        """Take the cells that are `usable`, as ``(sites, levels)``."""
        population = by_frame[0].source.populations[0]
        squares = sum_by(
            _squares(by_frame[0], signs), population.group, population.size
        )
        precision = np.square(population.totals) / np.maximum(squares, 1e-300)
        return cls(by_frame, signs, precision[:-1].reshape(usable.shape) * usable)

    @property
    def levels(self) -> Floats:
        """Give the ``(levels, cells)`` weights that take each level at one mix of the sites.

        They are those of least squares, with an effect for each site and for each level. A level
        that no site compares with the others has NaN.
        """
        (sites, size), precision = self.precision.shape, self.precision.ravel()
        x = np.hstack(
            [np.tile(np.eye(size), (sites, 1)), np.repeat(np.eye(sites), size, axis=0)]
        )
        totals = self.by_frame[0].source.populations[0].totals[:-1].reshape(sites, size)
        mix = (totals * (self.precision > 0)).sum(axis=1)
        wanted = np.c_[np.eye(size), np.tile(mix / max(mix.sum(), 1e-300), (size, 1))]
        weighted = x.T * precision
        weights = (
            wanted
            @ np.linalg.pinv(weighted @ x, hermitian=True, rcond=1e-12)
            @ weighted
        )
        known = np.isclose(weights @ x, wanted, atol=1e-6).all(axis=1)
        return np.where(known[:, None], weights * (np.abs(weights) > 1e-9), np.nan)

    def table(self, weights: Floats, alpha: float) -> pd.DataFrame:
        """Tabulate weighted sums of the cells' differences."""
        figures = np.full((3, len(weights)), np.nan)
        influences = [m.influence(self.signs, "difference") for m in self.by_frame]
        for j in np.flatnonzero(np.nan_to_num(weights).any(axis=1)):
            by_cell = np.append(weights[j], 0)
            figures[:, [j]] = infer_by_group([i.combined(by_cell) for i in influences])
        estimate, se, df = figures
        return interval_table(estimate, se, df, alpha, ratio=False)

    def test(self) -> Test:
        """Test that the levels do not differ, by the rows' shares where they do not (T2)."""
        levels = self.levels
        levels = levels[np.isfinite(levels).all(axis=1)]
        contrasts = np.c_[levels[1:] - levels[:1], np.zeros(len(levels[1:]))]
        if not len(contrasts):
            return Test(np.nan, 0, np.nan)
        return Test.of_scores([self._at_null(m, contrasts) for m in self.by_frame])

    def _at_null(self, means: Means, contrasts: Floats) -> Influence:
        cells, population = (
            means.influence(self.signs, "difference"),
            means.source.populations[0],
        )
        precision, estimate = self.precision, np.nan_to_num(cells.by_split.mean(axis=0))
        by_cell = estimate[:-1].reshape(precision.shape)
        common = (by_cell * precision).sum(axis=1) / np.maximum(
            precision.sum(axis=1), 1e-300
        )
        gap = np.append(by_cell - common[:, None], 0)[cells.groups]
        squares = _squares(means, self.signs)
        share = squares / np.maximum(total_by(squares, cells.groups), 1e-300)
        shares = contrasts[:, cells.groups] * (cells.contributions + gap * share)
        return replace(
            Influence.of_rows(shares, population.sample.outcome),
            by_split=(contrasts @ estimate)[None],
            model_based=contrasts * np.nan_to_num(cells.model_based) @ contrasts.T,
        )


def _squares(means: Means, signs: Mapping[int, int]) -> Floats:
    """Give each row's part of its cell's variance, were the outcomes equally variable."""
    population = means.source.populations[0]
    sample = population.sample
    squares = sample.outcome.per_person(np.square(population.inverse))
    return squares / sample.outcome.counts * np.isin(sample.arm, list(signs))
