"""The refitting bootstrap and the multiplier bootstrap.

A replicate is the estimate plus a part that is linear in its weights plus a remainder.
The covariance of the linear part is known exactly: it is the sandwich. Both bootstraps
use that as a control variate, which removes most of the Monte Carlo noise of a few
hundred replicates from standard errors and joint tests. A comparator's nuisances leave
more in the remainder, so it gains less.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from dina.estimation.effect import Effect, StepTwo
from dina.estimation.folds import resampled_units
from dina.estimation.nuisances import Split
from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.columns import root
from dina.numerics.parallel import Runner
from dina.numerics.sample import Outcome

_CELLS_IN_A_BLOCK = 2**17
_LARGEST_BLOCK = 50


@dataclass(frozen=True, eq=False)
class Units:
    """What a bootstrap reweights: groups of rows, or without codes the rows."""

    weights: Floats
    codes: Ints | None

    @classmethod
    def of(cls, outcome: Outcome) -> Self:
        """Take the clusters, or else the small strata and the other rows."""
        return cls(outcome.weights, resampled_units(outcome))

    def __len__(self) -> int:
        return len(self.weights) if self.codes is None else int(self.codes.max()) + 1

    def row_weights(self, multipliers: Floats) -> Floats:
        """Turn the units' multipliers into ``(replicates, 1, rows)`` weights."""
        by_row = multipliers if self.codes is None else take(multipliers, self.codes)
        return (by_row * self.weights)[:, None]


@dataclass(frozen=True, eq=False)
class Refit:
    """All that a block of replicates needs, sent to each worker once.

    Attributes
    ----------
    effects
        ``[method][split]``.
    influences
        For each method, how each unit's weight moves the estimate, to first order.
    """

    units: Units
    splits: Sequence[Split]
    effects: Sequence[Sequence[tuple[StepTwo, Effect]]]
    influences: Sequence[Floats]

    def __call__(self, multipliers: Floats) -> list[Floats]:
        """Give each method's ``(replicates, coefficients)``, beside their linear part."""
        weights = self.units.row_weights(multipliers)
        totals = [np.zeros(1)] * len(self.effects)
        for s, split in enumerate(self.splits):
            nuisances = split.refit(weights)
            for m, solved in enumerate(self.effects):
                step, effect = solved[s]
                totals[m] = totals[m] + step.replicate(effect, nuisances, weights)
        return [
            np.stack([total / len(self.splits), multipliers @ own.T], axis=1)
            for total, own in zip(totals, self.influences, strict=True)
        ]


def resample(
    statistic: Callable[[Floats], list[Floats]],
    units: Units,
    replicates: int,
    seed: int,
    runner: Runner,
    *,
    quick: bool,
) -> list[Floats]:
    """Evaluate statistics under exponential weights on the rows or clusters.

    The blocks and their seeds depend on the data's size alone, never on the workers.
    """
    largest = _LARGEST_BLOCK if quick else 1
    most = int(np.clip(_CELLS_IN_A_BLOCK // len(units.weights), 1, largest))
    sizes = [
        len(block)
        for block in np.array_split(np.arange(replicates), -(-replicates // most))
    ]
    blocks = [(seed, number, size, len(units)) for number, size in enumerate(sizes)]
    done = runner.map(_block, statistic, blocks, "bootstrap", threads=quick)
    return [np.concatenate(parts) for parts in zip(*done, strict=True)]


def _block(
    statistic: Callable[[Floats], list[Floats]], block: tuple[int, int, int, int]
) -> list[Floats]:
    seed, number, size, units = block
    rng = np.random.default_rng([seed, 1, number])
    with np.errstate(all="ignore"):
        return statistic(rng.standard_exponential((size, units)))


def controlled(replicates: Floats, linear: Floats, sandwich: Floats) -> Floats:
    """Swap the linear part of the replicates for one with its exact covariance."""
    scale = np.sqrt(sandwich.diagonal())
    if not scale.all():
        return replicates
    axes, lengths = root(sandwich / np.outer(scale, scale))
    if len(replicates) < 2 * len(lengths) + 2:
        return replicates
    white = (linear - linear.mean(axis=0)) / scale @ axes / lengths
    left, _, right = np.linalg.svd(white, full_matrices=False)
    exact = np.sqrt(len(white) - 1) * left @ right
    return replicates - linear + (exact * lengths) @ axes.T * scale


def multiplier(beta: Floats, sandwich: Floats, replicates: int, seed: int) -> Floats:
    """Reweight the scores by normal multipliers, with the nuisances held.

    Such a sum is exactly normal with the sandwich as its covariance, so it is drawn in
    the space of the coefficients, at no cost for each row.
    """
    rng = np.random.default_rng([seed, 2])
    values, vectors = np.linalg.eigh(sandwich)
    draws = rng.standard_normal((max(replicates, 2 * len(beta) + 2), len(beta)))
    linear = draws @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return controlled(beta + linear, linear, sandwich)
