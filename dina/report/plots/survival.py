"""Standardised curves over time, above the numbers at risk."""

import textwrap
from collections.abc import Callable, Sequence

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.gridspec import GridSpecBase

from dina.analyses.model import EffectSpec
from dina.errors import DinaError
from dina.numerics.arrays import Floats
from dina.report.plots import style
from dina.report.plots.style import plain
from dina.report.tables.cells import sentence


def survival(
    spec: EffectSpec,
    ax: Axes | None,
    table: pd.DataFrame,
    at_risk: Callable[[Floats], pd.DataFrame],
    note: str,
    *,
    incidence: bool,
    legend: bool = True,
) -> Axes:
    """Draw each arm's curve and band; an incidence rises from 0, survival falls from 1."""
    ax, marks = style.canvas(ax, 7.6, 4.4 + 0.2 * len(spec.arms)), []
    for arm in range(len(spec.arms)):
        arm_table, colour = table[table["arm"] == arm], style.colour(arm)
        time = np.append(0, arm_table["time"])
        estimate, lower, upper = (
            np.append(float(not incidence), arm_table[name])
            for name in ("estimate", "lower", "upper")
        )
        ax.fill_between(time, lower, upper, step="post", color=colour, alpha=0.15, lw=0)
        marks += ax.plot(time, estimate, drawstyle="steps-post", color=colour)
    end = table["time"].max()
    ticks = np.asarray(ticker.MaxNLocator(6, steps=[1, 2, 3, 5]).tick_values(0, end))
    ticks = ticks[ticks <= end]
    book, clock = spec.codebook, spec.time or ""
    name = (
        book.variable(clock) if book.covers(clock) or book.time_unit(clock) else "Time"
    )
    ax.set(xticks=ticks, xlim=(0, end), xlabel=plain(sentence(name)))
    ax.set_ylim(0 if incidence else None, None if incidence else 1)
    kind = "Cumulative incidence of" if incidence else "Survival free of"
    ax.set_ylabel(plain(f"{kind} {spec.outcome}", style.letters(ax, "y", 1.2)))
    style.subtitle(ax, note)
    if legend:
        style.arms_legend(ax, marks, spec, range(len(spec.arms)))
    _numbers(ax, spec, at_risk(ticks))
    return style.contained(ax)


def panels(ax: Axes | None, levels: int, arms: int, note: str) -> list[Axes]:
    """Make axes for each level: in a new figure, or in the place of `ax`."""
    across = min(levels, 2)
    down = -(-levels // across)
    if ax is None:
        inches = 6.2 * across, (4.0 + 0.2 * arms) * down
        figure: Figure | SubFigure = style.new_figure(inches, "constrained")
        figure.suptitle(note, fontsize="medium", color=style.grey())
        grid: GridSpecBase = figure.add_gridspec(down, across)
    elif (place := ax.get_subplotspec()) is None:
        raise DinaError(
            "Panels need a subplot to divide. Leave out ax, or give a subplot."
        )
    else:
        figure, grid = ax.figure, place.subgridspec(down, across)
        ax.remove()
    return [figure.add_subplot(grid[j]) for j in range(levels)]


def on_one_scale(axes: Sequence[Axes]) -> None:
    """Give the panels one vertical range, so that their gaps can be compared."""
    ends = np.array([ax.get_ylim() for ax in axes])
    for ax in axes:
        ax.set_ylim(ends.min(), ends.max())


def _numbers(ax: Axes, spec: EffectSpec, counts: pd.DataFrame) -> None:
    size = matplotlib.rcParams["font.size"]

    def write(text: str, x: float, line: int, colour: str, *, label: bool) -> None:
        ax.annotate(
            text,
            (x, 0),
            (-2.6 * size * label, -size * (4.4 + 1.3 * line)),
            xycoords=ax.get_xaxis_transform(),
            textcoords="offset points",
            ha="right" if label else "center",
            color=colour,
            fontsize="small",
            annotation_clip=False,
        )

    write("At risk", 0, 0, style.ink(), label=True)
    for arm, name in enumerate(spec.arm_names):
        colour = style.colour(arm)
        write(
            plain(textwrap.shorten(name, 32, placeholder="…")),
            0,
            arm + 1,
            colour,
            label=True,
        )
        for moment, number in zip(
            counts.columns.tolist(), counts.iloc[arm], strict=True
        ):
            write(f"{number:,}", float(moment), arm + 1, colour, label=False)
