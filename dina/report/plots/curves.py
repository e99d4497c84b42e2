"""The effect along one modifier, and its distribution."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import LogLocator

from dina.analyses.model import EffectSpec
from dina.analyses.numbers import percent
from dina.constants import WINDOWS
from dina.report.plots import style
from dina.report.plots.style import plain


def curve(
    spec: EffectSpec,
    ax: Axes | None,
    grid: pd.DataFrame,
    table: pd.DataFrame,
    pairs: list[tuple[int, int]],
    notes: Sequence[str] = (),
    rug: pd.Series | None = None,
    absolute: str = "",
    *,
    log: bool = False,
) -> Axes:
    """Draw effects along the first column of a grid; `absolute` names a difference."""
    x, book, name = _drawable(grid.iloc[:, 0]), spec.codebook, grid.columns[0]
    ax, marks = style.canvas(ax, 6.4 + 1.6 * (len(spec.arms) > 2), 4.4), []
    for i, (arm, _) in enumerate(pairs):
        arm_table, colour = table[i * len(x) : (i + 1) * len(x)], style.colour(arm)
        if x.dtype == "category":
            places = np.arange(len(x)) + 0.5 * (i - (len(pairs) - 1) / 2) / len(pairs)
            ax.vlines(places, arm_table["lower"], arm_table["upper"], color=colour)
            marks += ax.plot(places, arm_table["estimate"], "o", color=colour)
        else:
            ax.fill_between(
                x, arm_table["lower"], arm_table["upper"], color=colour, alpha=0.2, lw=0
            )
            marks += ax.plot(
                x, arm_table["estimate"], ".-" if absolute else "-", color=colour
            )
    if x.dtype == "category":
        room = max(style.letters(ax) // len(x), 6)
        ax.set_xticks(
            range(len(x)), [plain(_shown(spec, name, value), room) for value in x]
        )
        ax.set_xlim(-0.5, len(x) - 0.5)
    elif rug is not None:
        look: dict[str, Any] = {"color": style.grey(), "mew": 0.5, "ms": 8}
        ax.plot(
            _drawable(rug),
            np.zeros(len(rug)),
            "|",
            transform=ax.get_xaxis_transform(),
            **look,
        )
    if log:
        ax.set_xscale("log")
        low, high = ax.get_xlim()
        ax.xaxis.set_major_locator(
            LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5))
        )
        ax.xaxis.set_major_formatter("{x:,.10g}")
        ax.xaxis.set_minor_formatter("{x:,.10g}" if high < 4 * low else "")
    style.effect_axis(ax, "y", spec, pairs[0][1], absolute)
    ax.margins(y=0.08)
    days = " (days)" * (grid[name].dtype.kind == "m")
    ax.set_xlabel(plain(book.variable(name) + days, style.letters(ax)))
    if x.dtype.kind == "M":
        ax.xaxis.set_major_locator(ticks := AutoDateLocator())
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ticks))
    others = ", ".join(
        f"{book.variable(variable)} = {_shown(spec, variable, grid[variable].iloc[0])}"
        for variable in grid.columns[1:]
    )
    style.subtitle(ax, *notes, others and f"At {others}")
    style.arms_legend(ax, marks, spec, [arm for arm, _ in pairs])
    return style.contained(ax)


def windows_note(alpha: float, *, windows: bool = True) -> str:
    """Say what a curve of absolute effects shows."""
    spans = f"Overlapping windows of {1 / WINDOWS:.0%} of the participants; " * windows
    return f"{spans}{percent(alpha)} pointwise intervals"


def _drawable(x: pd.Series) -> pd.Series:
    """Give durations in days, and dates by their own clock."""
    if x.dtype.kind == "m":
        return x.dt.total_seconds() / 86_400
    return x.dt.tz_localize(None) if x.dtype.kind == "M" else x


def _shown(spec: EffectSpec, name: str, value: object) -> str:
    if isinstance(value, pd.Timestamp | pd.Timedelta):
        return re.sub(r" 00:00:00([-+][\d:]+)?$", "", str(value))
    text = spec.codebook.level(name, value)
    return f"{value:.4g}" if isinstance(value, float) and text == str(value) else text


def distribution(
    spec: EffectSpec,
    ax: Axes | None,
    table: pd.DataFrame,
    pairs: list[tuple[int, int]],
) -> Axes:
    """Draw histograms of the rows' estimated effects."""
    ax = style.canvas(ax, 6.4 + 1.6 * (len(spec.arms) > 2))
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
    style.effect_axis(ax, "x", spec, pairs[0][1])
    ax.set_ylabel("Rows (%)")
    style.subtitle(ax, "Estimated effects; noise widens their spread")
    style.arms_legend(ax, marks, spec, [arm for arm, _ in pairs])
    return style.contained(ax)
