"""Subgroup effects shrunk towards the overall effect, by exact Bayes on their estimates.

One model gives every level of every variable an interaction with the treatment, and a
subgroup's effect is that model's mean over its rows. The data are the contrasts within
each variable, taken as normal. The interactions have a common normal prior, except that
one or two variables may stand out with a wide one. On a grid of those variances the
posterior is a finite mixture of normals, so nothing is sampled.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from dina.analyses.subgroups.estimates import SubgroupEstimate
from dina.analyses.subgroups.multiplicity import correlation
from dina.analyses.subgroups.variables import Grouping
from dina.constants import LEAST_DIFFERENCE, PAIRED_VARIABLES, PRIOR_GRID, WIDE_PRIORS
from dina.inference.intervals import critical_value
from dina.numerics.arrays import Floats, Ints
from dina.numerics.columns import whitener
from dina.numerics.groups import indicators

# Standard deviations, in standard errors of the overall effect.
_COMMON = np.tan(np.pi / 2 * (np.arange(PRIOR_GRID) + 0.5) / PRIOR_GRID)


def shrunk(
    overall: SubgroupEstimate,
    solved: Sequence[tuple[Grouping, SubgroupEstimate]],
    information: Floats,
    units: int,
    pair: tuple[int, int],
    alpha: float,
) -> list[Floats]:
    """Give each variable's ``estimate, se, lower, upper``, by level.

    `information` weighs the rows of the first frame as an estimate of the effect does.
    A level without an interval is NaN, and one without another to compare stays plain.
    """
    from scipy.linalg import block_diag

    picks = [subgroup_fit.contrasts(pair) for _, subgroup_fit in solved]
    plain = [
        _plain(subgroup_fit, pick, alpha)
        for (_, subgroup_fit), pick in zip(solved, picks, strict=True)
    ]
    known = [
        subgroup_fit.supported(pick)
        for (_, subgroup_fit), pick in zip(solved, picks, strict=True)
    ]
    results = [
        np.where(
            mask, _summarise(np.ones(1), x[None], (se**2 + more)[None], alpha), np.nan
        )
        for (x, se, more), mask in zip(plain, known, strict=True)
    ]
    (centre,), (unit,), (extra,) = _plain(overall, overall.contrasts(pair), alpha)
    used = [v for v, mask in enumerate(known) if mask.sum() > 1]
    if not (used and unit > 0):
        return results
    subgroup_fits = [solved[v][1] for v in used]
    blocks, influences = [], []
    for subgroup_fit, v in zip(subgroup_fits, used, strict=True):
        levels = np.eye(len(known[v]))[known[v]]
        between = levels[1:] - levels[0]
        blocks.append(
            whitener(
                between
                @ picks[v].T
                @ subgroup_fit.estimate.covariance
                @ picks[v]
                @ between.T
            )
            @ between
        )
        influences.append(
            [
                blocks[-1] @ picks[v].T @ influence
                for influence in subgroup_fit.influence
            ]
        )
    onto, noise = block_diag(*blocks), correlation(influences, units)
    estimates, _, extras = np.hstack([plain[v] for v in used])
    shares, owner, sizes = _shares([solved[v][0] for v in used], information)
    parts = [
        (owner == i) * sizes * np.hstack([known[v] for v in used])
        for i in range(len(used))
    ]
    averages = np.array([part / part.sum() for part in parts])
    weights, means, variances = _posterior(
        onto @ estimates,
        noise + onto * extras @ onto.T,
        onto * unit,
        shares - (averages @ shares)[owner],
        owner,
    )
    for i, v in enumerate(used):
        mine = owner == i
        shift, doubt = _shift(
            subgroup_fits[i], picks[v] @ averages[i, mine], centre, unit
        )
        summary = _summarise(
            weights,
            centre + unit * (shift + means[:, mine]),
            unit**2 * (1 + doubt + variances[:, mine]) + extra,
            alpha,
        )
        results[v] = np.where(known[v], summary, np.nan)
    return results


def _shift(
    subgroup_fit: SubgroupEstimate, contrast: Floats, centre: float, unit: float
) -> tuple[float, float]:
    """Give the mean and variance of how far a variable's levels lie from the overall effect.

    Together they differ from it where rows lack the variable, where a level has no
    estimate, or where adjusting for the variable moves the effect.
    """
    estimate = subgroup_fit.estimate
    noise = (
        abs(contrast @ estimate.covariance @ contrast / unit**2 - 1) + LEAST_DIFFERENCE
    )
    gap, identity = (estimate.beta @ contrast - centre) / unit, np.ones((1, 1))
    weights, means, variances = _posterior(
        np.array([gap]), noise * identity, identity, identity, np.zeros(1, dtype=int)
    )
    mean = float(weights @ means[:, 0])
    return mean, float(weights @ (variances + np.square(means - mean))[:, 0])


def _plain(subgroup_fit: SubgroupEstimate, contrasts: Floats, alpha: float) -> Floats:
    """Give estimates, their errors, and the variance that makes a normal as wide as t."""
    values, se, df = np.where(
        subgroup_fit.supported(contrasts),
        subgroup_fit.estimate.of(contrasts),
        np.c_[[0, 0, np.inf]],
    )
    wider = critical_value(alpha, df) / critical_value(alpha, df * np.inf)
    return np.array([values, se, se**2 * (wider**2 - 1)])


def _shares(
    groupings: Sequence[Grouping], weights: Floats
) -> tuple[Floats, Ints, Floats]:
    """Give each level's mean of every level's indicator, its variable, and its weight."""
    members = [
        1.0 * indicators(grouping.codes[0], len(grouping.levels))
        for grouping in groupings
    ]
    # Centred among the rows that have the variable, so that the others are average.
    centred = [
        member
        - np.outer(member @ weights, member.sum(axis=0)) / (member @ weights).sum()
        for member in members
    ]
    weighted = np.vstack(members) * weights
    sizes = np.maximum(weighted.sum(axis=1), 1e-300)
    owner = np.repeat(np.arange(len(members)), list(map(len, members)))
    return weighted @ np.vstack(centred).T / sizes[:, None], owner, sizes


def _outlying(strength: Floats, owner: Ints) -> tuple[Ints, Floats, Floats]:
    """List the components: their wide levels, those levels' deviations, and log prior weights.

    The levels are padded to one length, with a deviation of zero.
    """
    size = len(strength)
    sets = [
        *combinations(range(size), 1),
        *combinations(np.argsort(-strength)[:PAIRED_VARIABLES], 2),
    ]
    components = [
        ((), 0.0),
        *((level_set, sd) for sd in WIDE_PRIORS for level_set in sets),
    ]
    out = np.array([np.isin(owner, level_set) for level_set, _ in components])
    levels = np.argsort(~out, axis=1, kind="stable")[:, : out.sum(axis=1).max()]
    wide = np.take_along_axis(out, levels, 1) * np.c_[[sd for _, sd in components]]
    number = np.array([len(level_set) for level_set, _ in components])
    logs = -number * np.log(size + 1) - (number > 0) * np.log(len(WIDE_PRIORS))
    return levels, wide, logs


def _posterior(
    z: Floats, noise: Floats, onto: Floats, shares: Floats, owner: Ints
) -> tuple[Floats, Floats, Floats]:
    """Give the components' weights, and in each the levels' mean and variance.

    The levels lie ``shares @ b`` from the overall effect, and ``onto`` takes them to
    the mean of `z`. A component widens the prior of a few levels only, so by Woodbury's
    identity it is a small update of the fit under the common prior.
    """
    of_variable = np.array(
        [onto[:, owner == v].any(axis=1) for v in range(owner.max() + 1)]
    )
    levels, wide, prior = _outlying(
        of_variable @ np.square(z) - of_variable.sum(axis=1), owner
    )
    design, components = onto @ shares, []
    for common in np.square(_COMMON):
        marginal = common * design @ design.T + noise
        solved = np.linalg.solve(marginal, np.c_[z, design])
        score, information = design.T @ solved[:, 0], design.T @ solved[:, 1:]
        left = shares - common * shares @ information
        block = information[levels[:, :, None], levels[:, None]]
        block = np.eye(levels.shape[1]) + wide[:, :, None] * block * wide[:, None]
        covariance = wide[:, :, None] * np.linalg.inv(block) * wide[:, None]
        extra, moved = covariance @ score[levels, None], left.T[levels]
        log = prior - (z @ solved[:, 0] + np.linalg.slogdet(marginal)[1]) / 2
        log += (
            np.vecdot(extra[..., 0], score[levels]) - np.linalg.slogdet(block)[1]
        ) / 2
        mean = common * shares @ score + (extra * moved).sum(axis=1)
        variance = common * np.vecdot(left, shares) + (covariance @ moved * moved).sum(
            axis=1
        )
        components.append((log, mean, variance))
    logs, means, variances = map(np.concatenate, zip(*components, strict=True))
    weights = np.exp(logs - logs.max())
    return weights / weights.sum(), means, np.maximum(variances, 0)


def _summarise(
    weights: Floats, means: Floats, variances: Floats, alpha: float
) -> Floats:
    """Give the mean, the standard deviation and the quantiles of mixtures of normals."""
    from scipy.special import ndtr

    keep = weights > 1e-7
    weights, means, sds = weights[keep], means[keep], np.sqrt(variances[keep] + 1e-300)
    mean = weights @ means
    sd = np.sqrt(weights @ (np.square(sds) + np.square(means - mean)))
    tails = np.array([[alpha / 2], [1 - alpha / 2]])
    # By Chebyshev's inequality, the search starts within reach.
    ends, step = np.array([mean, mean]), sd / np.sqrt(alpha / 2)
    for _ in range(22):
        step = step / 2
        ends += np.where(
            weights @ ndtr((ends[:, None] - means) / sds) < tails, step, -step
        )
    return np.array([mean, sd, *ends])
