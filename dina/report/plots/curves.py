"""The effect along one modifier, and its distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dina.analyses.effects import Points, effects
from dina.analyses.fitted import question_of
from dina.design.design import Design
from dina.design.table import Table
from dina.design.values import Selection
from dina.errors import DinaError, unknown
from dina.report.numbers import percent
from dina.report.plots import style
from dina.report.plots.style import Subject, plain

_GRID = 100
_FEW_VALUES = 2


def effect(
    subject: Subject,
    ax: Axes | None,
    x: str | None = None,
    at: dict[str, Any] | None = None,
    alpha: float = 0.05,
    simultaneous: bool = False,
    contrast: Any = None,
) -> Axes:
    """Draw the effect along one modifier, with its band."""
    model, design = subject.model, subject.rows().design
    grid, pairs = _grid(design, x, at), model.question.pairs(contrast)
    points, scale = Points.of_data(model.question, grid), style.scale_of(model.question)
    table = effects(model, points, scale, alpha, contrast, simultaneous=simultaneous)
    band = (
        f"{percent(alpha)} {'simultaneous' if simultaneous else 'pointwise'} intervals"
    )
    return _draw(design, ax, grid, table, pairs, "" if model.withheld else band)


def surface(
    design: Design,
    predict: Callable[..., Any],
    ax: Axes | None,
    x: str | None,
    at: dict[str, Any] | None,
) -> Axes:
    """Draw an effect that has no band."""
    grid, question = _grid(design, x, at), question_of(design)
    estimate = predict(grid, style.scale_of(question)).to_numpy().ravel(order="F")
    table = pd.DataFrame({"estimate": estimate, "lower": estimate, "upper": estimate})
    return _draw(design, ax, grid, table, question.pairs(None), "")


def _grid(design: Design, x: str | None, at: dict[str, Any] | None) -> pd.DataFrame:
    """Run the first column over `x`, with the others at their median or commonest."""
    names = list(design.modifiers.types)
    if not names:
        raise DinaError(
            "The effect is constant, so there is no modifier to draw it along."
        )
    columns = Selection.of(
        Table(design.frame), names, design.rows, fitting=False
    ).columns
    many = [
        n
        for n in names
        if columns[n].dtype.kind == "f" and columns[n].nunique() > _FEW_VALUES
    ]
    x = (many or names)[0] if x is None else x
    for name in [x, *(at or {})]:
        if name not in names:
            raise unknown("modifier", name, names)
    as_labels = {
        name
        for term in design.modifiers.terms.products
        for product in term
        for coded in product
        if coded.levels is not None
        and columns[coded.factor.columns[0]].nunique() <= len(coded.levels)
        for name in coded.factor.columns
    }
    if x in many and x not in as_labels:
        low, high = columns[x].quantile([0.01, 0.99])
        along: Any = np.linspace(low, high, _GRID)
    else:
        along = pd.Categorical(columns[x].drop_duplicates().sort_values())
    typical = {
        name: column.quantile(0.5, interpolation="lower")
        if name in many
        else column.mode()[0]
        for name, column in columns.items()
    }
    held = {name: value for name, value in (typical | (at or {})).items() if name != x}
    return pd.DataFrame({x: along, **held})


def _draw(
    design: Design,
    ax: Axes | None,
    grid: pd.DataFrame,
    table: pd.DataFrame,
    pairs: list[tuple[int, int]],
    band: str,
) -> Axes:
    question, x = question_of(design), grid.iloc[:, 0]
    ax, marks = style.canvas(ax, 6.4 + 1.2 * (len(pairs) > 1), 4.4), []
    for i, (arm, _) in enumerate(pairs):
        own, colour = table[i * len(x) : (i + 1) * len(x)], style.colour(arm)
        if x.dtype == "category":
            places = np.arange(len(x)) + 0.5 * (i - (len(pairs) - 1) / 2) / len(pairs)
            ax.vlines(places, own["lower"], own["upper"], color=colour)
            marks += ax.plot(places, own["estimate"], "o", color=colour)
            ax.set_xticks(range(len(x)), [plain(_short(level), 14) for level in x])
            ax.set_xlim(-0.5, len(x) - 0.5)
        else:
            ax.fill_between(
                x, own["lower"], own["upper"], color=colour, alpha=0.15, lw=0
            )
            marks += ax.plot(x, own["estimate"], color=colour)
    style.effect_axis(ax, "y", question, pairs[0][1], 45)
    ax.set_xlabel(plain(x.name))
    held = ", ".join(
        f"{name} = {_short(grid[name].iloc[0])}" for name in grid.columns[1:]
    )
    notes = "; ".join(filter(None, [band, held and f"at {held}"]))
    ax.set_title(plain(notes, 80), loc="left", fontsize="small", color=style.GREY)
    if len(question.arms) > 2:
        style.legend(
            ax, marks, [question.arms[arm] for arm, _ in pairs], question.treatment
        )
    return ax


def _short(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def distribution(subject: Subject, ax: Axes | None, contrast: Any = None) -> Axes:
    """Draw a histogram of the rows' estimated effects."""
    model, design = subject.model, subject.rows().design
    question, pairs = model.question, model.question.pairs(contrast)
    tau = (
        np.array([model.difference(*pair) @ model.estimate.beta for pair in pairs])
        @ design.sample.modifiers
    )
    margin = 0.02 * (np.ptp(tau) or 1)
    edges = np.linspace(tau.min() - margin, tau.max() + margin, 41)
    ax, marks = style.canvas(ax, 6.4 + 1.2 * (len(pairs) > 1)), []
    for (arm, _), own in zip(pairs, tau, strict=True):
        share = (
            100 * np.histogram(own, edges, weights=design.sample.weights)[0] / len(own)
        )
        shown = np.exp(edges) if question.estimand.ratio else edges
        marks.append(
            ax.stairs(share, shown, fill=True, color=style.colour(arm), alpha=0.55)
        )
    style.effect_axis(ax, "x", question, pairs[0][1])
    ax.set_ylabel("Rows (%)")
    ax.set_title(
        "Estimated effects; noise widens their spread",
        loc="left",
        fontsize="small",
        color=style.GREY,
    )
    if len(question.arms) > 2:
        style.legend(
            ax, marks, [question.arms[arm] for arm, _ in pairs], question.treatment
        )
    return ax
