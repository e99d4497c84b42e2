"""The data of a fit as plain arrays: all that the estimator sees."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from dina.arrays import Floats, Ints, Rows, take

#: From this many strata on, folds and intervals take a stratum as their unit.
MANY_STRATA = 30


@dataclass(frozen=True, eq=False)
class RowData:
    """A record in which every array has one entry for each row."""

    def take(self, rows: Rows) -> Self:
        """Select rows from every array, nested records included."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        arrays = {
            k: take(v, rows) for k, v in values.items() if isinstance(v, np.ndarray)
        }
        nested = {k: v.take(rows) for k, v in values.items() if isinstance(v, RowData)}
        return replace(self, **arrays, **nested)


@dataclass(frozen=True, eq=False)
class Outcome(RowData):
    """The response. For survival, `y` marks the events."""

    y: Floats
    time: Floats | None = None
    strata: Ints | None = None


@dataclass(frozen=True, eq=False)
class Sample(RowData):
    """Outcome, arms and covariates of the rows in use.

    Attributes
    ----------
    arm
        Each row's arm; 0 is the reference.
    modifiers
        The columns of the effect, standardised.
    covariates
        The nuisance columns in their own units, without an intercept.
    covariate_terms
        For each nuisance column, the number of its term.
    weights
        Positive sampling weights with mean one.
    propensity
        ``(arms, rows)`` probabilities, where the design of the study gives them.
    """

    outcome: Outcome
    arm: Ints
    arms: int
    modifiers: Floats
    covariates: Floats
    covariate_names: tuple[str, ...]
    covariate_terms: tuple[int, ...]
    weights: Floats
    offset: Floats | None = None
    cluster: Ints | None = None
    fold: Ints | None = None
    propensity: Floats | None = None

    def __len__(self) -> int:
        return len(self.arm)
