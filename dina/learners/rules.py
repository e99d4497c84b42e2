"""Find thresholds in the propensity score, which splines and products cannot represent.

The search sees the treatment and the covariates, and never the outcome. So a region found
by chance costs a column or two, and biases nothing.
"""

from collections.abc import Callable

import numpy as np

from dina.constants import (
    LEVEL_RIDGE,
    RULE_EVIDENCE,
    RULE_LEAVES,
    RULE_SHARE,
    RULE_SPLIT,
)
from dina.learners.linear import LinearFit, design_effect
from dina.numerics.arrays import Bools, Floats
from dina.numerics.groups import indicators
from dina.numerics.hat import Hat
from dina.numerics.likelihoods import Bernoulli, class_probabilities


def find_rules(
    fit: LinearFit, seen: Floats, everywhere: Callable[[], Floats]
) -> Floats | None:
    """Give indicators of regions, if a fitted propensity has clearly missed any.

    Trees of the treatment and of its residuals propose regions of the columns `seen`
    in the fit. The indicators are those of the columns `everywhere`.
    """
    from scipy.special import logit

    problem, outcome = fit.optimum.problem, fit.task.outcome
    p = class_probabilities(problem.predictor(fit.optimum.solution.beta))[0]
    classes = slice(int(len(p) == 2), None)
    arms = indicators(outcome.y.astype(int), len(p))[classes].astype(float)
    p, weights = np.clip(p[classes], 1e-9, 1 - 1e-9), outcome.weights
    effect = design_effect((arms - p) * weights, outcome)
    plain = _regions(seen, arms, weights / effect)
    regions = plain + _regions(seen, arms - p, weights / effect)
    if not regions:
        return None
    inside = np.array([_inside(region, seen) for region in regions], dtype=float)
    missed: set[int] = set()
    for flags, chance in zip(arms, p, strict=True):
        hat = Hat.of(problem, logit(chance)[None, None], Bernoulli(flags))
        information = hat.residuals(inside * hat.root) @ (inside * hat.root).T
        information = information / effect + LEVEL_RIDGE * np.eye(len(inside))
        score = inside @ ((flags - chance) * weights) / effect
        # Each arm is a search of its own, and a rare one's scores have heavy tails.
        missed |= _select(score, information, RULE_EVIDENCE + 4 * np.log(len(p)))
    if not missed:
        return None
    # Once there is a rule, the treatment's own tree draws it best.
    kept = dict.fromkeys([*plain, *(regions[j] for j in sorted(missed))])
    x = everywhere()
    return np.array([_inside(region, x) for region in kept], dtype=float)


#: Conditions that all hold: a column, a threshold, and whether the row is above it.
_Region = tuple[tuple[int, float, bool], ...]


def _regions(x: Floats, y: Floats, weights: Floats) -> list[_Region]:
    """Grow a tree, and list both sides of each of its splits."""
    from sklearn.tree import DecisionTreeRegressor

    variance = np.square(y - (y @ weights / weights.sum())[:, None]) @ weights
    least = (RULE_SPLIT + len(y) - 1) / len(y) * variance.mean() / weights.sum() ** 2
    tree = (
        DecisionTreeRegressor(
            max_leaf_nodes=RULE_LEAVES,
            min_weight_fraction_leaf=RULE_SHARE,
            min_impurity_decrease=least,
            random_state=0,
        )
        .fit(x.T, y.T, weights)
        .tree_
    )
    regions: dict[int, _Region] = {0: ()}
    for node in np.flatnonzero(tree.children_left >= 0).tolist():
        split = int(tree.feature[node]), float(tree.threshold[node])
        regions[tree.children_left[node]] = (*regions[node], (*split, False))
        regions[tree.children_right[node]] = (*regions[node], (*split, True))
    return list(regions.values())[1:]


def _inside(region: _Region, x: Floats) -> Bools:
    return np.all([(x[j] > edge) == above for j, edge, above in region], axis=0)


def _select(score: Floats, information: Floats, least: float) -> set[int]:
    """Add regions by forward selection, while the best one's score statistic is large."""
    chosen: set[int] = set()
    while True:
        statistic = np.square(score) / np.maximum(information.diagonal(), 1e-9)
        best = int(statistic.round(6).argmax())
        if not statistic[best] > least:
            return chosen
        chosen.add(best)
        share = information[best] / information[best, best]
        score = score - share * score[best]
        information = information - np.outer(share, information[best])
