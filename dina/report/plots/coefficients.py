"""The coefficients with their intervals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dina.analyses.model import EffectSpec
from dina.analyses.numbers import percent
from dina.report.plots import style
from dina.report.plots.style import plain


def coefficients(
    spec: EffectSpec, ax: Axes | None, table: pd.DataFrame, alpha: float
) -> Axes:
    """Draw the coefficients, on the link scale."""
    terms, arms = (
        spec.codebook.columns(spec.modifiers.terms),
        len(spec.arms) - 1,
    )
    ax = style.canvas(ax, 7, 1.6 + len(terms) * (0.25 + 0.15 * arms))
    marks = []
    for arm in range(arms):
        arm_table = table[arm * len(terms) : (arm + 1) * len(terms)]
        y = np.arange(len(terms)) + 0.6 * (arm - (arms - 1) / 2) / arms
        ax.hlines(
            y, arm_table["lower"], arm_table["upper"], color=style.colour(arm + 1)
        )
        marks += ax.plot(arm_table["estimate"], y, "o", color=style.colour(arm + 1))
    ax.axvline(0, color=style.grey(), lw=0.8, ls="--", zorder=0)
    style.rows_from_top(ax, terms)
    interval = "" if table["se"].isna().all() else f" ({percent(alpha)} CI)"
    text = f"Coefficient{interval} in the {spec.describe()}"
    ax.set_xlabel(plain(text, style.letters(ax, scale=1.3)))
    style.arms_legend(ax, marks, spec, range(1, arms + 1))
    return style.contained(ax)
