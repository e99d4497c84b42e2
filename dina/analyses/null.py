"""The null fit: the one meaning of "no interaction" (T1).

The effect is restricted, while the variables keep their main effects and their levels their own
baselines. Every score test of an interaction starts from it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dina.analyses.refit import Refit
from dina.constants import LEAST_INFORMATION
from dina.estimation.outcome_model import OutcomeModel
from dina.inference.influence import Influence
from dina.inference.tests import scores, unexplained
from dina.numerics.arrays import Floats
from dina.numerics.columns import gram, independent, whitener
from dina.numerics.groups import indicators


@dataclass(frozen=True, eq=False)
class NullFit:
    """Each frame's scores for the rest of the effect, in the directions that have information.

    Attributes
    ----------
    projection
        Takes a direction of the effect's coefficients to a combination of those scores.
    """

    scores: list[Influence]
    projection: Floats

    @classmethod
    def of(cls, refit: Refit, null: Floats) -> Self:
        """Restrict the effect to the rows of `null`, from `in_every_arm` or `in_one_pair`."""
        influences, directions = [], None
        for frame in refit.frames:
            sample, x = frame.sample, frame.sample.modifiers
            model = frame.frame.outcome_model(sample, frame.rows, null)
            problem, u = model.optimum.problem, model.optimum.predictor
            treated = 1.0 * indicators(sample.arm, sample.arms)[1:]
            if directions is None:
                columns = (treated[:, None] * x).reshape(-1, len(sample))
                directions, projection = _informative(model, columns)
            if not frame.frame.is_regression:
                treated -= frame.tilted_propensity(model)[1:]
            columns = directions @ (treated[:, None] * x).reshape(-1, len(sample))
            alike = sample.without_variance()
            influences.append(scores(problem, u, columns, sample.outcome, alike))
        return cls(influences, projection)

    def along(self, direction: Floats) -> list[Influence]:
        """Give the scores for one direction of the coefficients, such as a trend."""
        weights = (self.projection @ direction)[None]
        return [frame.combined(weights) for frame in self.scores]


def in_every_arm(constant: Floats, arms: int) -> Floats:
    """Restrict each arm's effect to the `constant` combinations of the modifiers."""
    return np.kron(np.eye(arms - 1), constant)


def in_one_pair(constant: Floats, difference: Floats) -> Floats:
    """Restrict only one `difference` of the arms' effects, and leave the other arms free."""
    others = np.linalg.svd(difference[None])[2][1:]
    free = np.kron(others, np.eye(constant.shape[1]))
    return np.vstack([np.kron(difference[None], constant), free])


def _informative(model: OutcomeModel, columns: Floats) -> tuple[Floats, Floats]:
    """Give the combinations of further columns on which the model leaves information.

    Give too the matrix that expresses any other combination in those.
    """
    problem, u = model.optimum.problem, model.optimum.predictor
    weights = problem.weights[0, 0]
    scale = problem.likelihood.curvature(u, problem.weights).sum() / weights.sum()
    products = gram(columns, weights) * scale
    white = whitener(products)
    left = unexplained(problem, u, white @ columns)
    shares, axes = np.linalg.eigh(
        problem.likelihood.information(left, u, problem.weights)
    )
    directions = axes[:, shares > LEAST_INFORMATION].T @ white
    # Equal shares leave the axes to rounding error, so they are turned to follow the columns.
    projection = directions @ products
    turn, triangle = np.linalg.qr(
        projection[:, independent(gram(projection.T))], "complete"
    )
    turn[:, : min(triangle.shape)] *= np.where(triangle.diagonal() < 0, -1, 1)
    return turn.T @ directions, turn.T @ projection
