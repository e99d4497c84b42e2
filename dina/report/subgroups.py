"""The cells of a subgroup table, which its text and its forest plot share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dina.analyses.numbers import decimals, fixed, percent
from dina.analyses.subgroups.table import DIFFERENCE, SubgroupTable
from dina.report.document import Block, Fields, Grid
from dina.report.summary import notes

ENDS = ["estimate", "lower", "upper"]
PLAIN_ENDS = [f"plain_{name}" for name in ENDS]


@dataclass(frozen=True)
class Line:
    """A heading, or a row of the table, with the text of each column.

    Attributes
    ----------
    kind
        "arms", "overall", "variable" or "level".
    """

    kind: str
    label: str
    cells: dict[str, str]
    row: dict[Any, Any] | None = None


def document(table: SubgroupTable) -> list[Block]:
    """Lay out the table, with what it estimates above and its notes below."""
    heads, found = headings(table), list(lines(table))
    header, units = zip(("Subgroup", ""), *heads.values(), strict=True)
    grid = Grid(
        header,
        [[one.label, *(one.cells.get(key, "") for key in heads)] for one in found],
        units,
        frozenset(i for i, one in enumerate(found) if one.kind == "level"),
    )
    question = table.question
    head = Fields([("Call", question.formula), ("Estimand", question.describe())])
    return [head, grid, *notes(table.notes)]


def headings(table: SubgroupTable) -> dict[str, tuple[str, str]]:
    """Give each column that has something to show its heading, in two lines."""
    rows, estimand = table.rows, table.question.estimand
    unit, level = "events/n" if _has_events(rows) else "n", f"{percent(table.alpha)} CI"
    treated, base = (_arm(table, arm) for arm in table.pairs[0])
    name = (estimand.ratio or estimand.effect).capitalize()
    heads = {
        "treated": ("Treated" if len(table.pairs) > 1 else treated, unit),
        "reference": (base, unit),
        "effect": (name, f"({level})"),
    }
    if table.shrunk:
        heads["shrunk"] = ("Shrunk", f"({level})")
    if rows["place"].any():
        heads["p"] = ("P for", "interaction")
    if estimand.ratio and rows["difference"].notna().any():
        timed = "Risk difference" if table.competing else "Survival gain"
        what = "Difference" if table.time is None else f"{timed} at {table.time}"
        heads["difference"] = (what, f"{'points ' * estimand.binary}({level})")
    return heads


def lines(table: SubgroupTable) -> Iterator[Line]:
    """List the lines, comparison by comparison."""
    question = table.question
    rows = table.reported(ratio=bool(question.estimand.ratio))
    scale = 100 if question.estimand.binary else 1
    texts = {
        "treated": _counts(rows, "treated"),
        "reference": _counts(rows, "reference"),
        "effect": _intervals(rows[PLAIN_ENDS if table.shrunk else ENDS], 2),
        "shrunk": _intervals(rows[ENDS], 2),
        "difference": _intervals(rows[DIFFERENCE] * scale, 1),
    }
    last = (-1, -1)
    for i, row in enumerate(rows.to_dict("records")):
        cells = {key: column[i] for key, column in texts.items()}
        if row["reason"]:
            alone = cells["effect"]
            cells["effect"] = f"{alone} ({row['reason']})" if alone else row["reason"]
        if row["pair"] != last[0] and len(table.pairs) > 1:
            arms = (_arm(table, arm) for arm in table.pairs[row["pair"]])
            yield Line("arms", " against ".join(arms), {})
        if not row["place"]:
            yield Line("overall", "Overall", cells | {"shrunk": ""}, row)
        else:
            if (row["pair"], row["place"]) != last:
                yield Line("variable", row["variable"], {"p": _p(row["p_interaction"])})
            yield Line("level", _level(row["level"]), cells, row)
        last = (row["pair"], row["place"])


def _arm(table: SubgroupTable, arm: int) -> str:
    """Name an arm, with the treatment if its label says nothing alone."""
    label, treatment = table.question.arms[arm], table.question.treatment
    telling = (
        isinstance(label, str) and len(label) > 1 and label.lower() not in ("yes", "no")
    )
    return str(label) if telling else f"{treatment} = {label}"


def _level(level: object) -> str:
    if isinstance(level, bool | np.bool_):
        return "Yes" if level else "No"
    return str(level)


def _has_events(rows: pd.DataFrame) -> bool:
    """Tell counts of events from totals of other outcomes, by the overall row."""
    return float(rows["events_treated"].iloc[0]).is_integer()


def _counts(rows: pd.DataFrame, arm: str) -> list[str]:
    shape = "{:.0f}/{:.0f}" if _has_events(rows) else "{1:.0f}"
    return list(map(shape.format, rows[f"events_{arm}"], rows[f"n_{arm}"]))


def _intervals(ends: pd.DataFrame, least: int) -> list[str]:
    """Print estimates with their limits, to two digits of the narrowest interval."""
    values = ends.to_numpy(dtype=float)
    widths = values[:, 2] - values[:, 1]
    places = decimals(widths) - 1
    places = places if (values > 100).any() and not places else max(places, least)
    return [_interval(one, places) for one in values]


def _interval(values: Sequence[float], places: int) -> str:
    estimate, lower, upper = fixed(values, places)
    if np.isnan(values[1]):
        return "" if np.isnan(values[0]) else estimate
    return f"{estimate} ({lower}, {upper})"


def _p(p: float) -> str:
    if np.isnan(p):
        return "not tested"
    return "<0.001" if p < 0.001 else f"{p:.{3 if p < 0.1 else 2}f}"
