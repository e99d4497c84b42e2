"""The forest plot of a subgroup table, laid out as medical journals print it.

The axes hold the intervals, and the table stands in their margins. Lengths are in ems
of the type, which is made smaller where given axes are too small for the table.
"""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patches import ConnectionPatch
from matplotlib.textpath import text_to_path
from matplotlib.transforms import offset_copy

from dina.analyses.subgroups.table import SubgroupTable
from dina.numerics.arrays import Floats
from dina.report.plots import style
from dina.report.plots.style import plain
from dina.report.subgroups import ENDS, PLAIN_ENDS, Line, headings, lines

_POINTS = 9.0
_PLOT, _GAP, _INDENT, _FOOT = 18.0, 1.4, 1.0, 5.4
_ROW, _WRAPPED = 1.6, 1.2
_LEFT = ("label", "treated", "reference")


@dataclass(frozen=True)
class _Row:
    """The text of a line as it is drawn, with its depth below the headings."""

    line: Line
    cells: dict[str, str]
    middle: float
    bottom: float


def forest(table: SubgroupTable, ax: Axes | None) -> Axes:
    """Draw the table, and give the axes of its intervals."""
    heads = {"label": "Subgroup"} | {
        key: f"{plain(name, 18)}\n{unit}"
        for key, (name, unit) in headings(table).items()
    }
    rows = _rows(list(lines(table)), list(heads))
    widths = {
        key: _GAP
        + max(_width(head, bold=True), *(_cell_width(one, key) for one in rows))
        for key, head in heads.items()
    }
    left = sum(widths[key] for key in _LEFT)
    right = sum(widths.values()) - left
    top = 1 + _WRAPPED * max(head.count("\n") + 1 for head in heads.values())
    depth = rows[-1].bottom + 0.3
    ax, size = _place(ax, (left + 0.5, _PLOT, right + 1), (_FOOT, depth, top))

    _write(ax, size, widths, _Row(Line("head", "", {}), heads, -0.4, 0))
    for row in rows:
        _write(ax, size, widths, row)
    edges = [
        offset_copy(ax.transAxes, ax.get_figure(), size * shift, units="points")  # type: ignore[arg-type]
        for shift in (-left, right)
    ]
    rule = ConnectionPatch((0, 1), (1, 1), *edges, lw=0.8, clip_on=False)
    ax.add_artist(rule)

    ratio = bool(table.question.estimand.ratio)
    limits = _limits(table, ratio=ratio)
    _draw(ax, table, rows, limits, size)
    ax.set(xlim=limits, yticks=[], ylim=(depth, 0))
    style.effect_axis(ax, "x", table.question, table.pairs[0][1], 44)
    ax.xaxis.label.set_fontsize(size)
    ax.tick_params(labelsize=size)
    ax.spines[["left", "top", "right"]].set_visible(False)
    return ax


def _rows(found: list[Line], keys: list[str]) -> list[_Row]:
    rows: list[_Row] = []
    depth = 0.2
    for line in found:
        cells = {key: line.cells.get(key, "") for key in keys}
        cells["label"] = plain(
            textwrap.shorten(line.label, 120, placeholder="…") or line.label, 30
        )
        height = _ROW + _WRAPPED * cells["label"].count("\n")
        depth += {"arms": 0.8, "variable": 0.3}.get(line.kind, 0) * bool(rows)
        rows.append(_Row(line, cells, depth + height / 2, depth + height))
        depth += height
    return rows


def _width(text: str, *, bold: bool) -> float:
    font = FontProperties(size=10, weight="bold" if bold else "normal")
    return max(
        text_to_path.get_text_width_height_descent(part, font, False)[0] / 10
        for part in text.split("\n")
    )


def _cell_width(row: _Row, key: str) -> float:
    level = row.line.kind == "level"
    return _width(row.cells[key], bold=not level) + _INDENT * (level and key == "label")


def _place(
    ax: Axes | None, across: tuple[float, ...], up: tuple[float, ...]
) -> tuple[Axes, float]:
    """Leave the axes the middle of three lengths each way; give the size of the type."""
    if ax is None:
        inches = (sum(across) * _POINTS / 72, sum(up) * _POINTS / 72)
        _, ax = pyplot.subplots(figsize=inches)
        ax.set_position((0, 0, 1, 1))
    box = ax.get_position()
    width, height = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    size = min(_POINTS, width / sum(across), height / sum(up))
    x, y = size * box.width / width, size * box.height / height
    ax.set_position(
        (
            box.x0 + across[0] * x,
            box.y0 + up[0] * y,
            box.width - (across[0] + across[2]) * x,
            box.height - (up[0] + up[2]) * y,
        )
    )
    ax.set_in_layout(True)
    return ax, size


