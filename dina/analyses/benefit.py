"""Each row's absolute effect, as predicted by a fit that left out its fold (W3)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from dina.analyses.frame import FrameFit
from dina.analyses.held_out import held_out_eta, percentiles
from dina.analyses.refit import FrameRefit
from dina.estimation.effect import DivergenceError
from dina.estimation.flexible.folds import noise_share
from dina.measures.base import Measure
from dina.numerics.arrays import Floats, Ints
from dina.numerics.links import IDENTITY


@dataclass(frozen=True, eq=False)
class Priority:
    """The order in which rows would be treated.

    Attributes
    ----------
    order
        Higher values come first.
    benefit
        The prediction, whose sign says whether to treat at all.
    noise
        The share of the predictions' variance that changes with the training rows.
    """

    order: Floats
    benefit: Floats
    noise: float = 0.0

    @classmethod
    def held_out(cls, by_fold: Floats, fold: Ints, weights: Floats) -> Self:
        """Rank each row among all the rows, by the predictions that left out its fold."""
        held_out = fold, np.arange(len(fold))
        scale = np.abs(by_fold).max() or 1
        ranks = np.array([percentiles(effects / scale, weights) for effects in by_fold])
        centred = by_fold - by_fold.mean(axis=1, keepdims=True)
        return cls(ranks[held_out], by_fold[held_out], noise_share(centred))


def linear_effect(frame: FrameFit, train: Ints) -> Floats:
    """Fit the formula's effect to some rows, and give every row's, ``(arms - 1, rows)``."""
    sample = frame.design.sample
    x = sample.modifiers
    try:
        beta = FrameRefit(frame, sample.take(train), train).coefficients()
    except DivergenceError:
        return np.zeros((sample.arms - 1, len(sample)))
    return beta.reshape(-1, len(x)) @ x


def absolute_effects(
    frame: FrameFit,
    fold: Ints,
    effect: Callable[[int], Floats],
    pair: tuple[int, int],
    measure: Measure,
) -> Iterator[Floats]:
    """Yield every row's difference in means or risks, by the fit without each fold in turn."""
    sample, family = frame.design.sample, frame.design.family
    shares = np.bincount(sample.arm, sample.weights) / sample.weights.sum()
    for k in range(int(fold.max()) + 1):
        tau, train = np.vstack([np.zeros(len(sample)), effect(k)]), fold != k
        if family.link is IDENTITY:
            yield tau[pair[0]] - tau[pair[1]]
            continue
        eta = held_out_eta(frame, train)
        eta[0] = shares @ eta[0] + tau - shares @ tau
        # The new effect moves the baseline, so that is fitted again.
        means = measure.held_out(sample, eta, train)
        yield means[pair[0]] - means[pair[1]]
