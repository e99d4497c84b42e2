"""VanderWeele and Ding's E-value for any table of ratios."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dina.analyses.model import EffectSpec, Model
from dina.errors import DinaError, quoted
from dina.families import as_family
from dina.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class EValues:
    """A table of E-values.

    Attributes
    ----------
    whose
        Which effect they are of, such as "the overall".
    converted
        The ratios were converted to risk ratios, as for a common outcome.
    """

    table: pd.DataFrame
    spec: EffectSpec
    whose: str
    converted: bool


def evalue(
    model: Model, rare: bool | None, whose: str, ratios: Callable[[], pd.DataFrame]
) -> EValues:
    """Tabulate the E-value of each ratio and of its interval."""
    estimand = model.spec.estimand
    if estimand.ratio is None:
        raise DinaError(
            f"An E-value needs a ratio, but the effect is a {estimand.effect}. Fit a "
            "binomial, Poisson or Cox model."
        )
    if isinstance(rare, str):
        raise DinaError(f"rare must be True, False or None, not {quoted(rare)}.")
    family = as_family(model.spec.family)
    rare = family.is_rare(rare, model.event_share)
    table = ratios().drop(columns=["se", "p"], errors="ignore")
    ends = table[["estimate", "lower", "upper"]].to_numpy().T
    risk, lower, upper = family.ratio_to_risk_ratio(ends, rare=rare)
    nearest_to_one = np.clip(1.0, lower, upper)
    table = table.assign(
        risk_ratio=risk, evalue=_strength(risk), evalue_ci=_strength(nearest_to_one)
    )
    converted = not np.array_equal([risk, lower, upper], ends, equal_nan=True)
    return EValues(table, model.spec, whose, converted)


def _strength(risk_ratio: Floats) -> Floats:
    away = np.maximum(risk_ratio, 1 / risk_ratio)
    return away + np.sqrt(away * (away - 1))
