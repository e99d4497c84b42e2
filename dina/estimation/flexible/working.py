"""Step two near an effect, as the weighted least squares of one Newton step (C2)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dina.estimation.flexible.constants import TREE_ROWS
from dina.estimation.flexible.features import Feature, LinearEffect, thinned
from dina.estimation.flexible.folds import score_variance
from dina.numerics.arrays import Floats, Ints
from dina.numerics.likelihoods import Contrasted
from dina.numerics.problem import Problem


@dataclass(frozen=True, eq=False)
class Working:
    """The regression of working residuals on the centred treatments times a change of effect.

    Attributes
    ----------
    x
        The modifiers.
    treatment
        ``(arms - 1, rows)``: the centred treatments.
    """

    x: Floats
    treatment: Floats
    weights: Floats
    residual: Floats
    cluster: Ints | None

    @classmethod
    def of(cls, problem: Problem, tau: Floats, cluster: Ints | None) -> Self:
        """Linearise at the effects `tau`, on at most `TREE_ROWS` rows."""
        arms = problem.likelihood
        assert isinstance(arms, Contrasted)
        u = arms.combine(tau[None])
        rows = thinned(np.arange(float(tau.shape[1])), TREE_ROWS).astype(np.intp)
        weights = arms.base.curvature(u, problem.weights)[0, 0]
        weights = np.maximum(weights, 1e-8 * weights.mean() + 1e-300)
        residual = arms.base.residual(u, problem.weights)[0, 0] / weights
        return cls(
            problem.x[:, rows],
            arms.contrast[0][:, rows],
            weights[rows],
            residual[rows],
            None if cluster is None else cluster[rows],
        )

    def dispersion(self, arm: int, residual: Floats) -> float:
        """Give the variance of the score of an arm's constant effect, over its information."""
        loading = self.treatment[arm] * self.weights
        variance = score_variance((loading * residual)[None], self.cluster)[0]
        return max(float(variance / (loading @ self.treatment[arm])), 1e-100)


def stepped(problem: Problem, start: LinearEffect, change: Feature) -> LinearEffect:
    """Add to an effect a change in each arm, halved while that raises the likelihood.

    With a non-identity link, a Newton step towards a large effect overshoots.
    """
    steps, tau, move = 0.5 ** np.arange(8), start(problem.x), change(problem.x)
    with np.errstate(all="ignore"):
        values = [
            problem.likelihood.value((tau + step * move)[None], problem.weights)[0]
            for step in steps
        ]
    best = steps[np.argmax(np.nan_to_num(values, nan=-np.inf))]
    return LinearEffect(start.constant, start.parts | {change: best * np.eye(len(tau))})
