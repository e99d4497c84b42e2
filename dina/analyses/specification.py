"""Whether the models fit: the nuisances' held-out loss, and score tests of the effect."""

from dataclasses import replace
from itertools import combinations_with_replacement, islice
from typing import NamedTuple

import numpy as np

from dina.analyses.fitted import Fitted
from dina.analyses.hypotheses import WaldTest
from dina.estimation.effect import StepTwo, make_part
from dina.estimation.folds import resampled_units
from dina.estimation.methods import Dina
from dina.numerics.arrays import ALL, Floats
from dina.numerics.columns import gram, independent
from dina.numerics.groups import indicators, sum_by
from dina.numerics.lazy import held
from dina.numerics.likelihoods import Contrasted
from dina.numerics.newton import maximise
from dina.numerics.problem import Problem
from dina.numerics.sample import Sample

_MOST_PRODUCTS = 21


class Losses(NamedTuple):
    """Mean held-out deviance, that of a constant, and what one idle parameter costs."""

    model: float
    constant: float
    parameter: float


def outcome_losses(fitted: Fitted) -> Losses:
    """Compare the outcome model with a constant."""
    sample, first = fitted.design.sample, fitted.splits[0]
    likelihood = fitted.design.family.effect_likelihood(sample.outcome, first.fold)
    weights, offset = sample.weights[None, None], sample.outcome.offset
    constant = Problem(likelihood, np.ones((1, len(sample))), weights, offset)
    level = constant.predictor(np.array([[likelihood.level(offset, sample.weights)]]))
    model, null = (
        2 * (likelihood.saturated(sample.weights) - likelihood.value(u, weights)[0])
        for u in (sample.own(first.nuisances.eta), level)
    )
    residual = sum_by(likelihood.residual(level, weights), sample.outcome.unit)
    cost = np.square(residual).sum() / likelihood.curvature(level, weights).sum()
    return Losses(*np.array([model, null, cost]) / len(sample))


def propensity_losses(fitted: Fitted) -> Losses:
    """Compare the propensity with the arms' shares."""
    sample = fitted.design.by_person.sample
    weights = indicators(sample.arm, sample.arms) * sample.weights / len(sample)
    propensity, shares = fitted.splits[0].nuisances.propensity[0], weights.sum(axis=1)
    residual = sum_by(
        weights - np.outer(shares, weights.sum(axis=0)), sample.outcome.unit
    )
    return Losses(
        -2 * np.vdot(weights, np.log(propensity)),
        -2 * shares @ np.log(shares),
        np.square(residual).sum(axis=1) @ (1 / shares),
    )


def pooled_problem(fitted: Fitted) -> Problem:
    """Pose DINA's step two on the first split, whose score ignores nuisance errors."""
    sample, family, first = fitted.design.sample, fitted.design.family, fitted.splits[0]
    step = StepTwo(
        sample,
        family,
        Dina(),
        [make_part(sample, family, first.fold, ALL)],
        refine=True,
    )
    return step.solve(first.nuisances).guides[0].problem


def curvature(problem: Problem, fitted: Fitted) -> WaldTest | None:
    """Test for the squares and products of the modifiers that the effect leaves out."""
    sample, x = fitted.design.sample, held(problem.x)
    term_of = fitted.design.modifiers.terms.term_of
    # A term of several columns is a factor or a spline, which has its own shape.
    single = [
        j for j, term in enumerate(term_of) if term >= 0 and term_of.count(term) == 1
    ]
    pairs = sorted(
        combinations_with_replacement(single, 2), key=lambda jk: jk[0] != jk[1]
    )
    wide = np.vstack([x, *(x[j] * x[k] for j, k in islice(pairs, _MOST_PRODUCTS))])
    wide = wide[independent(gram(wide))]
    if len(wide) == len(x):
        return None
    u = problem.predictor(maximise(problem).beta)
    scores = problem.likelihood.scores(wide, u, problem.weights)
    information = problem.likelihood.information(wide, u, problem.weights)
    old = np.tile(np.arange(len(wide)) < len(x), sample.arms - 1)
    cross = information[np.ix_(~old, old)]
    return _score_test(
        scores[~old], scores[old], cross, information[np.ix_(old, old)], sample
    )


def time_trend(problem: Problem, fitted: Fitted) -> WaldTest | None:
    """Test that the arms' effects do not drift with time, if the outcome has one."""
    sample, x = fitted.design.sample, held(problem.x)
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
    return _score_test(
        new,
        steady.scores(x, u, weights),
        cross,
        np.asarray(solution.information),
        sample,
    )


def _score_test(
    new: Floats, old: Floats, cross: Floats, information: Floats, sample: Sample
) -> WaldTest:
    """Test the new scores, less what the fitted coefficients absorb of them."""
    efficient = new - cross @ np.linalg.solve(information, old)
    efficient = sum_by(efficient, resampled_units(sample.outcome))
    return WaldTest.of(efficient.sum(axis=1), gram(efficient))
