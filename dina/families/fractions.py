"""Outcomes between zero and one."""

from dataclasses import dataclass

import numpy as np

from dina.errors import DinaError, Notes, count
from dina.families.base import Estimand
from dina.families.binomial import Binomial
from dina.families.variables import Variable
from dina.numerics.arrays import Floats
from dina.numerics.likelihoods import Fractions, Likelihood
from dina.numerics.sample import Outcome


@dataclass(frozen=True)
class QuasiBinomial(Binomial):
    """A fraction, whose mean has log odds. A binary outcome is taken as by `Binomial`."""

    name = "quasibinomial"
    planning = None
    model_in_words = "a fractional logistic (quasi-binomial) model"

    def read(self, parts: list[Variable], notes: Notes) -> tuple[Outcome, Estimand]:
        (column,) = parts
        if (
            column.levels is not None
            or np.isin(y := column.numbers("outcome"), (0, 1)).all()
        ):
            return super().read(parts, notes)
        if outside := int(((y < 0) | (y > 1)).sum()):
            raise DinaError(
                f"The outcome {column.name!r} must lie between 0 and 1, but it runs from "
                f"{y.min():g} to {y.max():g}, outside in {count(outside, 'row')}. Divide a "
                "percentage by 100, and set codes for missing to NaN."
            )
        return Outcome.of(y), Estimand(
            "log odds ratio", "odds ratio", f"mean {column.name}", fraction=True
        )

    def check(self, outcome: Outcome) -> None:
        if outcome.strata is not None and _has_fractions(outcome.y):
            raise DinaError(
                "Fractions have no conditional likelihood, so strata() cannot remove each "
                "stratum's intercept. For large strata write C() in its place; for small ones "
                'use family="poisson" or "gaussian".'
            )
        super().check(outcome)

    def regression_covariance(self, outcome: Outcome) -> str:
        return "scaled" if _has_fractions(outcome.y) else "model"

    def likelihood(self, outcome: Outcome) -> Likelihood:
        if outcome.strata is None and _has_fractions(outcome.y):
            return Fractions(outcome.y)
        return super().likelihood(outcome)


def _has_fractions(y: Floats) -> bool:
    return bool((y != np.round(y)).any())
