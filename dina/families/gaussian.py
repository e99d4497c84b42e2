"""Continuous outcomes."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dina.errors import DinaError, Notes
from dina.families.base import Estimand, Family, Nuisance, Planning
from dina.families.variables import Variable
from dina.numerics.arrays import Floats, Ints
from dina.numerics.conditional import SetSquares
from dina.numerics.likelihoods import Likelihood, Squares
from dina.numerics.links import IDENTITY
from dina.numerics.sample import Outcome, Sample


@dataclass(frozen=True)
class Gaussian(Family):
    """The family for a numeric outcome: the effect is a difference in means.

    The intervals assume neither normal errors nor a constant variance.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("gaussian", 300), Gaussian())
    >>> "mean difference" in str(fit)
    True
    """

    name = "gaussian"
    planning: ClassVar[Planning | None] = Planning(
        "mean difference", "standard deviation", np.inf
    )
    model_in_words = "a linear model"
    link = IDENTITY
    loss = "squared_error"
    collapsible = True

    def read(self, parts: list[Variable], notes: Notes) -> tuple[Outcome, Estimand]:
        (column,) = parts
        y = column.numbers(
            "outcome", 'Convert it to numbers, or use family="binomial" for two labels.'
        )
        low, high = y.min(), y.max()
        if low == high:
            raise DinaError(
                f"The outcome {column.name!r} is constant ({low:g} in every row), so "
                "there is no effect to estimate. Check the column and the rows chosen."
            )
        if (low, high) == (0, 1) and ((y == 0) | (y == 1)).all():
            notes.add(
                f"{column.name!r} is binary, so the effects are risk differences. "
                'For odds ratios use family="binomial".'
            )
        return Outcome.of(y), Estimand("mean difference", None, column.name)

    def likelihood(self, outcome: Outcome) -> Likelihood:
        if outcome.strata is None:
            return Squares(outcome.y)
        return SetSquares(outcome.y, outcome.strata)

    def variance(self, sample: Sample, fold: Ints | None, eta: Floats) -> None:
        return None

    def nuisances(self, outcome: Outcome) -> list[Nuisance]:
        return []

    def regression_covariance(self, outcome: Outcome) -> str:
        return "scaled"

    def events(self, outcome: Outcome) -> None:
        return None

    def planned(self, baseline: float, effect: float) -> Outcome:
        # Gauss-Hermite's nodes.
        nodes, chances = np.polynomial.hermite_e.hermegauss(3)
        return Outcome(effect + baseline * nodes, chances / chances.sum())

    def draw(self, eta: Floats, rng: np.random.Generator) -> Floats:
        return rng.normal(eta)
