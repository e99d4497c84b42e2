"""Search for the regions of a partially linear model: a level for each, and common slopes.

A greedy tree places a cut before it knows the other conditions, and then again in each
branch, from fewer rows. Here a cut that several branches use is one parameter, which is
fitted again given the rest of the tree.
"""

from dataclasses import replace

import numpy as np

from dina.learners.thresholds.change_plane import change_planes
from dina.learners.thresholds.constants import (
    RULE_COEFFICIENT,
    RULE_COLUMNS,
    RULE_CUT,
    RULE_LEAVES,
)
from dina.learners.thresholds.regions import Regions
from dina.learners.thresholds.splits import (
    best_threshold,
    binned,
    split_gains,
    standardised,
    upper_edge,
)
from dina.numerics.arrays import Floats
from dina.numerics.columns import least_squares
from dina.numerics.groups import renumber, sum_by


def search_regions(x: Floats, y: Floats, weights: Floats) -> Regions:
    """Find the regions of standardised columns in which the arms' indicators `y` differ.

    One tree begins with cuts on a score and another has none, since a score imitates several
    conditions well enough to mislead a greedy search.
    """
    gains = split_gains(binned(x), np.zeros(len(weights), dtype=int), y, weights)[0]
    kept = np.sort(np.argsort(-gains.max(axis=1), kind="stable")[:RULE_COLUMNS])
    root = _LeastSquares(x[kept], y, weights, Regions.whole(len(kept)))
    starts = dict.fromkeys([root, _add_score(root)])
    trees = [_refit(_merge(_refit(_grow(start)))) for start in starts]
    regions = _best(trees).regions
    return replace(regions, scores=regions.scores @ np.eye(len(x))[kept])


class _LeastSquares:
    """The least-squares fit of `y` on the regions' indicators and, if `sloped`, on `x`."""

    def __init__(
        self,
        x: Floats,
        y: Floats,
        weights: Floats,
        regions: Regions,
        *,
        sloped: bool = True,
    ) -> None:
        self.x, self.y, self.weights = x, y, weights
        self.regions, self.sloped = regions, sloped
        self.above = regions.margins(x) > 0
        inside = regions.indicators(self.above)
        self.region, columns = inside.argmax(axis=0), np.vstack([x * sloped, inside])
        coefficients = least_squares(columns, y, weights)
        self.slopes, self.levels = np.split(coefficients, [len(x)], axis=1)
        self.residual = y - coefficients @ columns
        # As if one more row were mispredicted, since a strict rule leaves no residuals.
        squares = np.square(self.residual).sum(axis=0) @ weights + 1
        one_arm = weights.sum() * np.log(squares) + RULE_COEFFICIENT * regions.count
        # The deviance, plus the cost of the levels and of the cuts.
        self.criterion = float(max(len(y) - 1, 1) * one_arm + regions.cost)

    def using(self, regions: Regions) -> "_LeastSquares":
        return _LeastSquares(self.x, self.y, self.weights, regions, sloped=self.sloped)


def _best(fits: list[_LeastSquares]) -> _LeastSquares:
    """Choose by the criterion; the first of those that differ only by rounding."""
    least = min(fit.criterion for fit in fits)
    return next(fit for fit in fits if fit.criterion <= least + 1e-6)


def _add_score(root: _LeastSquares) -> _LeastSquares:
    """Cut the linear part, where a missed step shows as a slope, and fit that score if it pays.

    Two steps look like a slope until both are in the model, and a slope can look like steps.
    So the starts have one cut or two, placed with the slopes and without.
    """
    x, y, weights = root.x, root.y, root.weights
    scores, fits = standardised(root.slopes, x, weights), [root]
    for start in root, _LeastSquares(x, y, weights, root.regions, sloped=False):
        once = _split_anew(start, scores)
        for fit in once, _split_anew(once, scores):
            fits.append(_refit(root.using(fit.regions)))
    return _best(fits)


