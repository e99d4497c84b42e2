"""The default effect: candidates of several shapes, blended by their held-out loss."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations_with_replacement
from typing import Self

import numpy as np

from dina.estimation.flexible.candidates import NAMES, fit_candidates
from dina.estimation.flexible.constants import (
    BLEND_CONCENTRATION,
    BLEND_PARTS,
    SINGLE_EFFECTS_CONCENTRATION,
)
from dina.estimation.flexible.features import LinearEffect
from dina.estimation.flexible.folds import (
    Flexible,
    Fold,
    along,
    baseline,
    score_variance,
)
from dina.estimation.flexible.proposals import Proposals
from dina.numerics.arrays import Floats, Ints
from dina.numerics.parallel import Runner
from dina.numerics.problem import Problem


def adaptive(
    whole: Problem,
    folds: Sequence[Fold],
    cluster: Ints | None,
    seed: int,
    runner: Runner,
) -> Flexible:
    """Fit every candidate to all the rows and without each fold, and blend them."""
    jobs = [(whole, cluster)] + [
        (fold.train, None if cluster is None else np.delete(cluster, fold.rows))
        for fold in folds
    ]
    proposals = Proposals.of(whole.x, baseline(whole))
    fits = runner.map(_fit, (proposals, seed), jobs, "effect", threads=True)
    evidence = [_Evidence.of(*pair) for pair in zip(folds, fits[1:], strict=True)]
    # A fold has no say in the blend that is judged on it.
    juries = [
        evidence,
        *([e for e in evidence if e is not left_out] for left_out in evidence),
    ]
    shares = [_shares(jury, cluster) for jury in juries]
    surfaces = [LinearEffect.blend(*pair) for pair in zip(fits, shares, strict=True)]
    named = dict(zip(NAMES, shares[0].tolist(), strict=True))
    return replace(
        Flexible.of(whole, cluster, folds, surfaces, named), candidates=fits[0]
    )


def _fit(
    shared: tuple[Proposals, int], job: tuple[Problem, Ints | None]
) -> list[LinearEffect]:
    return fit_candidates(*job, *shared)


@dataclass(frozen=True, eq=False)
class _Evidence:
    """A quadratic approximation to one fold's held-out likelihood in the blend's weights."""

    rows: Ints
    scores: Floats
    information: Floats

    @classmethod
    def of(cls, fold: Fold, candidates: Sequence[LinearEffect]) -> Self:
        tau = np.array([candidate(fold.test.x) for candidate in candidates])
        problem = along(fold.test, tau - tau.mean(axis=0), tau.mean(axis=0))
        zero = np.zeros((1, len(tau)))
        u = problem.predictor(zero)
        scores = problem.likelihood.scores(problem.x, u, problem.weights)
        return cls(fold.rows, scores, problem.information(zero))


def _shares(evidence: Sequence[_Evidence], cluster: Ints | None) -> Floats:
    """Give the candidates' weights, as the posterior mean over a grid of blends.

    The best blend alone would follow the noise, and jump when one row changes.
    """
    blends, log = _blends()
    scores = np.hstack([fold.scores for fold in evidence])
    rows = np.hstack([fold.rows for fold in evidence])
    information = np.sum([fold.information for fold in evidence], axis=0)
    variance = score_variance(scores, None if cluster is None else cluster[rows]).sum()
    if 0 < variance < np.inf:
        value = np.vecdot(blends, scores.sum(axis=1) - blends @ information / 2)
        log = log + value * information.trace() / variance
    return np.average(blends, axis=0, weights=np.exp(log - log.max()))


@cache
def _blends() -> tuple[Floats, Floats]:
    """List the blends, and their log prior probabilities up to a constant."""
    from scipy.special import gammaln

    picks = np.array(
        list(combinations_with_replacement(range(len(NAMES)), BLEND_PARTS))
    )
    parts = (picks[:, :, None] == np.arange(len(NAMES))).sum(axis=1)
    favoured = np.array(NAMES) == "single effects"
    concentration = np.where(
        favoured, SINGLE_EFFECTS_CONCENTRATION, BLEND_CONCENTRATION
    )
    prior = (gammaln(parts + concentration) - gammaln(parts + 1)).sum(axis=1)
    return parts / BLEND_PARTS, prior
