"""Knol and VanderWeele's table of the treatment and one variable."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dina.analyses.subgroups.absolute import (
    DIFFERENCE_INTERACTION,
    ENDS,
    RATE_INTERACTION,
)
from dina.analyses.subgroups.arms import SIDES
from dina.analyses.subgroups.joint import JointEffects
from dina.report.blocks import Block, Caption, Footnotes, Grid
from dina.report.tables import cells, scales
from dina.report.tables.arms import count_format
from dina.report.tables.subgroups import adjustment


def blocks(joint: JointEffects) -> Iterator[Block]:
    """Give each comparison's cells, and below them its measures of interaction."""
    spec, (heading, levels) = joint.spec, joint.variable.shown
    effect, ratio = spec.effect_name(), bool(spec.estimand.ratio)
    level, base = cells.level(joint.alpha), spec.arm_names[0]
    yield Caption(
        f"{cells.sentence(spec.effect_on_outcome())}, by treatment and {heading}"
    )
    for name, figures, counts in zip(
        spec.arm_names[1:], joint.figures, joint.described, strict=True
    ):
        texts = {
            k: _texts(table, ratio=ratio and k != "reri")
            for k, table in figures.items()
        }
        reference = f"{int(ratio)} (reference)"
        counted, shape = count_format(
            joint.setting, counts["events_treated"].sum(skipna=False)
        )
        treated, untreated = (
            list(map(shape.format, counts[f"events_{side}"], counts[f"n_{side}"]))
            for side in SIDES
        )
        columns = {
            (base, counted): untreated,
            (base, level): [reference, *texts["reference cell"]],
            (name, counted): treated,
            (name, level): texts["treated cell"],
            ("Treatment within level", level): texts["effect"],
        }
        yield _grid(heading, levels, columns)
        columns = {
            (f"Level within {name}", level): texts["level effect"],
            (f"{'Ratio' if ratio else 'Difference'} of {effect}s", level): texts[
                "interaction"
            ],
            ("P for that", "interaction"): list(
                map(cells.p_value, figures["interaction"]["p"])
            ),
        }
        if ratio:
            columns["RERI", level] = texts["reri"]
            columns["P for", "RERI"] = list(map(cells.p_value, figures["reri"]["p"]))
        if ratio and joint.measure:
            scale = scales.of_difference(
                joint.measure, joint.setting.unit, joint.setting.rate
            )
            names = (
                RATE_INTERACTION
                if joint.measure.per_exposure
                else DIFFERENCE_INTERACTION
            )
            ends = scale.factor * counts[[names[0], *names[2:]]][1:].set_axis(
                ENDS, axis=1
            )
            unit = cells.level(joint.alpha, scale.unit)
            columns[f"{scale.name}, less the first's", unit] = _texts(ends, ratio=False)
        yield _grid(f"Against {levels[0]}", levels[1:], columns)
    notes = [
        *adjustment(joint.setting),
        f"Each cell is compared with {base} in {levels[0]}.",
    ]
    if ratio:
        notes.append(
            f"RERI, relative excess risk due to interaction, from the {effect}s, with an interval "
            "by the delta method. It is zero if the two effects add."
        )
    yield Footnotes(notes)


def _texts(table: pd.DataFrame, *, ratio: bool) -> list[str]:
    ends = table[ENDS].to_numpy()
    with np.errstate(over="ignore"):
        ends = np.exp(ends) if ratio else ends
    return cells.intervals(ends, cells.places_for(ends, 2, ratio=ratio), ratio=ratio)


def _grid(
    corner: str, levels: list[str], columns: dict[tuple[str, str], list[str]]
) -> Grid:
    names, units = zip(*columns, strict=True)
    rows = list(zip(levels, *columns.values(), strict=True))
    return Grid([corner, *names], rows, ["", *units])
