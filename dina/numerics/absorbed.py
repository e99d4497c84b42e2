"""A factor of many levels in a linear model, without a column for each level."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import sum_by
from dina.numerics.likelihoods import block_gram


@dataclass(frozen=True, eq=False)
class Absorbed:
    """Each row's level, and the number of levels; some may have no row."""

    codes: Ints
    levels: int


@dataclass(frozen=True, eq=False)
class Arrowhead:
    """An information matrix whose levels meet the columns, but not one another.

    Where the likelihood has sets the levels do meet, through them. Leaving that out
    shortens the solver's steps, and does not move the maximum.

    Attributes
    ----------
    block_inverses
        ``(levels, k, k)``: the inverse of each level's block, for k predictors.
    means
        ``(levels, k, k * columns)``: what each level takes up of each column.
    inverse
        That of the columns' block, once the levels are eliminated.
    """

    block_inverses: Floats
    means: Floats
    inverse: Floats

    @classmethod
    def of(cls, x: Floats, curvatures: Floats, factor: Absorbed, ridge: Floats) -> Self:
        """Eliminate the levels, given each row's ``(k, k)`` curvature."""
        k, columns, levels = len(curvatures), len(x), factor.levels
        ridge = ridge.reshape(k, -1)
        blocks = sum_by(curvatures, factor.codes, levels).transpose(2, 0, 1)
        block_inverses = np.linalg.inv(
            blocks + ridge[:, columns:].T[:, None] * np.eye(k)
        )
        cross: Floats = np.empty((levels, k, k, columns))
        for j, column in enumerate(x):
            cross[..., j] = sum_by(curvatures * column, factor.codes, levels).T
        cross = cross.reshape(levels, k, -1)
        means = block_inverses @ cross
        rest = block_gram(x, curvatures) + np.diag(ridge[:, :columns].ravel())
        rest -= cross.reshape(levels * k, -1).T @ means.reshape(levels * k, -1)
        return cls(block_inverses, means, np.linalg.inv(rest))

    def solve(self, gradients: Floats) -> Floats:
        """Multiply each vector by the inverse of the whole matrix."""
        levels, k, _ = self.block_inverses.shape
        by_predictor = gradients.reshape(len(gradients), k, -1)
        columns = by_predictor[..., :-levels].reshape(len(gradients), -1)
        by_level = by_predictor[..., -levels:].transpose(0, 2, 1)
        step = (columns - np.tensordot(by_level, self.means, 2)) @ self.inverse
        moves = np.einsum("ljk,blk->bjl", self.block_inverses, by_level)
        moves -= np.tensordot(step, self.means, (1, 2)).transpose(0, 2, 1)
        return np.dstack([step.reshape(len(step), k, -1), moves]).reshape(len(step), -1)

    def variances(self) -> Floats:
        """Give the diagonal of the inverse of the whole matrix."""
        columns = self.inverse.diagonal().reshape(self.block_inverses.shape[1], -1)
        levels = self.block_inverses.diagonal(axis1=1, axis2=2)
        levels = levels + np.vecdot(self.means @ self.inverse, self.means)
        return np.hstack([columns, levels.T]).ravel()
