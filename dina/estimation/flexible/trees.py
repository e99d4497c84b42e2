"""Splits of small trees on the Newton working response, as features."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dina.estimation.flexible.constants import (
    EFFECT_LEAVES,
    SMALLEST_LEAF,
    TREE_ROWS,
    WEAKEST_SPLIT,
)
from dina.estimation.flexible.features import Cut, Feature, NodeContrast, thinned
from dina.numerics.arrays import Floats


def grow(
    along: Sequence[Feature], x: Floats, slope: Floats, curvature: Floats, seed: int
) -> list[NodeContrast]:
    """Grow a tree for one arm, from the derivatives of the likelihood by its effect."""
    from sklearn.tree import DecisionTreeRegressor

    x, slope, curvature = (thinned(a, TREE_ROWS) for a in (x, slope, curvature))
    if not (slope.any() and curvature.any()):
        return []
    curvature = np.maximum(curvature, 1e-6 * curvature.mean())
    # In this unit, the fall in the sum of squares at a split is its squared z.
    unit = np.sqrt(np.square(slope).sum() / curvature.sum())
    regressor = DecisionTreeRegressor(
        max_leaf_nodes=EFFECT_LEAVES,
        min_samples_leaf=SMALLEST_LEAF,
        min_weight_fraction_leaf=min(SMALLEST_LEAF / len(slope), 0.5),
        min_impurity_decrease=WEAKEST_SPLIT / curvature.sum(),
        random_state=seed,
    )
    table = np.vstack([feature(x) for feature in along], dtype=np.float32).T
    regressor.fit(table, slope / curvature / unit, curvature)
    return list(_splits(regressor.tree_, along, 0, ()))


def _splits(
    tree: Any, along: Sequence[Feature], node: int, path: tuple[Cut, ...]
) -> Iterator[NodeContrast]:
    children = tree.children_left[node], tree.children_right[node]
    if children[0] < 0:
        return
    cuts = [
        Cut(along[tree.feature[node]], tree.threshold[node], above)
        for above in (False, True)
    ]
    left, right = tree.weighted_n_node_samples[list(children)]
    size = np.sqrt(tree.weighted_n_node_samples[0] / (left * right * (left + right)))
    yield NodeContrast(path, cuts[0], (size * right, -size * left))
    for child, cut in zip(children, cuts, strict=True):
        yield from _splits(tree, along, child, (*path, cut))
