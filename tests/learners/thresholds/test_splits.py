import numpy as np
import pytest
from sklearn.tree import DecisionTreeRegressor

from dina.learners.thresholds.splits import (
    best_threshold,
    binned,
    split_gains,
    upper_edge,
)


def test_the_best_split_of_each_leaf_is_that_of_a_regression_tree(df):
    bins = binned(np.array([df["x"], df["z"] - 3]))
    leaf, y, weights = (df[name].to_numpy() for name in "wyz")
    gains = split_gains(bins, leaf, y[None], weights, share=0)
    for number, found in enumerate(gains):
        own = leaf == number
        stump = DecisionTreeRegressor(max_depth=1)
        tree = stump.fit(bins.T[own], y[own], sample_weight=weights[own]).tree_
        whole, *sides = tree.impurity * tree.weighted_n_node_samples
        assert found.max() == pytest.approx(whole - sum(sides))
        assert found.max(axis=1).argmax() == tree.feature[0]


def test_a_value_lies_between_the_edges_of_its_bin():
    z = np.random.default_rng(0).uniform(-3, 3, 200)
    assert ((upper_edge(binned(z) - 1) <= z) & (z < upper_edge(binned(z)))).all()


def test_a_threshold_lies_midway_and_never_parts_equal_scores():
    score, gain = np.array([4.0, 1, 2, 2, 8]), np.array([1.0, -1, -3, 2, 1])
    assert best_threshold(score, gain) == 3
    assert best_threshold(np.ones(5), gain) is None
