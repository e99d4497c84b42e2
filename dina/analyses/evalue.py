"""VanderWeele and Ding's E-value for the average effect."""

import numpy as np
import pandas as pd

from dina.analyses.effects import average_effect
from dina.analyses.model import Model
from dina.constants import RARE_SHARE
from dina.design.inputs import Contrast
from dina.errors import DinaError
from dina.families import as_family
from dina.numerics.arrays import Floats


def evalue(
    model: Model, rare: bool | None, alpha: float, contrast: Contrast | None
) -> pd.DataFrame:
    """Tabulate the E-value of each average ratio and of its interval."""
    estimand = model.spec.estimand
    if estimand.ratio is None:
        raise DinaError(
            f"An E-value needs a ratio, but the effect is a {estimand.effect}. Fit a "
            "binomial, Poisson or Cox model."
        )
    if isinstance(rare, str):
        raise DinaError(f"rare must be True, False or None, not {rare!r}.")
    if rare and estimand.categories:
        raise DinaError(
            "An ordinal outcome is common at some cut-point, so rare=True does not apply. Leave "
            "it out, or fit the rare category as a binary outcome."
        )
    if rare is None:
        # Only a ratio of rates or of means has no share, and it is never converted.
        rare = model.event_share is None or model.event_share < RARE_SHARE
    table = average_effect(model, "ratio", alpha, contrast, quiet=False)
    table = table.drop(columns=["se", "p"])
    ratios = table[["estimate", "lower", "upper"]].to_numpy().T
    risk, lower, upper = as_family(model.spec.family).ratio_to_risk_ratio(
        ratios, rare=rare
    )
    nearest_to_one = np.clip(1.0, lower, upper)
    return table.assign(
        risk_ratio=risk, evalue=_strength(risk), evalue_ci=_strength(nearest_to_one)
    )


def _strength(risk_ratio: Floats) -> Floats:
    away = np.maximum(risk_ratio, 1 / risk_ratio)
    return away + np.sqrt(away * (away - 1))
