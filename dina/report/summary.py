"""The summary, laid out as R's is for a Cox model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dina.analyses import hypotheses
from dina.analyses.effects import average_effect, coefficients
from dina.analyses.model import Model, Question
from dina.errors import DinaError
from dina.report.document import Block, Document, Fields, Grid
from dina.report.numbers import (
    decimals,
    degrees,
    fixed,
    p_equals,
    p_value,
    percent,
    stars,
)

_CODES = "Signif. codes: 0 '***' 0.001 '**' 0.01 '*' 0.05 '.' 0.1 ' ' 1"


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Document):
    """A fit's summary: `as_text`, `as_html`, `as_latex` or `as_markdown`."""

    _model: Model
    _alpha: float

    def blocks(self) -> Sequence[Block]:
        model = self._model
        blocks: list[Block] = [
            head(model.question, model.facts),
            _table(model, self._alpha),
        ]
        if not model.withheld:
            blocks.append(_CODES)
        blocks.append(Fields([*_averages(model, self._alpha), *_heterogeneity(model)]))
        return blocks + notes([*filter(None, [model.withheld]), *model.notes])


def head(question: Question, facts: Sequence[tuple[str, str]]) -> Fields:
    """Begin a summary."""
    return Fields(
        [("Call", question.formula), ("Estimand", question.describe()), *facts]
    )


def notes(lines: Sequence[str]) -> list[Block]:
    """End a summary."""
    return [Fields([("Note", line) for line in lines])] if lines else []


def _table(model: Model, alpha: float) -> Grid:
    table = coefficients(model, alpha)
    has_ratio = model.question.estimand.ratio is not None
    places = decimals(
        (table["estimate"].abs() if model.withheld else table["se"]).to_numpy()
    )
    ends = coefficients(model, alpha, ratio=has_ratio)
    end_places = max(min(places, 4), 3) if has_ratio else places
    level = f"{1 - alpha:g}".lstrip("0")
    columns = {"coef": fixed(table["estimate"], places)}
    if not model.withheld:
        columns["se(coef)"] = fixed(table["se"], places)
        name = "z" if model.estimate.reference.is_normal else "t"
        columns[name] = fixed(table["z"], 2)
        if name == "t":
            columns["df"] = list(map(degrees, table["df"]))
        columns[f"Pr(>|{name}|)"] = list(map(p_value, table["p"]))
        columns[""] = list(map(stars, table["p"]))
    if has_ratio:
        columns["exp(coef)"] = fixed(ends["estimate"], end_places)
    if not model.withheld:
        columns[f"lower {level}"] = fixed(ends["lower"], end_places)
        columns[f"upper {level}"] = fixed(ends["upper"], end_places)
    return Grid(["", *columns], list(zip(model.names, *columns.values(), strict=True)))


def _averages(model: Model, alpha: float) -> Iterator[tuple[str, str]]:
    question = model.question
    name = question.estimand.ratio or question.estimand.effect
    table = average_effect(model, "ratio" if question.estimand.ratio else "link", alpha)
    for i, (_, row) in enumerate(table.iterrows()):
        arm = f"{question.arms[i + 1]}: " if len(table) > 1 else ""
        yield "" if i else "Average effect", f"{arm}{name} {_estimate(row, alpha)}"


def _estimate(row: pd.Series, alpha: float) -> str:
    values = row[["estimate", "lower", "upper"]].to_numpy(dtype=float)
    if np.isnan(row["se"]):
        return f"{values[0]:.3g}"
    estimate, lower, upper = fixed(values, decimals(values[2:] - values[1]))
    return f"{estimate} ({percent(alpha)} CI {lower} to {upper}), {p_equals(row['p'])}"


def _heterogeneity(model: Model) -> Iterator[tuple[str, str]]:
    if model.withheld:
        return
    if not hypotheses.can_vary(model):
        yield "Heterogeneity", "not tested, since the effect is taken to be constant"
        return
    try:
        yield "Heterogeneity", str(hypotheses.heterogeneity(model))
    except DinaError as error:
        yield "Heterogeneity", str(error)
