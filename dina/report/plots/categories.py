"""The stacked bars of an ordinal outcome, one for each arm."""

import math

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from dina.analyses.model import EffectSpec
from dina.report.plots import style

_MOST_IN_A_LEGEND = 12
_MOST_OUTLINED = 30
_HEIGHT = 0.6


def bars(spec: EffectSpec, ax: Axes | None, table: pd.DataFrame) -> Axes:
    """Draw each arm's percentages, and join the same cut-point in neighbouring bars."""
    ax = style.canvas(ax, 7.2, 1.9 + 0.7 * len(table))
    ends, rows = table.cumsum(axis=1).to_numpy(), np.arange(len(table))
    shades, handles = np.linspace(0.1, 0.95, table.shape[1]), []
    # A narrower segment has no room for its figure.
    narrowest = 250 / style.letters(ax, scale=0.83)
    # The outlines of a long scale's segments would hide their shades.
    outline = 0.4 * (table.shape[1] <= _MOST_OUTLINED)
    for shade, end, share in zip(shades, ends.T, table.to_numpy().T, strict=True):
        colour = colormaps["Blues"](shade)
        bar = ax.barh(
            rows, share, _HEIGHT, end - share, color=colour, ec=style.ink(), lw=outline
        )
        texts = [f"{percent:.0f}" * bool(percent > narrowest) for percent in share]
        if any(texts):
            ink = "white" if shade > 0.55 else "black"
            ax.bar_label(bar, texts, label_type="center", color=ink, fontsize="small")
        handles.append(bar)
    joined = ends[:, : -1 : math.ceil(table.shape[1] / _MOST_OUTLINED)]
    for row in rows[1:]:
        gap = [row - 1 + _HEIGHT / 2, row - _HEIGHT / 2]
        ax.plot(joined[row - 1 : row + 1], gap, color=style.grey(), lw=0.5, ls=":")
    style.rows_from_top(ax, [spec.arm_names[arm] for arm in table.index])
    ax.set(xlim=(0, 100), xlabel="Participants (%)")
    style.subtitle(ax, "Observed shares, not adjusted for covariates")
    labels = [
        spec.codebook.level(spec.estimand.outcome, category) for category in table
    ]
    if len(labels) <= _MOST_IN_A_LEGEND:
        style.legend(ax, handles, labels, spec.outcome)
    else:
        scale = ScalarMappable(Normalize(), "Blues")
        key = ax.figure.colorbar(scale, ax=ax, label=style.plain(spec.outcome, 30))
        key.set_ticks(
            shades[[0, -1]].tolist(), labels=[style.plain(labels[j]) for j in (0, -1)]
        )
    return style.contained(ax)
