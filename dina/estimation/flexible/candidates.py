"""The candidate effects that "adaptive" blends, each tuned within its training rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from dina.estimation.flexible import priors, trees
from dina.estimation.flexible.boosting import Boosted
from dina.estimation.flexible.constants import (
    LEAST_FEATURE_DF,
    MOST_TREES,
    REAL_FEATURE,
)
from dina.estimation.flexible.features import Feature, LinearEffect
from dina.estimation.flexible.folds import constant_effect, score_variance
from dina.estimation.flexible.proposals import Proposals
from dina.estimation.flexible.single_effects import SingleEffects
from dina.estimation.flexible.working import Working, stepped
from dina.numerics.arrays import Floats, Ints
from dina.numerics.newton import Optimum, Solution, maximise
from dina.numerics.penalties import Penalty
from dina.numerics.problem import Problem

NAMES = (
    "constant",
    "splines",
    "products",
    "trees",
    "all",
    "single effects",
    "boosting",
)


@dataclass(frozen=True, eq=False)
class _FittedEffect:
    """An effect, with the degrees of freedom of each feature and its training values."""

    effect: LinearEffect
    df: dict[Feature, float]
    tau: Floats


def fit_candidates(
    problem: Problem, cluster: Ints | None, proposals: Proposals, seed: int
) -> list[LinearEffect]:
    """Fit the candidates of `NAMES`, each with a warm start from a simpler one."""
    search, x = _FeatureFitter(problem, cluster, proposals, seed), problem.x
    constant = search.constant()
    linear = search.shrink(proposals.linear_terms, constant)
    curves = proposals.curves(x, linear.effect, search.slope(linear))
    splines = search.shrink([*proposals.linear_terms, *curves], linear)
    joint = proposals.joint(x, linear.effect, splines.effect)
    screened = proposals.screened(x, search.slope(splines))
    products = search.shrink([*splines.effect.parts, *joint, *screened], splines)
    along = proposals.cutting(x, screened, search.slope(splines))
    steps, both = search.boost(along, constant), products
    if max(steps.df.values(), default=0) > REAL_FEATURE:
        both = search.shrink([*products.effect.parts, *steps.effect.parts], products)
    effects = [
        fitted.effect
        for fitted in (constant, splines, products, steps, search.boost(along, both))
    ]
    single = SingleEffects.fit(
        proposals.shapes, Working.of(problem, constant.tau, cluster)
    )
    effects.append(stepped(problem, constant.effect, single))
    # With the constant in it, the mean leaves the trees some of each effect to find again.
    mean = LinearEffect.blend(effects, np.full(len(effects), 1 / len(effects)))
    boosted = Boosted.fit(
        Working.of(problem, mean(x), cluster), proposals.relevance, seed
    )
    return [*effects, stepped(problem, mean, boosted)]


@dataclass(frozen=True, eq=False)
class _FeatureFitter:
    """Fits features to some training rows."""

    problem: Problem
    cluster: Ints | None
    proposals: Proposals
    seed: int

    def constant(self) -> _FittedEffect:
        """Fit a constant for each arm."""
        beta = constant_effect(self.problem)
        return _FittedEffect(LinearEffect(beta, {}), {}, beta @ self.problem.x[:1])

    def shrink(
        self, features: Sequence[Feature], start: _FittedEffect
    ) -> _FittedEffect:
        """Fit the features under their priors, and drop those that are shrunk away."""
        problem, arms = self.problem, len(start.tau)
        blocks = [problem.x[:1], *(feature(problem.x) for feature in features)]
        owner = np.repeat(
            np.arange(-1, len(features)), [len(block) for block in blocks]
        )
        x = np.vstack(blocks)
        del blocks
        information, gradient, dispersion = self._quadratic(x, start)
        first = _carried(start.effect, features, owner).ravel()
        kinds = [feature.kind for feature in features]
        ridge, df = priors.ridges(
            information,
            gradient + information @ first,
            dispersion,
            np.tile(owner, arms),
            kinds,
            self.proposals.prior_odds(features),
            self.proposals.passed_over(kinds),
        )
        of_feature = np.bincount(owner + 1, df.reshape(arms, -1).mean(axis=0))
        # The best feature always stays, so that the rows can be ranked.
        stays = of_feature >= min(LEAST_FEATURE_DF, of_feature[1:].max())
        x, keep = x[stays[owner + 1]], np.tile(stays[owner + 1], arms)
        narrow = replace(problem, x=x, penalty=Penalty(ridge[keep]))
        metric = information[np.ix_(keep, keep)] + np.diag(ridge[keep])
        beta = _climb(narrow, first[None, keep], metric).reshape(arms, -1)
        kept = dict(compress(zip(features, of_feature[1:], strict=True), stays[1:]))
        ends = np.bincount(owner + 1)[stays].cumsum()
        constant, *parts = np.split(beta, ends[:-1], axis=1)
        effect = LinearEffect(constant, dict(zip(kept, parts, strict=True)))
        return _FittedEffect(effect, kept, beta @ x)

    def boost(self, along: Sequence[Feature], fit: _FittedEffect) -> _FittedEffect:
        """Add trees' splits and refit every feature, for as long as a new split is kept."""
        problem = self.problem
        for _ in range(MOST_TREES):
            curvature = problem.likelihood.curvature(fit.tau[None], problem.weights)[0]
            splits = [
                split
                for slope, weights in zip(self.slope(fit), curvature, strict=True)
                for split in trees.grow(along, problem.x, slope, weights, self.seed)
            ]
            if not splits:
                break
            fit = self.shrink([*fit.effect.parts, *splits], fit)
            if max(fit.df.get(split, 0) for split in splits) < REAL_FEATURE:
                break
        return fit

    def slope(self, fit: _FittedEffect) -> Floats:
        """Give the score: the log-likelihood's derivative with respect to each row's effects."""
        return self.problem.likelihood.residual(fit.tau[None], self.problem.weights)[0]

    def _quadratic(self, x: Floats, at: _FittedEffect) -> tuple[Floats, Floats, Floats]:
        """Give the information, the gradient and each coefficient's dispersion."""
        likelihood, u, w = self.problem.likelihood, at.tau[None], self.problem.weights
        information, scores = (
            likelihood.information(x, u, w),
            likelihood.scores(x, u, w),
        )
        diagonal = np.maximum(information.diagonal(), 1e-12 * information.max())
        typical = np.vecdot(scores, scores)[:: len(x)].sum() / diagonal[:: len(x)].sum()
        variance = score_variance(scores, self.cluster)
        # A column's own figure shows clustering and unequal variances, but may be low
        # by chance where it rests on few rows.
        dispersion = np.maximum(variance / diagonal, max(typical, 1e-100))
        return information, scores.sum(axis=1), dispersion


def _climb(problem: Problem, start: Floats, information: Floats) -> Floats:
    """Maximise by quasi-Newton steps from a known Hessian, which is costly to recompute."""
    optimum = Optimum(
        problem, Solution(start, np.array([False]), 0 * start, information)
    )
    return maximise(problem, warm_start=optimum).beta


def _carried(effect: LinearEffect, features: Sequence[Feature], owner: Ints) -> Floats:
    """Give an effect's coefficients in a larger set of features, as a warm start."""
    beta = effect.constant * (owner < 0)
    for number, feature in enumerate(features):
        beta[:, owner == number] = effect.parts.get(feature, 0.0)
    return beta
