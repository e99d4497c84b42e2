"""The default effect: candidates of several shapes, blended by their held-out loss."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from dina.arrays import Floats, Ints, sum_by
from dina.flexible.candidates import NAMES, fit_candidates
from dina.flexible.features import Expansion
from dina.flexible.folds import Flexible, Fold, along, baseline
from dina.flexible.proposals import Proposals
from dina.numerics.newton import Problem
from dina.parallel import Runner

# A blend gives each candidate a whole number of these parts.
_PARTS = 10
# The Dirichlet prior of a blend; below one, it favours a few candidates.
_CONCENTRATION = 0.3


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
    evidence = [
        _Evidence.of(fold, fit, cluster)
        for fold, fit in zip(folds, fits[1:], strict=True)
    ]
    # A fold has no say in the blend that is judged on it.
    shares = [_shares(evidence)] + [
        _shares([one for one in evidence if one is not own]) for own in evidence
    ]
    surfaces = [_Blend(*pair) for pair in zip(fits, shares, strict=True)]
    named = dict(zip(NAMES, shares[0].tolist(), strict=True))
    return Flexible.of(whole, cluster, folds, surfaces, named)


def _fit(
    shared: tuple[Proposals, int], job: tuple[Problem, Ints | None]
) -> list[Expansion]:
    return fit_candidates(*job, *shared)


@dataclass(frozen=True, eq=False)
class _Blend:
    candidates: list[Expansion]
    shares: Floats

    def __call__(self, x: Floats) -> Floats:
        return np.tensordot(self.shares, [one(x) for one in self.candidates], 1)


@dataclass(frozen=True, eq=False)
class _Evidence:
    """One fold's held-out log-likelihood of each blend, to second order.

    `variance` over `information` is the dispersion, which sets the likelihood's scale.
    """

    value: Floats
    variance: float
    information: float

    @classmethod
    def of(
        cls, fold: Fold, candidates: Sequence[Expansion], cluster: Ints | None
    ) -> "_Evidence":
        tau = np.array([one(fold.test.x) for one in candidates])
        problem = along(fold.test, tau - tau.mean(axis=0), tau.mean(axis=0))
        zero, blends = np.zeros((1, len(tau))), _blends()[0]
        information = problem.information(zero)
        scores = problem.likelihood.scores(
            problem.x, problem.predictor(zero), problem.weights
        )
        totals = sum_by(scores, None if cluster is None else cluster[fold.rows])
        value = np.vecdot(blends, scores.sum(axis=1) - blends @ information / 2)
        variance = max(np.square(one).sum() for one in (scores, totals))
        return cls(value, float(variance), float(information.trace()))


def _shares(evidence: Sequence[_Evidence]) -> Floats:
    """Average the blends by their posterior.

    The best blend alone would follow the noise, and jump when one row changes.
    """
    blends, log = _blends()
    if (variance := sum(one.variance for one in evidence)) > 0:
        precision = sum(one.information for one in evidence) / variance
        log = log + precision * sum(one.value for one in evidence)
    return np.average(blends, axis=0, weights=np.exp(log - log.max()))


@cache
def _blends() -> tuple[Floats, Floats]:
    """List the blends, and their log prior probabilities up to a constant."""
    from scipy.special import gammaln

    picks = np.array(list(combinations_with_replacement(range(len(NAMES)), _PARTS)))
    parts = (picks[:, :, None] == np.arange(len(NAMES))).sum(axis=1)
    prior = (gammaln(parts + _CONCENTRATION) - gammaln(parts + 1)).sum(axis=1)
    return parts / _PARTS, prior
