"""The forest plot of subgroups, laid out as medical journals print it."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from dina.analyses.model import Question
from dina.analyses.numbers import decimals, fixed, percent
from dina.report.plots import style, subgroups
from dina.report.plots.style import Subject, plain
from dina.report.plots.subgroups import Line

# In points, at the font size of 10.
_LETTER = 6.3
_GAP = 8


def forest(
    subject: Subject,
    ax: Axes | None,
    by: Any = None,
    alpha: float = 0.05,
    contrast: Any = None,
) -> Axes:
    """Draw the intervals on the axes, and the table in the margins."""
    question = subject.model.question
    pairs = question.pairs(contrast)
    lines = list(subgroups.lines(subject, by, pairs, alpha))
    labels = [
        textwrap.indent(plain(one.label, 32), "" if one.strong else "   ")
        for one in lines
    ]
    heights = np.array([1 + 0.65 * label.count("\n") for label in labels])
    widest = max(
        len(part) for label in [*labels, "Subgroup"] for part in label.split("\n")
    )
    column = (
        _LETTER * max(12, *(len(count) for one in lines for count in one.counts)) + _GAP
    )
    ax = style.canvas(ax, 7.6 + 0.085 * widest, 1.3 + 0.26 * heights.sum())

    def write(y: float, cells: list[str], **font: Any) -> None:
        left = -2 * column - _LETTER * widest - _GAP
        places = [
            (0, left, "left"),
            (0, -column - _GAP, "right"),
            (0, -_GAP, "right"),
            (1, _GAP, "left"),
        ]
        font |= {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
        for cell, (side, shift, align) in zip(cells, places, strict=True):
            ax.annotate(cell, (side, y), (shift, 0), ha=align, size=10, **font)

    write(0, _headings(question, pairs, alpha), weight="bold", va="bottom")
    middles = np.cumsum(heights) - heights / 2
    for y, line, label, text in zip(
        middles, lines, labels, _estimates(lines), strict=True
    ):
        colour, effect = style.colour(line.arm), line.effect
        if effect is not None:
            ax.hlines(y, effect["lower"], effect["upper"], color=colour)
            ax.plot(effect["estimate"], y, "D" if line.strong else "s", color=colour)
        ink = colour if line.arm and effect is None else "black"
        weight = "bold" if line.strong else "normal"
        write(y, [label, *line.counts, text], weight=weight, color=ink, va="center")
    style.effect_axis(ax, "x", question, pairs[0][1], 40)
    ax.set(yticks=[], ylim=(heights.sum() + 0.2, -0.1))
    ax.spines["left"].set_visible(False)
    return ax


def _headings(
    question: Question, pairs: list[tuple[int, int]], alpha: float
) -> list[str]:
    treated, base = (question.arms[arm] for arm in pairs[0])
    arms = ["Treated" if len(pairs) > 1 else treated, base]
    unit = "events / n" if question.estimand.binary else "n"
    name = (question.estimand.ratio or question.estimand.effect).capitalize()
    counts = [f"{plain(arm, 12)}\n{unit}" for arm in arms]
    return ["Subgroup", *counts, f"{name}\n({percent(alpha)} CI)"]


def _estimates(lines: list[Line]) -> list[str]:
    effects = [line.effect for line in lines]
    widths = np.array(
        [one["upper"] - one["lower"] for one in effects if one is not None]
    )
    places = max(decimals(widths) - 1, 2)

    def text(effect: Any) -> str:
        estimate, lower, upper = fixed(effect[["estimate", "lower", "upper"]], places)
        return (
            estimate if np.isnan(effect["se"]) else f"{estimate} ({lower} to {upper})"
        )

    return ["" if effect is None else text(effect) for effect in effects]
