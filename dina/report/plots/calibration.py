"""The effect in each group of predicted effect, against the prediction."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dina.analyses.model import EffectSpec
from dina.report.plots import style


def calibration(
    table: pd.DataFrame, spec: EffectSpec, note: str, ax: Axes | None
) -> Axes:
    """Draw a table whose effects are on the link scale, and whose arms are numbered."""
    several = len(spec.arms) > 2
    ax, marks = style.canvas(ax, 5.6 + 1.2 * several, 4.8), []
    shown = table[["predicted", "estimate", "lower", "upper"]]
    if spec.estimand.ratio:
        shown = shown.apply(np.exp)
    for arm in range(1, len(spec.arms)):
        arm_table, colour = shown[table["arm"] == arm], style.colour(arm)
        ax.vlines(
            arm_table["predicted"], arm_table["lower"], arm_table["upper"], color=colour
        )
        marks += ax.plot(
            arm_table["predicted"], arm_table["estimate"], "o", color=colour
        )
    ends = [shown["predicted"].min(), shown["predicted"].max()]
    ax.plot(ends, ends, color=style.grey(), lw=0.8, zorder=0)
    style.effect_axis(ax, "x", spec)
    style.effect_axis(ax, "y", spec)
    name = spec.effect_name()
    ax.set_xlabel(style.plain(f"Predicted {name}, held out"))
    style.subtitle(ax, note)
    style.arms_legend(ax, marks, spec, range(1, len(spec.arms)))
    return style.contained(ax)
