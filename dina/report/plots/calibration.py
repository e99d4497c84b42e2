"""The effect in each group of predicted effect, against the prediction."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dina.analyses.model import Question
from dina.report.plots import style


def calibration(
    table: pd.DataFrame, question: Question, note: str, ax: Axes | None
) -> Axes:
    """Draw a table whose effects are on the link scale, and whose arms are numbered."""
    several = len(question.arms) > 2
    ax, marks = style.canvas(ax, 5.6 + 1.2 * several, 4.8), []
    shown = table[["predicted", "estimate", "lower", "upper"]]
    if question.estimand.ratio:
        shown = shown.apply(np.exp)
    for arm in range(1, len(question.arms)):
        own, colour = shown[table["arm"] == arm], style.colour(arm)
        ax.vlines(own["predicted"], own["lower"], own["upper"], color=colour)
        marks += ax.plot(own["predicted"], own["estimate"], "o", color=colour)
    ends = [shown["predicted"].min(), shown["predicted"].max()]
    ax.plot(ends, ends, color=style.grey(), lw=0.8, zorder=0)
    style.effect_axis(ax, "x", question)
    style.effect_axis(ax, "y", question)
    name = question.estimand.ratio or question.estimand.effect
    ax.set_xlabel(style.plain(f"Predicted {name}, held out"))
    style.subtitle(ax, note)
    style.arms_legend(ax, marks, question, range(1, len(question.arms)))
    return style.contained(ax)
