"""What the figures share."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot, ticker
from matplotlib.axes import Axes

from dina.analyses.model import Question

GREY = "#555555"
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


def colour(arm: int) -> str:
    """Give an arm the same colour in every figure."""
    return _COLOURS[(arm - 1) % len(_COLOURS)] if arm else GREY


def plain(text: object, width: int = 70) -> str:
    """Wrap a label, and keep it from being read as mathematics."""
    return textwrap.fill(str(text), width).replace("$", r"\$")


def canvas(ax: Axes | None, width: float = 6.4, height: float = 4.0) -> Axes:
    """Take the given axes or make new ones, without a box."""
    if ax is None:
        _, ax = pyplot.subplots(figsize=(width, height), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend(
    ax: Axes, handles: Sequence[Any], labels: Sequence[object], title: str = ""
) -> None:
    """Put a legend beside the axes, where it hides nothing."""
    texts = [plain(label, 22) for label in labels]
    box = ax.legend(
        handles,
        [" "] * len(texts),
        title=plain(title, 22),
        frameon=False,
        loc="upper left",
        bbox_to_anchor=(1, 1),
    )
    # Set afterwards, since older matplotlib drops a label that begins with "_".
    for entry, text in zip(box.get_texts(), texts, strict=True):
        entry.set_text(text)


def effect_axis(
    ax: Axes, which: str, question: Question, base: int = 0, width: int = 60
) -> None:
    """Label the axis of the effect, logarithmic for a ratio, and mark no effect."""
    estimand, along_x = question.estimand, which == "x"
    axis = ax.xaxis if along_x else ax.yaxis
    name = (estimand.ratio or estimand.effect).capitalize()
    against = f"{question.treatment} = {question.arms[base]}"
    text = f"{name} of {estimand.outcome}"
    joint = ", " if len(text) + len(against) + 10 <= width else ",\n"
    axis.set_label_text(
        f"{plain(text, width)}{joint}{plain(f'against {against}', width)}"
    )
    (ax.axvline if along_x else ax.axhline)(
        float(bool(estimand.ratio)), color=GREY, lw=0.8, ls="--", zorder=0
    )
    if not estimand.ratio:
        return
    (ax.set_xscale if along_x else ax.set_yscale)("log")
    low, high = axis.get_view_interval()
    decades = np.log10(high / low)
    steps = (
        (1,) if decades > 2.5 else (1, 2, 5) if decades > 1 else (1, 1.5, 2, 3, 5, 7)
    )
    axis.set_major_locator(
        ticker.LogLocator(subs=steps)
        if decades > 0.5
        else ticker.MaxNLocator(5, steps=[1, 2, 5])
    )
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def edges(table: pd.DataFrame) -> list[float]:
    """Give the edges of the bins that index a histogram."""
    return [table.index[0].left, *(one.right for one in table.index)]


def rows_from_top(ax: Axes, labels: Sequence[object], width: int = 38) -> None:
    """Label the rows 0, 1, ... downwards."""
    ax.set_yticks(range(len(labels)), [plain(label, width) for label in labels])
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
