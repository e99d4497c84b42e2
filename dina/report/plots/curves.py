"""The effect along one modifier, and its distribution."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from dina.analyses.model import Question
from dina.report.plots import style
from dina.report.plots.style import plain


def curve(
    question: Question,
    ax: Axes | None,
    grid: pd.DataFrame,
    table: pd.DataFrame,
    pairs: list[tuple[int, int]],
    band: str,
) -> Axes:
    """Draw effects along the first column of a grid, with the band that `band` names."""
    x = _drawable(grid.iloc[:, 0])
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
    if x.dtype.kind == "M":
        ax.xaxis.set_major_locator(ticks := AutoDateLocator())
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ticks))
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


def _drawable(x: pd.Series) -> pd.Series:
    """Give durations in days, and dates by their own clock."""
    if x.dtype.kind == "m":
        return (x.dt.total_seconds() / 86_400).rename(f"{x.name} (days)")
    return x.dt.tz_localize(None) if x.dtype.kind == "M" else x


def _short(value: Any) -> str:
    if isinstance(value, pd.Timestamp | pd.Timedelta):
        return re.sub(r" 00:00:00([-+][\d:]+)?$", "", str(value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def distribution(
    question: Question,
    ax: Axes | None,
    table: pd.DataFrame,
    pairs: list[tuple[int, int]],
) -> Axes:
    """Draw histograms of the rows' estimated effects."""
    ax = style.canvas(ax, 6.4 + 1.2 * (len(pairs) > 1))
    marks = [
        ax.stairs(
            table[column],
            style.edges(table),
            fill=True,
            color=style.colour(arm),
            alpha=0.55,
        )
        for column, (arm, _) in zip(table, pairs, strict=True)
    ]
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