def _write(ax: Axes, size: float, widths: dict[str, float], row: _Row) -> None:
    kind, edge = row.line.kind, -sum(widths[key] for key in _LEFT)
    for key, width in widths.items():
        side, align, shift = int(key not in _LEFT), "center", edge + (width + _GAP) / 2
        if key == "label":
            align, shift = "left", edge + _INDENT * (kind == "level")
        elif not side:
            align, shift = "right", edge + width - _GAP
        edge += width
        if row.cells[key]:
            ax.annotate(
                row.cells[key],
                (side, row.middle),
                (shift * size, 0),
                xycoords=("axes fraction", "data"),
                textcoords="offset points",
                annotation_clip=False,
                ha=align,
                va="bottom" if kind == "head" else "center",
                size=size,
                weight="normal"
                if kind == "level" or (key == "p" and row.middle > 0)
                else "bold",
                style="italic" if kind == "arms" else "normal",
            )


def _limits(table: SubgroupTable, *, ratio: bool) -> Floats:
    """Span no effect and the intervals, but not those far wider than the typical one."""
    values = table.rows[PLAIN_ENDS if table.shrunk else ENDS].to_numpy(dtype=float)
    centre, widths = values[0, 0], values[:, 2] - values[:, 1]
    known = np.isfinite(widths)
    reach = 1.5 * np.median(widths[known]) if known.any() else abs(centre) or 1.0
    steady = values[known & (widths <= 2 * reach), 0]
    low, high = steady.min(initial=centre) - reach, steady.max(initial=centre) + reach
    inside = np.append(np.clip(values[np.isfinite(values)], low, high), 0)
    margin = 0.06 * (np.ptp(inside) or 1.0)
    limits = np.array([inside.min() - margin, inside.max() + margin])
    return np.exp(limits) if ratio else limits


def _draw(
    ax: Axes, table: SubgroupTable, rows: list[_Row], limits: Floats, size: float
) -> None:
    drawn = [(one, one.line.row) for one in rows if one.line.row]
    for one, row in drawn:
        ink = style.colour(table.pairs[row["pair"]][0])
        if one.line.kind == "overall":
            last = max(other.bottom for other, r in drawn if r["pair"] == row["pair"])
            ax.vlines(row["estimate"], one.middle, last, color=ink, lw=0.8, ls=":")
            _diamond(ax, one.middle, [row[name] for name in ENDS], ink)
        elif table.shrunk:
            both = (PLAIN_ENDS, -0.3, style.GREY, "white"), (ENDS, 0.3, ink, ink)
            for names, shift, edge, face in both:
                marks = {"color": edge, "mfc": face, "ms": 0.45 * size}
                _interval(
                    ax, one.middle + shift, [row[n] for n in names], limits, marks
                )
        else:
            marks = {"color": ink, "ms": 0.55 * size}
            _interval(ax, one.middle, [row[name] for name in ENDS], limits, marks)
    if table.shrunk:
        ink = style.colour(table.pairs[0][0])
        keys = [
            ax.plot([], [], "s-", color=edge, mfc=face, ms=0.45 * size, lw=1)[0]
            for edge, face in ((style.GREY, "white"), (ink, ink))
        ]
        ax.legend(
            keys,
            ["Own rows", "Shrunk"],
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=2,
            frameon=False,
            fontsize=size,
            borderaxespad=0,
        )


def _diamond(ax: Axes, y: float, values: list[float], ink: str) -> None:
    estimate, lower, upper = values
    if np.isnan(lower):
        ax.plot(estimate, y, "D", color=ink)
    else:
        ax.fill([lower, estimate, upper, estimate], [y, y - 0.5, y, y + 0.5], color=ink)


def _interval(
    ax: Axes, y: float, values: list[float], limits: Floats, marks: dict[str, Any]
) -> None:
    """Draw one interval, with an arrow at each end that the axis cuts off."""
    estimate, *ends = values
    ax.plot(np.clip(ends, *limits), [y, y], color=marks["color"], lw=1.1)
    ax.plot(estimate, y, "s", **marks)
    beyond = (
        np.fmin(estimate, ends[0]) < limits[0],
        np.fmax(estimate, ends[1]) > limits[1],
    )
    for cut, limit, arrow in zip(beyond, limits, "<>", strict=True):
        if cut:
            ax.plot(limit, y, arrow, **marks | {"mfc": marks["color"]}, clip_on=False)
