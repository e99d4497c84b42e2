"""What a forest plot says: its headings, and each subgroup's counts and effect."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from dina.analyses.effects import Points, effects
from dina.analyses.groups import Groups
from dina.design.design import Design
from dina.design.table import Table
from dina.errors import warn
from dina.numerics.arrays import Floats, indicators
from dina.report.plots.style import Subject

_MOST_VALUES = 8


@dataclass(frozen=True)
class Line:
    """A heading, or a subgroup with its counts in the two arms and its effect."""

    label: str
    arm: int = 0
    counts: tuple[str, ...] = ("", "")
    effect: pd.Series | None = None
    strong: bool = True


def lines(
    subject: Subject, by: Any, pairs: list[tuple[int, int]], alpha: float
) -> Iterator[Line]:
    """List the lines of each comparison; by default each modifier makes subgroups."""
    question, design = subject.model.question, subject.rows().design
    if by is None:
        by = list(question.modifiers.types)
    keys = by if isinstance(by, list | tuple) else [by]
    groupings = [_grouping(design, key) for key in keys]
    for pair in pairs:
        if len(pairs) > 1:
            yield Line(
                " against ".join(str(question.arms[arm]) for arm in pair), pair[0]
            )
        for groups in groupings:
            yield Line(", ".join(map(str, groups.index.names)))
            yield from _subgroups(subject, groups, pair, alpha)
        (whole,) = _subgroups(subject, Groups.whole(len(design.sample)), pair, alpha)
        yield replace(whole, label="Overall", strong=True)


def _grouping(design: Design, key: Any) -> Groups:
    """Group the rows; a number with many values is cut into thirds."""
    table = Table(design.frame)
    groups = Groups.of(key, table, design.rows)
    named = set(groups.columns) & set(table.names)
    if named and not named & set(design.modifiers.types):
        warn(
            f"{groups.index.name!r} is not a modifier, so its subgroups differ only "
            "through those that are. To compare them, add it to the modifiers."
        )
    if len(groups.index) <= _MOST_VALUES or groups.index.dtype.kind not in "if":
        return groups
    values = np.append(groups.index, np.nan)[groups.codes]
    codes, labels = _thirds(values)
    return Groups(
        np.where(codes < 0, len(labels), codes), labels.rename(groups.index.name)
    )


def _thirds(values: Floats) -> tuple[Any, pd.Index]:
    thirds = np.nanquantile(values, [1 / 3, 2 / 3], method="lower")
    cuts = sorted({float(f"{cut:.4g}") for cut in thirds})
    middle = [f"> {cuts[0]:g} to {cuts[-1]:g}"] * (len(cuts) - 1)
    labels = [f"≤ {cuts[0]:g}", *middle, f"> {cuts[-1]:g}"]
    bands = pd.cut(pd.Series(values), [-np.inf, *cuts, np.inf], labels=labels)
    return pd.factorize(bands, sort=True)


def _subgroups(
    subject: Subject, groups: Groups, pair: tuple[int, int], alpha: float
) -> Iterator[Line]:
    question, sample = subject.model.question, subject.rows().design.sample
    points = Points(groups.mean(sample.modifiers, sample.weights), groups.index)
    contrast = [question.arms[arm] for arm in pair]
    table = effects(subject.model, points, question.scale, alpha, contrast)
    members = indicators(sample.arm, sample.arms)[list(pair)].astype(float)
    sizes, events = groups.sum(members), groups.sum(members * sample.outcome.y)
    shape = "{:.0f} / {:.0f}" if question.estimand.binary else "{1:.0f}"
    for g, (label, effect) in enumerate(table.iterrows()):
        counts = tuple(map(shape.format, events[:, g], sizes[:, g]))
        text = ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)
        yield Line(text, pair[0], counts, effect, strong=False)
