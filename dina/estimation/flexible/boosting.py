"""Gradient boosting of the effect, in turn with what the outcome model missed.

As in Bayesian causal forests, one set of trees is for the baseline and one for the effect.
Without the first, the outcome model's errors would be noise to the second.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from dina.constants import FOLDS
from dina.estimation.flexible.constants import (
    BOOSTED_BINS,
    BOOSTED_LEAF,
    BOOSTED_LEAVES,
    BOOSTED_MODIFIERS,
    BOOSTING_RATE,
    TREES_IN_A_ROUND,
)
from dina.estimation.flexible.folds import score_variance
from dina.estimation.flexible.working import Working
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.groups import sum_by
from dina.numerics.parallel import one_openmp_thread

if TYPE_CHECKING:
    from sklearn.ensemble import HistGradientBoostingRegressor


@dataclass(frozen=True, eq=False)
class Boosted:
    """Each arm's trees, the modifiers that they use, and the quantiles at which they may cut.

    Attributes
    ----------
    kept
        The share of the trees' effect that rows which they did not see bear out.
    """

    used: Ints
    edges: Floats
    by_arm: list[list["HistGradientBoostingRegressor"]]
    kept: float = 1.0
    kind = "boosting"

    @classmethod
    def fit(cls, working: Working, relevance: Floats, seed: int) -> Self:
        """Grow about as many trees for each part as the square root of the rows."""
        residual, units = working.residual.copy(), working.cluster
        weights = working.weights
        levels = np.arange(1, BOOSTED_BINS) / BOOSTED_BINS
        used = 1 + np.argsort(-relevance)[:BOOSTED_MODIFIERS]
        tested = _validation_rows(working.x[used], units)
        edges = np.quantile(working.x[used], levels, axis=1, method="nearest").T
        boosted = cls(used, edges, [[] for _ in working.treatment])
        table = boosted._binned(working.x)
        rounds = max(int(len(residual) ** 0.5 / TREES_IN_A_ROUND), 1)
        parts = [
            (np.ones(len(residual)), []),
            *zip(working.treatment, boosted.by_arm, strict=True),
        ]
        with one_openmp_thread():
            for column, trees in parts * rounds:
                tree_weights = weights * np.square(column)
                target = residual / np.where(
                    tree_weights > 1e-12 * tree_weights.mean(), column, np.inf
                )
                tree_weights, target = (
                    tree_weights[~tested] / tree_weights.mean(),
                    target[~tested],
                )
                trees.append(_trees(seed).fit(table[~tested], target, tree_weights))
                residual -= column * trees[-1].predict(table)
        change = (working.treatment * boosted(working.x)).sum(axis=0)
        loading = change * working.weights * tested
        scores = loading * (residual + change)
        z = scores.sum() / np.sqrt(score_variance(scores[None], units)[0] + 1e-300)
        # The slope on those rows, shrunk as by James and Stein.
        kept = scores.sum() / (loading @ change) * (1 - z**-2) if z > 1 else 0.0
        return replace(boosted, kept=min(float(kept), 1.0))

    def __call__(self, x: Floats) -> Floats:
        """Give the ``(arms - 1, rows)`` changes of effect."""
        table = self._binned(x)
        with one_openmp_thread():
            return self.kept * np.array(
                [sum(tree.predict(table) for tree in trees) for trees in self.by_arm]
            )

    def _binned(self, x: Floats) -> Floats:
        """Bin once, which scikit-learn would do again in every round."""
        bins = list(map(np.searchsorted, self.edges + 1e-9, x[self.used]))
        return np.array(bins, dtype=float).T


def _validation_rows(x: Floats, cluster: Ints | None) -> Bools:
    """Take a systematic sample of the rows or clusters, in the order of their modifiers.

    So it does not follow the order of the data, or the clusters' labels.
    """
    rows = np.arange(x.shape[1])
    unit = np.unique(rows if cluster is None else cluster, return_inverse=True)[1]
    # Rounding keeps the order of summation from breaking ties.
    means = (sum_by(x, unit) / np.bincount(unit)).round(9)
    rank = np.argsort(np.lexsort(means[::-1]))
    return rank[unit] % FOLDS == FOLDS // 2


def _trees(seed: int) -> "HistGradientBoostingRegressor":
    from sklearn.ensemble import HistGradientBoostingRegressor

    return HistGradientBoostingRegressor(
        learning_rate=BOOSTING_RATE,
        max_iter=TREES_IN_A_ROUND,
        max_leaf_nodes=BOOSTED_LEAVES,
        min_samples_leaf=BOOSTED_LEAF,
        l2_regularization=BOOSTED_LEAF,
        max_bins=BOOSTED_BINS,
        early_stopping=False,
        random_state=seed,
    )
