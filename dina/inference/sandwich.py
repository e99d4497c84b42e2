"""Each unit's influence on the estimate, and the sandwich that they sum to."""

from collections.abc import Sequence

import numpy as np

from dina.arrays import Floats, sum_by
from dina.estimation.effect import Effect, StepTwo
from dina.numerics.columns import gram
from dina.numerics.newton import Guide

Solved = Sequence[tuple[StepTwo, Effect]]


def influence(splits: Solved) -> Floats:
    """Give ``(coefficients, units)`` influences, averaged over splits and parts.

    The units are clusters if there are any, else rows.
    """
    sample = splits[0][0].sample
    total = np.zeros((len(splits[0][1].beta), len(sample)))
    for step, effect in splits:
        for part, guide in zip(step.parts, effect.guides, strict=True):
            bread = _bread(guide) / (len(step.parts) * len(splits))
            scores = _scores(guide)
            for line, mixing in zip(total, bread, strict=True):
                line[part.rows] += mixing @ scores
    return sum_by(total, sample.cluster)


def sandwich(splits: Solved) -> Floats:
    """Give HC0, or for G clusters its multiple G / (G - 1)."""
    (step, effect), *others = splits
    if step.sample.cluster is None and not others:
        # Nothing links two rows, so their influences need not be gathered.
        pieces = [(_bread(guide), gram(_scores(guide))) for guide in effect.guides]
        return np.mean([b @ meat @ b for b, meat in pieces], axis=0) / len(pieces)
    influences = influence(splits)
    units = influences.shape[1]
    return gram(influences) * (
        1.0 if step.sample.cluster is None else units / (units - 1)
    )


def _scores(guide: Guide) -> Floats:
    problem = guide.problem
    u = problem.predictor(guide.solution.beta)
    return problem.likelihood.scores(problem.x, u, problem.weights)


def _bread(guide: Guide) -> Floats:
    problem, solution = guide.problem, guide.solution
    # The solver's last Hessian is from one step before its answer.
    exact = problem.likelihood.quadratic
    return np.linalg.inv(
        solution.information if exact else problem.information(solution.beta)
    )
