"""VanderWeele and Ding's E-value for any table of ratios."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from dina.analyses.model import Model
from dina.errors import DinaError, quoted
from dina.families import as_family
from dina.numerics.arrays import Floats


def evalue(
    model: Model, rare: bool | None, ratios: Callable[[], pd.DataFrame]
) -> pd.DataFrame:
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
    return table.assign(
        risk_ratio=risk, evalue=_strength(risk), evalue_ci=_strength(nearest_to_one)
    )


def _strength(risk_ratio: Floats) -> Floats:
    away = np.maximum(risk_ratio, 1 / risk_ratio)
    return away + np.sqrt(away * (away - 1))
