"""Find thresholds in the propensity score, which splines and products cannot represent.

The search sees the treatment and the covariates, and never the outcome. So a region found
by chance costs a column or two, and biases nothing.
"""

from collections.abc import Iterator

import numpy as np

from dina.constants import LEVEL_RIDGE
from dina.learners.linear import LinearFit, design_effect
from dina.learners.thresholds.constants import (
    RULE_COEFFICIENT,
    RULE_CUT,
    RULE_DEPTH,
    RULE_EVIDENCE,
)
from dina.learners.thresholds.regions import Regions
from dina.learners.thresholds.search import search_regions
from dina.learners.thresholds.splits import (
    best_threshold,
    binned,
    split_gains,
    standardised,
)
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.columns import least_squares
from dina.numerics.groups import indicators
from dina.numerics.hat import Hat
from dina.numerics.likelihoods import Bernoulli, class_probabilities
from dina.numerics.problem import Problem

#: Where the propensity's linear part is cut, in standard deviations.
_INDEX_CUTS = np.linspace(-2, 2, 17)


def find_rules(fit: LinearFit, x: Floats) -> Regions | None:
    """Give regions of the standardised columns `x`, if a fitted propensity has missed any.

    There is usually nothing to find. So shallow trees of the treatment and of its residuals
    come first, and the search only if a region of theirs fails a score test.
    """
    problem, outcome = fit.optimum.problem, fit.task.outcome
    u = problem.predictor(fit.optimum.solution.beta)
    p = class_probabilities(u)[0]
    classes = slice(int(len(p) == 2), None)
    arms = indicators(outcome.y.astype(int), len(p))[classes].astype(float)
    p = np.clip(p[classes], 1e-9, 1 - 1e-9)
    effect = design_effect((arms - p) * outcome.weights, outcome)
    weights = outcome.weights / effect
    # Each arm is a search of its own.
    least = RULE_EVIDENCE + 2 * np.log(len(p))

    def score_tests(inside: Floats) -> Iterator[tuple[Floats, Floats]]:
        for flags, chance in zip(arms, p, strict=True):
            yield _score_test(problem, inside, flags, chance, effect)

    # A cut on a score is roughly one on the linear part of the propensity.
    index = standardised(least_squares(x, u[0], weights), x, weights) @ x
    z = np.vstack([x, index])
    bins = binned(z)
    proposed = _propose(z, bins, arms, weights) + _propose(z, bins, arms - p, weights)
    proposed += [score > cut for score in index for cut in _INDEX_CUTS]
    tests = score_tests(np.array(proposed, dtype=float))
    if max((np.square(s) / v.diagonal()).max() for s, v in tests) <= least:
        return None
    regions = search_regions(x, arms, weights)
    tests = score_tests(regions.indicators(regions.margins(x) > 0))
    statistic = max(s @ np.linalg.solve(v, s) for s, v in tests)
    return regions if statistic > least + regions.cost else None


def _propose(z: Floats, bins: Ints, y: Floats, weights: Floats) -> list[Bools]:
    """Grow a greedy tree a level at a time, and list both sides of each of its splits."""
    centred = y - (y @ weights / weights.sum())[:, None]
    variance = np.square(centred).sum(axis=0) @ weights / weights.sum()
    least = (RULE_CUT / max(len(y) - 1, 1) + RULE_COEFFICIENT) * variance
    leaf = np.zeros(len(weights), dtype=np.intp)
    sides: list[Bools] = []
    for _ in range(RULE_DEPTH):
        gains = split_gains(bins, leaf, centred, weights)
        if not len(splitting := np.flatnonzero(gains.max(axis=(1, 2)) > least)):
            break
        for new, old in enumerate(splitting, len(gains)):
            column, last = divmod(gains[old].argmax(), gains.shape[2])
            in_leaf = leaf == old
            above = _sharpened(z[column], bins[column] - last, in_leaf, y, weights)
            sides += [in_leaf & ~above, in_leaf & above]
            leaf[sides[-1]] = new
    return sides


def _sharpened(
    z: Floats, bins: Ints, in_leaf: Bools, y: Floats, weights: Floats
) -> Bools:
    """Place a leaf's split exactly, between its bins 0 and 1.

    A steep smooth fit misses a strict threshold only in the few rows next to it.
    """
    above, near = bins > 0, np.flatnonzero(in_leaf & (bins >= 0) & (bins <= 1))
    low, high = (
        y @ side / side.sum() for side in weights * [in_leaf & ~above, in_leaf & above]
    )
    gain = (high - low) @ (y[:, near] - (high + low)[:, None] / 2) * weights[near]
    threshold = best_threshold(z[near], gain)
    return above if threshold is None else z > threshold


def _score_test(
    problem: Problem, inside: Floats, flags: Floats, chance: Floats, effect: float
) -> tuple[Floats, Floats]:
    """Give the scores of regions as further columns in one arm's model, and their variance."""
    hat = Hat.of(problem, np.log(chance / (1 - chance))[None, None], Bernoulli(flags))
    score = inside @ ((flags - chance) * problem.weights[0, 0]) / effect
    whitened = inside * hat.root
    information = hat.residuals(whitened) @ whitened.T / effect
    # Where an arm is rare the score is skewed. Its tail gets the term of Bernstein's bound.
    skew = inside @ (hat.weights * (1 - 2 * chance)) / (inside @ hat.weights + 1e-300)
    return score, information + np.diag(LEVEL_RIDGE + np.maximum(score * skew, 0) / 3)
