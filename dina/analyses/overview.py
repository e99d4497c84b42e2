"""The tables of a summary."""

from dataclasses import dataclass

import pandas as pd

from dina.analyses import hypotheses
from dina.analyses.effects import average_effect, coefficients
from dina.analyses.model import Model, Question
from dina.errors import DinaError


@dataclass(frozen=True, eq=False)
class Overview:
    """What a summary says.

    Attributes
    ----------
    reported, averages
        The coefficients, and each arm's average effect, as ratios if there are any.
    heterogeneity
        The test in words, or None if there are no intervals.
    """

    question: Question
    facts: tuple[tuple[str, str], ...]
    alpha: float
    coefficients: pd.DataFrame
    reported: pd.DataFrame
    averages: pd.DataFrame
    heterogeneity: str | None
    notes: list[str]


def overview(model: Model, alpha: float) -> Overview:
    """Gather the tables of a model's summary."""
    question = model.question
    return Overview(
        question,
        model.facts,
        alpha,
        coefficients(model, alpha),
        coefficients(model, alpha, ratio=question.estimand.ratio is not None),
        average_effect(model, question.scale, alpha),
        None if model.withheld else _heterogeneity(model),
        [*filter(None, [model.withheld]), *model.notes],
    )


def _heterogeneity(model: Model) -> str:
    if not hypotheses.can_vary(model):
        return "not tested, since the effect is taken to be constant"
    try:
        return str(hypotheses.heterogeneity(model))
    except DinaError as error:
        return str(error)
