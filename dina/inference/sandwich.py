"""Each unit's influence on the estimate, and the sandwich that they sum to."""

from collections.abc import Sequence

import numpy as np

from dina.arrays import Floats, chunks, sum_by
from dina.estimation.effect import Effect, StepTwo
from dina.numerics.columns import gram


def influence(splits: Sequence[tuple[StepTwo, Effect]]) -> Floats:
    """Give ``(coefficients, units)`` influences, averaged over splits and parts.

    The units are clusters if there are any, else rows.
    """
    total = _row_influence(*splits[0])
    for step, effect in splits[1:]:
        total += _row_influence(step, effect)
    total /= len(splits)
    return sum_by(total, splits[0][0].sample.cluster)


def _row_influence(step: StepTwo, effect: Effect) -> Floats:
    parts = []
    for guide in effect.guides:
        problem, beta = guide.problem, guide.solution.beta
        scores = problem.likelihood.scores(
            problem.x, problem.predictor(beta), problem.weights
        )
        # The solver's last Hessian is from one step before its answer.
        exact = problem.likelihood.quadratic
        information = guide.solution.information if exact else problem.information(beta)
        bread = np.linalg.inv(information) / len(effect.guides)
        for rows in chunks(scores.shape[1], len(scores)):
            scores[:, rows] = bread @ scores[:, rows]
        parts.append(scores)
    if len(parts) == 1:
        return parts[0]
    whole = np.empty((len(parts[0]), len(step.sample)))
    for part, scores in zip(step.parts, parts, strict=True):
        for line, score in zip(whole, scores, strict=True):
            line[part.rows] = score
    return whole


def sandwich(influences: Floats, *, clustered: bool) -> Floats:
    """Give HC0, or for G clusters its multiple G / (G - 1)."""
    units = influences.shape[1]
    return gram(influences) * (units / (units - 1) if clustered else 1.0)
