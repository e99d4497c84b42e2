"""How alike the arms are."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dina.analyses.model import EffectSpec
from dina.report.plots import style
from dina.report.plots.style import plain

_MOST_COVARIATES = 30


def overlap(spec: EffectSpec, ax: Axes | None, table: pd.DataFrame, shown: int) -> Axes:
    """Draw each arm's histogram of the propensity of the arm `shown`."""
    ax, edges, marks = style.canvas(ax, 7.4), style.edges(table), []
    for arm in range(len(spec.arms)):
        ax.stairs(table[arm], edges, fill=True, color=style.colour(arm), alpha=0.15)
        marks.append(ax.stairs(table[arm], edges, color=style.colour(arm), lw=1.5))
    ax.set(xlim=(0, 1), ylabel="Rows of the arm (%)")
    ax.set_xlabel(plain(f"Propensity of {spec.arm_names[shown]}", style.letters(ax)))
    style.arms_legend(ax, marks, spec, range(len(spec.arms)))
    return style.contained(ax)


def balance(ax: Axes | None, table: pd.DataFrame, limit: float) -> Axes:
    """Draw a Love plot, of each covariate's largest difference from the reference arm."""
    table = table[["before", "after"]].abs().groupby(level=0).max()
    # Half the places are for what the weighting left, which is what matters.
    worst = table.nlargest(_MOST_COVARIATES // 2, "after")
    rest = table.drop(worst.index)
    worst = pd.concat(
        [worst, rest.loc[rest.max(axis=1).nlargest(_MOST_COVARIATES // 2).index]]
    )
    worst = worst.sort_values("before", ascending=False)
    ax, y = style.canvas(ax, 7.6, 1.3 + 0.32 * len(worst)), np.arange(len(worst))
    ax.hlines(y, worst["before"], worst["after"], color=style.ink(0.25), zorder=0)
    marks = ax.plot(
        worst["before"], y, "o", color=style.grey(), mfc=style.paper(), clip_on=False
    )
    marks += ax.plot(worst["after"], y, "o", color=style.colour(1), clip_on=False)
    ax.axvline(limit, color=style.grey(), lw=0.8, ls="--", zorder=0)
    style.rows_from_top(ax, list(worst.index))
    ax.set_xlim(left=0)
    part = (
        f"\n(the {len(worst)} worst of {len(table)})" if len(worst) < len(table) else ""
    )
    ax.set_xlabel(
        plain("Absolute standardised mean difference", style.letters(ax, scale=1.3))
        + part
    )
    style.legend(ax, marks, ["unweighted", "weighted"])
    return style.contained(ax)
