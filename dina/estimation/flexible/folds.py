"""The cross-validation of step two, and a flexible effect's out-of-fold predictions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from dina.estimation.flexible.constants import COMPARED_ROWS
from dina.estimation.flexible.features import thinned
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import sum_by
from dina.numerics.likelihoods import Contrasted
from dina.numerics.newton import maximise
from dina.numerics.problem import Problem
from dina.numerics.sample import Survey

#: Gives ``(arms - 1, rows)`` effects for standardised modifiers.
Surface: TypeAlias = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Fold:
    """Step two on the test rows, at the ascending positions `rows`, and on the training rows."""

    train: Problem
    test: Problem
    rows: Ints

    def loss(self, tau: Floats) -> float:
        """Give the held-out deviance of an effect for each unit of weight."""
        test = self.test
        u = np.broadcast_to(tau, (1, len(tau), len(self.rows)))
        return float(
            -2 * test.likelihood.value(u, test.weights)[0] / test.weights.sum()
        )


@dataclass(frozen=True, eq=False)
class Flexible:
    """An effect fitted to all the rows, and the same procedure's held-out predictions.

    Attributes
    ----------
    problem, cluster, survey
        Step two on all the rows, their clusters, and any sampling design.
    by_fold, fold
        The fit without each fold, and each row's fold.
    held_out
        ``(arms - 1, rows)``: each row's effect by the fit without its fold. The fits
        are given one mean, since a fit's is low just when its left-out rows' is high.
    rank
        Where each of those lies among its fit's effects for all the rows, from 0 to 1.
    gains
        ``(folds, 2)`` falls in held-out deviance from a constant and a linear effect.
    noise
        The share of the predictions' variance that changes with the training rows.
    shares, candidates
        If the effect is a blend, the weight of each candidate, and its own effect.
    """

    problem: Problem
    cluster: Ints | None
    surface: Surface
    by_fold: Sequence[Surface]
    fold: Ints
    held_out: Floats
    rank: Floats
    gains: Floats
    noise: float
    shares: dict[str, float]
    candidates: Sequence[Surface] = ()
    survey: Survey | None = None

    @classmethod
    def of(
        cls,
        problem: Problem,
        cluster: Ints | None,
        folds: Sequence[Fold],
        surfaces: Sequence[Surface],
        shares: dict[str, float],
    ) -> Self:
        """Gather the surface of all the rows, which comes first, and each fold's."""
        surface, *others = surfaces
        x = thinned(problem.x, COMPARED_ROWS)
        alike = np.array([other(x) for other in others])
        levels = alike.mean(axis=2, keepdims=True)
        held_out, gains = np.empty((alike.shape[1], problem.x.shape[1])), []
        rank = np.empty_like(held_out)
        for fold, other, among, level in zip(folds, others, alike, levels, strict=True):
            tau = other(fold.test.x)
            held_out[:, fold.rows] = tau - level + levels.mean(axis=0)
            rank[:, fold.rows] = list(map(_rank, tau, among))
            linear = fold.test.predictor(maximise(fold.train).beta)[0]
            simple = map(fold.loss, [constant_effect(fold.train), linear])
            gains.append(np.array(list(simple)) - fold.loss(tau))
        place = np.empty(problem.x.shape[1], dtype=np.intp)
        for number, fold in enumerate(folds):
            place[fold.rows] = number
        noise = noise_share(alike - levels)
        return cls(
            problem,
            cluster,
            surface,
            others,
            place,
            held_out,
            rank,
            np.array(gains),
            noise,
            shares,
        )


def _rank(tau: Floats, among: Floats) -> Floats:
    """Give mid-ranks, which are the same in every fold for the levels of a factor."""
    values, counts = np.unique(among.astype(np.float32), return_counts=True)
    middles = (np.cumsum(counts) - counts / 2) / len(among)
    return np.interp(tau.astype(np.float32), values, middles)


def noise_share(tau: Floats) -> float:
    """Give the share of the predictions' variance that is noise, by a jackknife over folds."""
    noise, total = len(tau) * tau.var(axis=0).mean(), np.square(tau).mean()
    return float(noise / total) if noise < total else 1.0


def constant_effect(problem: Problem) -> Floats:
    """Give each arm's constant effect, as ``(arms - 1, 1)``."""
    return maximise(replace(problem, x=problem.x[:1])).beta.T


def along(
    problem: Problem, directions: Floats, origin: Floats | float = 0.0
) -> Problem:
    """Pose the problem of the effects ``origin + sum_j b_j directions_j``.

    `directions` is ``(coefficients, arms - 1, rows)``, so arms can share a coefficient.
    """
    likelihood = problem.likelihood
    assert isinstance(likelihood, Contrasted)
    x = np.einsum("jkn,kn->jn", directions, likelihood.contrast[0])
    offset = likelihood.combine(np.broadcast_to(origin, directions[:1].shape))[0, 0]
    return Problem(likelihood.base, x, problem.weights, offset)


def baseline(problem: Problem) -> Floats:
    """Give each row's natural parameter where the arms do not differ."""
    assert isinstance(problem.likelihood, Contrasted)
    return problem.likelihood.offset[0, 0]


def score_variance(scores: Floats, cluster: Ints | None) -> Floats:
    """Estimate the variance of each score's sum over the rows; clusters can only raise it."""
    variance = np.vecdot(scores, scores)
    if cluster is None:
        return variance
    share = np.bincount(cluster) / len(cluster)
    # Left in, a true effect would pass for what the rows of a cluster have in common.
    totals = sum_by(scores, cluster) - np.outer(scores.sum(axis=1), share)
    return np.maximum(variance, np.vecdot(totals, totals) / max(1 - share @ share, 0.5))
