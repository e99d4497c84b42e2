"""Ridge and lasso on the modifiers, and the choice of their strength."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dina.constants import PENALTY_GRID
from dina.numerics.arrays import Bools, Floats
from dina.numerics.newton import maximise
from dina.numerics.penalties import Penalty
from dina.numerics.problem import Problem


@dataclass(frozen=True, eq=False)
class Shrinkage:
    """A penalty on the mean log-likelihood, scaled as glmnet's is.

    It is ``strength * sum(b**2) / 2`` or ``strength * sum(abs(b))`` over the `penalised`
    coefficients of the standardised modifiers.
    """

    kind: str
    strength: float
    penalised: Bools

    def penalty(self, rows: float) -> Penalty:
        """Give the penalty on the summed log-likelihood of so many rows."""
        weights = self.penalised * self.strength * rows
        return (
            Penalty(lasso=weights) if self.kind == "lasso" else Penalty(ridge=weights)
        )

    def tune(
        self, whole: Problem, folds: Sequence[tuple[Problem, Problem]]
    ) -> "Shrinkage":
        """Choose the strength with the best likelihood on the held-out problems."""
        grid = self._grid(whole)
        score = np.zeros(len(grid))
        for train, test in folds:
            beta = None
            for i, strength in enumerate(grid):
                penalty = replace(self, strength=strength).penalty(train.weights.sum())
                solution = maximise(
                    replace(train, penalty=penalty), beta, tolerance=1e-3
                )
                if not solution.converged[0]:
                    score[i:] = -np.inf
                    break
                beta = solution.beta
                score[i] += test.likelihood.value(test.predictor(beta), test.weights)[0]
        return replace(self, strength=float(grid[np.argmax(score)]))

    def _grid(self, problem: Problem) -> Floats:
        """Run from a strength that leaves a constant effect to one that hardly acts."""
        rows, zero = problem.weights.sum(), np.zeros((1, problem.size))
        unit = problem.information(zero).diagonal().max() / rows
        if self.kind == "ridge":
            return unit * np.logspace(2, -4, PENALTY_GRID)
        pinned = replace(
            problem, penalty=Penalty(ridge=self.penalised * 1e9 * unit * rows)
        )
        gradient = problem.gradient(maximise(pinned).beta)[0]
        return (
            np.abs(gradient[self.penalised]).max()
            / rows
            * np.logspace(0.01, -3, PENALTY_GRID)
        )
