"""A ridge for each feature, from a prior that learns how sparse the effect is.

The features of one kind share a spike-and-slab prior. The share of them that matter and
the size of those that do are averaged over a grid, so that one large coefficient is
left alone, many small ones are shrunk together, and noise is dropped. Each feature is
judged given the others, as in expectation propagation, and gets the ridge that
reproduces its posterior mean.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from dina.estimation.flexible.constants import (
    ALL_MATTER,
    FIRST_EFFECT_RIDGE,
    NOTHING_MATTERS,
    PRIOR_SWEEPS,
    SLAB_TAIL,
    STEEPEST_RISE,
)
from dina.numerics.arrays import Floats, Ints

# Prior variances, in units of the sampling variance of a constant effect.
_VARIANCES = np.append(0, 2.5 ** np.arange(16))


def ridges(
    information: Floats,
    linear: Floats,
    dispersion: Floats,
    feature: Ints,
    kinds: Sequence[str],
    odds: Floats,
    passed_over: Mapping[str, int],
) -> tuple[Floats, Floats]:
    """Give each coefficient's ridge, and the degrees of freedom that it keeps.

    Parameters
    ----------
    information, linear
        The log-likelihood is near ``linear' b - b' information b / 2``.
    dispersion
        For each coefficient, the variance of its score over its information.
    feature
        Each coefficient's feature, or -1 for an intercept, which is left free.
    kinds
        Each feature's kind.
    odds
        The factor on each feature's prior odds of mattering.
    passed_over
        For a kind, how many features a search rejected. The best of many must show more.
    """
    free, diagonal = feature < 0, information.diagonal()
    floor = 1e-9 * diagonal[free].mean()
    unit = (dispersion[free] / (diagonal[free] + floor)).mean()
    member = (feature == np.arange(len(kinds))[:, None]).astype(float)
    of_kind = {kind: np.array(kinds) == kind for kind in dict.fromkeys(kinds)}
    ridge = np.where(free, 0, FIRST_EFFECT_RIDGE * diagonal) + floor
    for _ in range(PRIOR_SWEEPS):
        covariance = np.linalg.inv(information + np.diag(ridge))
        precision = np.maximum(1 / covariance.diagonal() - ridge, floor)
        score = covariance @ linear / covariance.diagonal()
        signal = np.outer(precision / dispersion, unit * _VARIANCES)
        kept = signal / (1 + signal)
        z2 = np.square(score) / (precision * dispersion)
        evidence = member @ (z2[:, None] * kept - np.log1p(signal)) / 2
        for kind, chosen in of_kind.items():
            evidence[chosen] = _posterior(
                evidence[chosen], odds[chosen], passed_over.get(kind, 0)
            )
        df = np.vecdot(evidence[feature], kept).clip(1e-4, 1 - 1e-9)
        wanted = precision * (1 - df) / df
        # Two features that stand in for each other would otherwise both leave at once.
        ridge = np.where(free, 0, np.minimum(wanted, STEEPEST_RISE * ridge)) + floor
    return ridge, np.where(free, 1.0, precision / (precision + ridge))


def _posterior(evidence: Floats, odds: Floats, passed_over: int) -> Floats:
    """Turn ``(features, variances)`` log Bayes factors into probabilities."""
    mixtures, prior = _mixtures(len(evidence) + passed_over)
    factors = np.exp(evidence - evidence.max(axis=1, keepdims=True)) + 1e-200
    factors[:, 1:] *= odds[:, None]
    marginal = factors @ mixtures.T
    total = mixtures[:, 0] + np.outer(odds, 1 - mixtures[:, 0])
    log = np.log(marginal / total).sum(axis=0) + prior
    log += passed_over * np.log(mixtures[:, 0])
    belief = np.exp(log - log.max())
    return factors * (belief / belief.sum() / marginal @ mixtures)


@cache
def _mixtures(features: int) -> tuple[Floats, Floats]:
    """List the distributions over the variances, and their log prior probabilities."""
    steps = np.arange(len(_VARIANCES) - 1)
    slabs = np.triu(SLAB_TAIL ** (steps - steps[:, None]).astype(float))
    slabs /= slabs.sum(axis=1, keepdims=True)
    shares = np.geomspace(0.5 / features, 0.99, 8)
    mixtures = [
        np.append(1 - share, share * slab) for share in shares for slab in slabs
    ]
    odds = np.outer(np.append(np.ones(len(shares) - 1), ALL_MATTER), 1 / (1.0 + steps))
    prior = np.append(NOTHING_MATTERS, (1 - NOTHING_MATTERS) * odds / odds.sum())
    return np.array([_VARIANCES == 0, *mixtures]), np.log(prior)
