"""Estimates with their intervals, one to a row."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from dina.arrays import indicators
from dina.errors import warn
from dina.formula.design import Design
from dina.formula.table import Table
from dina.plots import style
from dina.plots.style import Subject, plain
from dina.results import effects
from dina.results.effects import Points
from dina.results.groups import Groups
from dina.results.numbers import decimals, fixed, percent

_MOST_VALUES = 8
_POINTS_A_LETTER = 6.3


def coefficients(subject: Subject, ax: Axes | None, alpha: float = 0.05) -> Axes:
    """Draw the coefficients, on the link scale."""
    question = subject.model.question
    terms, arms = question.modifiers.terms.names, len(question.arms) - 1
    table = effects.tidy(subject.model, alpha, exponentiate=False)
    ax = style.canvas(ax, 7, 1.3 + len(terms) * (0.25 + 0.15 * arms))
    marks = []
    for arm in range(arms):
        own = table[arm * len(terms) : (arm + 1) * len(terms)]
        y = np.arange(len(terms)) + 0.6 * (arm - (arms - 1) / 2) / arms
        ax.hlines(y, own["lower"], own["upper"], color=style.colour(arm + 1))
        marks += ax.plot(own["estimate"], y, "o", color=style.colour(arm + 1))
    ax.axvline(0, color=style.GREY, lw=0.8, ls="--", zorder=0)
    style.rows_from_top(ax, terms)
    interval = "" if subject.model.withheld else f" ({percent(alpha)} CI)"
    ax.set_xlabel(plain(f"Coefficient{interval} in the {question.describe()}", 50))
    if arms > 1:
        style.legend(ax, marks, question.arms[1:], question.treatment)
    return ax


@dataclass(frozen=True)
class _Row:
    """A heading, or a subgroup with its counts in the two arms and its effect."""

    label: str
    counts: tuple[str, ...] = ()
    effect: pd.Series | None = None
    arm: int = 0
    overall: bool = False


def subgroups(
    subject: Subject,
    ax: Axes | None,
    by: Any = None,
    alpha: float = 0.05,
    contrast: Any = None,
) -> Axes:
    """Draw a journal's forest plot; by default each modifier makes subgroups."""
    question, design = subject.model.question, subject.rows().design
    keys = (
        list(question.modifiers.types)
        if by is None
        else by
        if isinstance(by, list | tuple)
        else [by]
    )
    groupings = [_grouping(design, key) for key in keys]
    pairs, rows = question.pairs(contrast), []
    for pair in pairs:
        if len(pairs) > 1:
            rows.append(
                _Row(
                    f"{question.arms[pair[0]]} against {question.arms[pair[1]]}",
                    arm=pair[0],
                )
            )
        for groups in [*groupings, Groups.whole(len(design.sample))]:
            rows += _rows(subject, groups, pair, alpha)

    labels = [
        plain(row.label, 34)
        if row.effect is None or row.overall
        else "   " + plain(row.label, 31).replace("\n", "\n   ")
        for row in rows
    ]
    heights = np.array([0.35 + 0.65 * len(label.split("\n")) for label in labels])
    places = np.cumsum(heights) - heights / 2
    widest = max(len(line) for label in labels for line in label.split("\n"))
    ax = style.canvas(ax, 7.6 + 0.085 * widest, 1.3 + 0.26 * heights.sum())
    for y, row in zip(places, rows, strict=True):
        if row.effect is not None:
            ax.hlines(
                y, row.effect["lower"], row.effect["upper"], color=style.colour(row.arm)
            )
            ax.plot(
                row.effect["estimate"],
                y,
                "D" if row.overall else "s",
                color=style.colour(row.arm),
            )
    style.effect_axis(ax, "x", question, pairs[0][1], 45)
    ax.set(yticks=[], ylim=(heights.sum() + 0.2, -0.1))
    ax.spines["left"].set_visible(False)

    treated = "Treated" if len(pairs) > 1 else f"{question.arms[pairs[0][0]]}"
    unit = "events / n" if design.estimand.binary else "n"
    heads = [
        f"{plain(arm, 12)}\n{unit}" for arm in (treated, question.arms[pairs[0][1]])
    ]
    name = (question.estimand.ratio or question.estimand.effect).capitalize()
    width = (
        _POINTS_A_LETTER
        * max(12, *(len(count) for row in rows for count in row.counts))
        + 8
    )
    lines = [
        (-0.1, ["Subgroup", *heads, f"{name}\n({percent(alpha)} CI)"], rows[0], True)
    ]
    lines += [
        (y, [label, *(row.counts or ("", "")), text], row, False)
        for y, label, row, text in zip(places, labels, rows, _texts(rows), strict=True)
    ]
    columns = [
        (0, -2 * width - _POINTS_A_LETTER * max(widest, 8) - 8, "left"),
        (0, -width - 8, "right"),
        (0, -8, "right"),
        (1, 8, "left"),
    ]
    for y, cells, row, head in lines:
        for cell, (side, shift, align) in zip(cells, columns, strict=True):
            ax.annotate(
                cell,
                (side, y),
                (shift, 0),
                xycoords=("axes fraction", "data"),
                textcoords="offset points",
                ha=align,
                va="bottom" if head else "center",
                weight="bold"
                if head or row.effect is None or row.overall
                else "normal",
                color=style.colour(row.arm)
                if row.arm and row.effect is None and not head
                else "black",
                fontsize=10,
                annotation_clip=False,
            )
    return ax


