"""What step one gives to step two: the nuisances of each split."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from dina.constants import PROPENSITY_FLOOR
from dina.errors import Notes, count
from dina.estimation.outcome_model import OutcomeModel
from dina.families.base import Family, Variance
from dina.numerics.arrays import Floats, Ints
from dina.numerics.likelihoods import class_probabilities
from dina.numerics.sample import RowData, Sample

#: Predicts a nuisance again under each of a block of weight vectors.
Reweighted: TypeAlias = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Nuisances(RowData):
    """Predictions, each ``(replicates, arms, rows)``.

    Attributes
    ----------
    variance
        V as a function of `eta`; None if it does not depend on it.
    censoring
        The probability of not being censored, which is V, where a classifier gave it.
    adjusted
        The reference arm's natural parameter from the propensity-adjusted model.
    exposure
        The log exposure that a row is expected to have in each arm, less its offset.
    competing
        The log hazard ratio of a competing event.
    """

    propensity: Floats
    eta: Floats
    variance: Variance | None
    censoring: Floats | None = None
    adjusted: Floats | None = None
    exposure: Floats | None = None
    competing: Floats | None = None

    @property
    def by_cause(self) -> Floats:
        """Give ``(causes, arms, rows)`` natural parameters, any competing one last."""
        return (
            self.eta
            if self.competing is None
            else np.vstack([self.eta, self.competing])
        )

    def variances(self, eta: Floats) -> Floats | None:
        """Give each arm's V, or None if they are all the same."""
        if self.variance is None:
            return self.censoring
        return self.variance(eta if self.exposure is None else eta + self.exposure)


class Predicted(NamedTuple):
    """One nuisance. Without `refit`, the bootstrap holds it fixed."""

    prediction: Floats
    refit: Reweighted | None = None


@dataclass(frozen=True, eq=False)
class Split:
    """One assignment of folds, with its nuisances.

    Attributes
    ----------
    fold
        None where there are no folds.
    refits
        The nuisances that the bootstrap fits again, by name.
    model
        The outcome model, if it was fitted to the very rows that it predicts.
    """

    fold: Ints | None
    fitted: Nuisances
    refits: Mapping[str, Reweighted] = field(default_factory=dict)
    model: OutcomeModel | None = None

    @classmethod
    def of(
        cls,
        sample: Sample,
        family: Family,
        fold: Ints | None,
        learned: Mapping[str, Predicted],
    ) -> Self:
        """Gather what was learned, under the names of `Nuisances`, and add V."""
        predictions = {
            name: predicted.prediction for name, predicted in learned.items()
        }
        fitted = Nuisances(
            variance=family.variance(sample, fold, predictions["eta"]), **predictions
        )
        refits = {
            name: predicted.refit
            for name, predicted in learned.items()
            if predicted.refit
        }
        return cls(fold, fitted, refits)

    def refit(self, weights: Floats) -> Nuisances:
        """Give the nuisances under a block of weights, with the folds as they are."""
        again: dict[str, Any] = {
            name: refit(weights) for name, refit in self.refits.items()
        }
        return replace(self.fitted, **again)


def as_propensity(predictors: Predicted, sample: Sample) -> Predicted:
    """Turn a propensity model's predictors into probabilities. A person counts once in it."""
    u, again = predictors
    if again is None:
        return Predicted(probabilities(u, sample))
    return Predicted(
        probabilities(u, sample),
        lambda weights: probabilities(
            again(sample.outcome.per_person(weights)), sample
        ),
    )


def probabilities(u: Floats, sample: Sample) -> Floats:
    """Turn a propensity model's predictors into probabilities above the floor."""
    e, floor = class_probabilities(u), _floor(sample)
    if (e.min(axis=(0, 2)) < floor[:, 0]).any():
        np.maximum(e, floor, out=e)
        e /= e.sum(axis=1, keepdims=True)
    return e


def note_clipping(e: Floats, sample: Sample, notes: Notes) -> None:
    """Say how many rows have a propensity at the floor."""
    if clipped := int((e[0] <= _floor(sample)).any(axis=0).sum()):
        notes.add(
            f"Estimated propensities were clipped in {count(clipped, 'row')}, at "
            f"{PROPENSITY_FLOOR:g} times the arm's share of the sample. Such rows had almost "
            "no chance of being in that arm; see diagnostics()."
        )


def _floor(sample: Sample) -> Floats:
    shares = np.bincount(sample.arm, sample.weights, sample.arms) / sample.weights.sum()
    return PROPENSITY_FLOOR * shares[:, None]
