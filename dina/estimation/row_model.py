"""An outcome model of the rows that have weight, which can predict the others too."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from dina.estimation.outcome_model import OutcomeModel
from dina.families.base import Family
from dina.learners.base import PenalisedBasis
from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.columns import gram
from dina.numerics.sample import Sample

# The rows whose columns are held at once.
_BATCH = 2**16


class Predictors(NamedTuple):
    """Some rows' ``(arms, rows)`` natural parameters, and what their errors are made of.

    Attributes
    ----------
    columns
        ``(arms, columns, rows)``.
    levels
        Their codes in each factor of the model's hat matrix.
    """

    eta: Floats
    columns: Floats
    levels: list[Ints]


@dataclass(frozen=True, eq=False)
class RowModel:
    """The fit, with all the rows and the way to their basis.

    Attributes
    ----------
    basis
        Gives that of some rows. They come after the fitted ones, which may set its scales.
    """

    model: OutcomeModel
    sample: Sample
    basis: Callable[[Ints], PenalisedBasis]

    @classmethod
    def fit(
        cls, sample: Sample, family: Family, basis: Callable[[Ints], PenalisedBasis]
    ) -> Self:
        """Fit the rows that have weight."""
        train = np.flatnonzero(sample.weights)
        return cls(
            OutcomeModel.fit(sample.take(train), family, basis(train)), sample, basis
        )

    def batches(self, rows: Ints) -> Iterator[Ints]:
        """Cut rows into batches. Each costs the fitted rows' basis again, so none is smaller."""
        size = max(_BATCH, len(self.model.sample))
        return (rows[start : start + size] for start in range(0, len(rows), size))

    def at(self, rows: Ints) -> Predictors:
        """Predict one batch."""
        sample, model, train = (
            self.sample,
            self.model,
            np.flatnonzero(self.sample.weights),
        )
        basis = self.basis(np.append(train, rows)).take(slice(len(train), None))
        columns = model.columns_of(take(sample.modifiers, rows), basis)
        theta, strata = model.optimum.solution.beta[0], sample.outcome.strata
        eta, levels = theta[: columns.shape[1]] @ columns, list[Ints]()
        if model.optimum.problem.likelihood.sets is not None:
            levels.append(0 * rows if strata is None else strata[rows])
        if basis.factor:
            eta += theta[columns.shape[1] :][basis.factor.codes]
            levels.append(basis.factor.codes)
        if sample.outcome.offset is not None:
            eta += sample.outcome.offset[rows]
        return Predictors(eta, columns, levels)

    def predict(self) -> Floats:
        """Give every row's ``(arms, rows)`` natural parameters."""
        every = np.arange(len(self.sample))
        return np.hstack([self.at(rows).eta for rows in self.batches(every)])

    @cached_property
    def covariance(self) -> tuple[Floats, float]:
        """Give the coefficients' covariance in the hat matrix's coordinates, and the dispersion.

        It is the sandwich, and the variance that the ridges add if they are read as priors (M10).
        """
        hat, _, sandwich = self.model.sandwich
        seen = gram(hat.q())
        dispersion = float(np.trace(sandwich) / max(np.trace(seen), 1e-300))
        return sandwich + dispersion * (np.eye(len(seen)) - seen), dispersion
