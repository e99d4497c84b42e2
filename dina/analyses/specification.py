"""Whether the models fit: the nuisances' held-out loss, and score tests of the effect."""

from dataclasses import replace
from itertools import combinations_with_replacement, islice
from typing import NamedTuple

import numpy as np

from dina.analyses.frame import FrameFit
from dina.analyses.hypotheses import Test
from dina.analyses.null import NullFit, in_every_arm
from dina.analyses.refit import FrameRefit, Refit
from dina.constants import CURVATURE_TERMS
from dina.estimation.algorithm import solve
from dina.estimation.methods import Dina
from dina.estimation.plan import Fitting
from dina.inference.influence import Influence
from dina.inference.tests import scores
from dina.numerics.columns import gram, independent, whitener
from dina.numerics.groups import indicators
from dina.numerics.likelihoods import Contrasted
from dina.numerics.newton import maximise
from dina.numerics.problem import Problem


class Losses(NamedTuple):
    """Mean held-out deviance, that of a constant, and what one idle parameter costs."""

    model: float
    constant: float
    parameter: float


def outcome_losses(fitted: FrameFit) -> Losses:
    """Compare the outcome model with a constant."""
    sample, first = fitted.design.sample, fitted.splits[0]
    likelihood = fitted.design.family.effect_likelihood(sample.outcome, first.fold)
    weights, offset = sample.weights[None, None], sample.outcome.offset
    constant = Problem(likelihood, np.ones((1, len(sample))), weights, offset)
    level = constant.predictor(
        np.array([[likelihood.intercept(offset, sample.weights)]])
    )
    model, null = (
        2 * (likelihood.saturated(sample.weights) - likelihood.value(u, weights)[0])
        for u in (sample.in_own_arm(fitted.out_of_fold.eta), level)
    )
    residual = likelihood.residual(level, weights)
    cost = (
        sample.outcome.squares(residual, sample.outcome.unit).sum()
        / likelihood.curvature(level, weights).sum()
    )
    return Losses(*np.array([model, null, cost]) / sample.outcome.size)


def propensity_losses(fitted: FrameFit) -> Losses:
    """Compare the propensity with the arms' shares."""
    sample = fitted.design.by_person.sample
    weights = indicators(sample.arm, sample.arms) * sample.weights / sample.outcome.size
    propensity, shares = fitted.out_of_fold.propensity[0], weights.sum(axis=1)
    residual = weights - np.outer(shares, weights.sum(axis=0))
    return Losses(
        -2 * np.vdot(weights, np.log(np.maximum(propensity, 1e-300))),
        -2 * shares @ np.log(shares),
        sample.outcome.squares(residual, sample.outcome.unit) @ (1 / shares),
    )


def pooled_problem(fitted: FrameFit) -> Problem:
    """Pose DINA's step two on the first split, whose score ignores nuisance errors."""
    sample, plan = fitted.design.sample, replace(fitted.plan, pool=True, refine=True)
    (solved,) = solve(sample, fitted.design.family, plan, fitted.splits[:1], Dina())
    return solved.effect.optima[0].problem


def curvature(problem: Problem, fitted: FrameFit) -> Test | None:
    """Test for the squares and products of the modifiers that the effect leaves out."""
    sample, x = fitted.design.sample, problem.x
    term_of = fitted.design.modifiers.terms.term_of
    # A term of several columns is a factor or a spline, which has its own shape.
    single = [
        j for j, term in enumerate(term_of) if term >= 0 and term_of.count(term) == 1
    ]
    pairs = sorted(
        combinations_with_replacement(single, 2), key=lambda jk: jk[0] != jk[1]
    )
    wide = np.vstack([x, *(x[j] * x[k] for j, k in islice(pairs, CURVATURE_TERMS))])
    wide = wide[independent(gram(wide))]
    if len(wide) == len(x):
        return None
    if fitted.plan.fitting is Fitting.CROSS_FITTED:
        arms = problem.likelihood
        assert isinstance(arms, Contrasted)
        u = arms.combine(problem.predictor(maximise(problem).beta))
        frame = Problem(
            arms.base, arms.expand(x), problem.weights, penalty=problem.penalty
        )
        return Test.of_scores(
            [scores(frame, u, arms.expand(wide[len(x) :]), sample.outcome)]
        )
    refit = FrameRefit(fitted, replace(sample, modifiers=wide))
    null = in_every_arm(np.eye(len(x), len(wide)), sample.arms)
    return Test.of_scores(NullFit.of(Refit([refit]), null).scores)


def time_trend(problem: Problem, fitted: FrameFit) -> Test | None:
    """Test that the arms' effects do not drift with time, if the outcome has one."""
    sample, x = fitted.design.sample, problem.x
    bases = fitted.design.family.over_time(sample.outcome, fitted.splits[0].fold)
    if bases is None:
        return None
    assert isinstance(problem.likelihood, Contrasted)
    steady, drifting = (replace(problem.likelihood, base=base) for base in bases)
    problem = replace(problem, likelihood=steady)
    solution = maximise(problem)
    u, weights = problem.predictor(solution.beta), problem.weights
    wide = np.vstack([x, np.ones(x.shape[1])])
    old = np.tile(np.arange(len(wide)) < len(x), sample.arms - 1)
    new = drifting.scores(wide[-1:], u, weights)
    cross = drifting.information(wide, u, weights)[np.ix_(~old, old)]
    information = whitener(np.asarray(solution.information))
    shares = new - cross @ information.T @ information @ steady.scores(x, u, weights)
    return Test.of_scores([Influence.of_rows(shares, sample.outcome)])
