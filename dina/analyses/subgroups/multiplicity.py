"""P values that allow for all the variables that were tested (G2)."""

from collections.abc import Sequence

import numpy as np

from dina.analyses.subgroups.estimates import Interaction
from dina.constants import MAXIMUM_DRAWS
from dina.numerics.arrays import Floats
from dina.numerics.columns import gram, root
from dina.numerics.groups import indicators


def adjusted(tested: Sequence[Interaction], units: int) -> Floats:
    """Adjust the p-values of the tests that have one."""
    p = np.array([result.test.pvalue for result in tested])
    statistics = np.array([-result.test.statistic for result in tested])
    order = np.lexsort([statistics, p])[: np.isfinite(p).sum()]
    if len(order) > 1:
        p[order] = _stepped_down(p[order], [tested[j] for j in order], units)
    return p


def _stepped_down(p: Floats, tested: Sequence[Interaction], units: int) -> Floats:
    """Step down through sorted p-values, by the chance that one of the rest is as small.

    That is Westfall and Young's method, with draws from the contrasts' joint normal law.
    Holm's bound takes over where a p-value is too small for the draws to measure.
    """
    from scipy.special import chdtri

    axes, lengths = root(correlation([result.influence for result in tested], units))
    normal = np.random.default_rng(0).standard_normal((MAXIMUM_DRAWS, len(axes)))
    sizes = np.array([result.test.df for result in tested])
    owner = np.repeat(np.arange(len(p)), sizes)
    # The symmetric root, since equal eigenvalues leave the axes to rounding error.
    squares = np.square(normal @ (axes * lengths @ axes.T))
    statistics = indicators(owner, len(p)) @ squares.T
    chances = np.empty(len(p))
    for i, level in enumerate(p):
        beyond = (statistics[i:] >= chdtri(sizes[i:], level)[:, None]).any(axis=0)
        chances[i] = (beyond.sum() + 1) / (MAXIMUM_DRAWS + 1)
    holm = np.minimum(p * np.arange(len(p), 0, -1), 1)
    return np.maximum.accumulate(np.clip(chances, p, holm))


def correlation(influences: Sequence[Sequence[Floats]], units: int) -> Floats:
    """Correlate several variables' contrasts, each made uncorrelated, from their frames' influence.

    The correlations between variables are damped as far as there are few units for so
    many, which also keeps the matrix invertible.
    """
    by_frame = []
    for frame in zip(*influences, strict=True):
        vectors = np.vstack(list(map(_orthonormal, frame)))
        by_frame.append(gram(vectors))
    matrix = np.mean(by_frame, axis=0) * units / (units + len(vectors))
    np.fill_diagonal(matrix, 1)
    return matrix


def _orthonormal(columns: Floats) -> Floats:
    values, vectors = np.linalg.eigh(gram(columns))
    return (
        (vectors / np.sqrt(np.maximum(values, 1e-12 * values[-1] + 1e-300)))
        @ vectors.T
        @ columns
    )
