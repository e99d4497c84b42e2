"""The tables of a summary."""

from dataclasses import dataclass

import pandas as pd

from dina.analyses import hypotheses
from dina.analyses.effects import average_effect, coefficients, overall_effect
from dina.analyses.model import EffectSpec, Model
from dina.errors import DinaError
from dina.numerics.arrays import Bools


@dataclass(frozen=True, eq=False)
class Overview:
    """What a summary says.

    Attributes
    ----------
    reported, averages
        The coefficients, and each arm's average effect, as ratios if there are any.
    overall
        Likewise each arm's constant effect; None where the model does not hold it.
    constant
        The model allows no other effect, so that the two are the same.
    heterogeneity
        The test in words, or None if there are no intervals.
    firth
        It marks the coefficients that are Firth's.
    bootstrap
        The bootstrap could give other intervals than those shown.
    """

    spec: EffectSpec
    header: tuple[tuple[str, str], ...]
    alpha: float
    coefficients: pd.DataFrame
    reported: pd.DataFrame
    averages: pd.DataFrame
    overall: pd.DataFrame | None
    constant: bool
    heterogeneity: str | None
    notes: list[str]
    firth: Bools
    bootstrap: bool


def overview(model: Model, alpha: float) -> Overview:
    """Gather the tables of a model's summary."""
    spec, borrowed = model.spec, None
    if model.overall and model.is_comparator and hypotheses.can_vary(model):
        borrowed = "The overall effect is DINA's."
    return Overview(
        spec,
        model.header,
        alpha,
        coefficients(model, alpha),
        coefficients(model, alpha, ratio=spec.estimand.ratio is not None),
        average_effect(model, spec.scale, alpha),
        overall_effect(model, spec.scale, alpha) if model.overall else None,
        not hypotheses.can_vary(model),
        None if model.withheld else _heterogeneity(model),
        [*filter(None, [model.withheld, borrowed]), *model.notes],
        model.estimate.separated(model.to_units.T),
        model.inference != "bootstrap" and not model.withheld,
    )


def _heterogeneity(model: Model) -> str:
    if not hypotheses.can_vary(model):
        return "not tested, since the effect is taken to be constant"
    try:
        return str(hypotheses.heterogeneity(model))
    except DinaError as error:
        return str(error)
