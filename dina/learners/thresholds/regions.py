"""Regions of the covariates, bounded by cuts on single columns or on linear scores."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dina.learners.thresholds.constants import RULE_COEFFICIENT, RULE_CUT
from dina.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Regions:
    """A tree whose branches may share a cut, and whose leaves may share a region.

    Attributes
    ----------
    scores, thresholds
        Row x is above cut k if ``scores[k] @ x > thresholds[k]``. Cuts may have equal scores.
    splits
        In order, a leaf and a cut. The leaf's rows above the cut make the next leaf.
    region
        Each leaf's region.
    """

    scores: Floats
    thresholds: Floats
    splits: tuple[tuple[int, int], ...]
    region: Ints

    @classmethod
    def whole(cls, columns: int) -> Self:
        """Begin with one region."""
        return cls(np.empty((0, columns)), np.empty(0), (), np.zeros(1, dtype=int))

    @property
    def count(self) -> int:
        """Count the regions."""
        return int(self.region.max()) + 1

    @property
    def cost(self) -> float:
        """Give the fall in deviance that it takes to tell the cuts from chance."""
        scores = np.unique(self.scores, axis=0)
        free = np.count_nonzero(scores) - len(scores)
        return float(RULE_CUT * len(self.scores) + RULE_COEFFICIENT * free)

    def with_cut(self, score: Floats, threshold: float) -> Self:
        """Add a cut, which no split uses yet."""
        scores = np.vstack([self.scores, score])
        return replace(
            self, scores=scores, thresholds=np.append(self.thresholds, threshold)
        )

    def with_split(self, leaf: int, cut: int) -> Self:
        """Make a new leaf, and a new region of it."""
        region = np.append(self.region, self.count)
        return replace(self, splits=(*self.splits, (leaf, cut)), region=region)

    def margins(self, x: Floats) -> Floats:
        """Give how far each row is above each cut."""
        return self.scores @ x - self.thresholds[:, None]

    def indicators(self, above: Floats | Bools) -> Floats:
        """Give each region's indicator from those of the cuts, which may be smoothed."""
        leaves = [np.ones(above.shape[1])]
        for leaf, cut in self.splits:
            leaves.append(leaves[leaf] * above[cut])
            leaves[leaf] = leaves[leaf] * (1 - above[cut])
        inside = np.zeros((self.count, above.shape[1]))
        for region, rows in zip(self.region, leaves, strict=True):
            inside[region] += rows
        return inside

    def jump(self, above: Floats | Bools, cut: int, levels: Floats) -> Floats:
        """Give how much higher each row's level would be above a cut than below it."""
        low, high = above.copy(), above.copy()
        low[cut], high[cut] = 0, 1
        return levels @ (self.indicators(high) - self.indicators(low))