def _grow(fit: _LeastSquares) -> _LeastSquares:
    """Split until two splits in a row have not paid, and give the best tree on the way."""
    scores = fit.regions.scores
    candidates = np.vstack([np.eye(len(fit.x)), scores])
    best, failures = fit, 0
    while fit.regions.count < RULE_LEAVES and failures < 2:
        splits = [_split_again(fit), _split_anew(fit, candidates)]
        fit = _best([split for split in splits if split is not fit] or [fit])
        failures = failures + 1 if _best([best, fit]) is best else 0
        best = best if failures else fit
    return best


def _split_anew(fit: _LeastSquares, scores: Floats) -> _LeastSquares:
    """Make the residuals' best split at a new cut on one of the scores, if there is any."""
    gains = split_gains(binned(scores @ fit.x), fit.region, fit.residual, fit.weights)
    if not gains.any():
        return fit
    leaf, j, last = map(int, np.unravel_index(gains.argmax(), gains.shape))
    regions, cut = fit.regions.with_cut(scores[j], upper_edge(last)), len(fit.above)
    return _move_threshold(fit.using(regions.with_split(leaf, cut)), cut)


def _split_again(fit: _LeastSquares) -> _LeastSquares:
    """Make their best split at a cut that another branch has, however few rows it parts."""
    gains = split_gains(fit.above, fit.region, fit.residual, fit.weights, share=0)
    if not gains.any():
        return fit
    leaf, cut, _ = map(int, np.unravel_index(gains.argmax(), gains.shape))
    return _move_threshold(fit.using(fit.regions.with_split(leaf, cut)), cut)


def _refit(fit: _LeastSquares) -> _LeastSquares:
    """Move each score and then each threshold to where it fits best, given the others."""
    for cut in np.sort(np.unique(fit.regions.scores, axis=0, return_index=True)[1]):
        fit = _move_score(fit, cut)
    for cut in range(len(fit.above)):
        fit = _move_threshold(fit, cut)
    return fit


def _move_score(fit: _LeastSquares, cut: int) -> _LeastSquares:
    scores = fit.regions.scores
    if np.count_nonzero(scores[cut]) == 1:
        return fit
    cuts = (scores == scores[cut]).all(axis=1)
    path = change_planes(fit.regions, cuts, fit.x, fit.y, fit.weights)
    return _best([fit, *map(fit.using, path)])


def _move_threshold(fit: _LeastSquares, cut: int) -> _LeastSquares:
    """Try every threshold of a cut, in the rows whose level depends on it."""
    regions = fit.regions
    jump = regions.jump(fit.above, cut, fit.levels)
    rows, residual_below = jump.any(axis=0), fit.residual + jump * fit.above[cut]
    gain_above = (jump * (2 * residual_below - jump)).sum(axis=0) * fit.weights
    best = best_threshold((regions.scores[cut] @ fit.x)[rows], gain_above[rows])
    if best is None:
        return fit
    thresholds = regions.thresholds.copy()
    thresholds[cut] = best
    return fit.using(replace(regions, thresholds=thresholds))


def _merge(fit: _LeastSquares) -> _LeastSquares:
    """Join the two most alike regions (Ward's criterion), until all differ significantly."""
    while (count := fit.regions.count) > 1:
        inverse = 1 / np.maximum(sum_by(fit.weights, fit.region, count), 1e-9)
        j, k = np.triu_indices(count, 1)
        distance = np.square(fit.levels[:, j] - fit.levels[:, k]).sum(axis=0)
        pair = (distance / (inverse[j] + inverse[k])).round(6).argmin()
        region = np.where(fit.regions.region == k[pair], j[pair], fit.regions.region)
        merged = fit.using(replace(fit.regions, region=renumber(region)))
        if merged.criterion > fit.criterion + RULE_CUT:
            break
        fit = merged
    return fit