def _grouping(design: Design, key: Any) -> Groups:
    """Group the rows; a number with many values is cut into thirds."""
    table = Table(design.frame)
    if isinstance(key, str) and key in table and table[key].dtype.kind == "f":
        values = table[key].to_numpy()[design.rows]
        if len(np.unique(values)) > _MOST_VALUES:
            thirds = np.nanquantile(values, [1 / 3, 2 / 3], method="lower")
            cuts = np.unique([float(f"{cut:.4g}") for cut in thirds])
            names = [
                f"≤ {cuts[0]:g}",
                f"> {cuts[0]:g} to {cuts[-1]:g}",
                f"> {cuts[-1]:g}",
            ]
            bands = pd.cut(
                table[key],
                [-np.inf, *cuts, np.inf],
                labels=names if len(cuts) == 2 else names[::2],
            )
            groups = Groups.of(
                bands.set_axis(design.frame.index).rename(key), table, design.rows
            )
            return _checked(
                design, Groups(groups.codes, groups.index, (table.resolve(key),))
            )
    return _checked(design, Groups.of(key, table, design.rows))


def _checked(design: Design, groups: Groups) -> Groups:
    named = set(groups.columns) & set(Table(design.frame).names)
    if named and not named & set(design.modifiers.types):
        warn(
            f"{groups.index.name!r} is not a modifier, so its subgroups differ only through "
            "those that are. To compare them, add it to the modifiers."
        )
    return groups


def _rows(
    subject: Subject, groups: Groups, pair: tuple[int, int], alpha: float
) -> Iterator[_Row]:
    model, design = subject.model, subject.rows().design
    sample, question = design.sample, model.question
    points = Points(groups.mean(sample.modifiers, sample.weights), groups.index)
    contrast = [question.arms[arm] for arm in pair]
    table = effects.effects(model, points, style.scale_of(question), alpha, contrast)
    members = indicators(sample.arm, sample.arms)[list(pair)].astype(float)
    sizes, events = groups.sum(members), groups.sum(members * sample.outcome.y)
    overall = not groups.columns
    if not overall:
        yield _Row(str(groups.index.name))
    for g, (label, effect) in enumerate(table.iterrows()):
        counts = tuple(
            f"{e:.0f} / {n:.0f}" if design.estimand.binary else f"{n:.0f}"
            for e, n in zip(events[:, g], sizes[:, g], strict=True)
        )
        yield _Row(
            "Overall" if overall else str(label), counts, effect, pair[0], overall
        )


def _texts(rows: list[_Row]) -> list[str]:
    shown = [row.effect for row in rows if row.effect is not None]
    places = max(
        decimals(np.array([one["upper"] - one["lower"] for one in shown])) - 1, 2
    )

    def text(effect: pd.Series) -> str:
        estimate, lower, upper = fixed(effect[["estimate", "lower", "upper"]], places)
        return (
            estimate if np.isnan(effect["se"]) else f"{estimate} ({lower} to {upper})"
        )

    return ["" if row.effect is None else text(row.effect) for row in rows]
