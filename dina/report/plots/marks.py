"""What stands in a forest plot's panel: squares, intervals and diamonds."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dina.numerics.arrays import Floats
from dina.report.plots import style
from dina.report.plots.typesetting import Row
from dina.report.tables.sheet import Interval, Line

# The sides of the smallest and the largest square, in ems.
_SQUARES = (0.25, 1.0)


def limits(lines: Sequence[Line], *, ratio: bool) -> tuple[float, float]:
    """Span no effect and the intervals, but not those far wider than the typical one."""
    values = _linked([line.interval for line in lines if line.interval], ratio=ratio)
    centre, widths = np.nan_to_num(values[:1, 0].sum()), values[:, 2] - values[:, 1]
    known = np.isfinite(widths)
    margin = 1.5 * np.median(widths[known]) if known.any() else abs(centre) or 1.0
    steady = values[known & (widths <= 2 * margin), 0]
    low, high = steady.min(initial=centre) - margin, steady.max(initial=centre) + margin
    shown = np.append(values[known & (widths <= 2 * margin)], values[:, 0])
    inside = np.append(np.clip(shown[np.isfinite(shown)], low, high), 0)
    span = np.ptp(inside) or 1.0
    # Each side of no effect keeps some room, so that it can be seen to be empty.
    ends = np.array([min(inside.min(), -0.1 * span), max(inside.max(), 0.1 * span)])
    ends += [-0.06 * span, 0.06 * span]
    low, high = np.exp(np.clip(ends, -600, 600)) if ratio else ends
    return low, high


def draw(ax: Axes, rows: Sequence[Row], size: float, *, ratio: bool) -> None:
    """Draw each row's marks within the axes' limits. A square's area is its precision."""
    drawn = [(row, row.line.interval) for row in rows if row.line.interval]
    ends = _linked([interval for _, interval in drawn], ratio=ratio)
    with np.errstate(divide="ignore"):
        sides = np.nan_to_num(1 / (ends[:, 2] - ends[:, 1]), posinf=0)
    squares = [row.line.kind != "overall" for row, _ in drawn]
    sides = size * np.clip(
        _SQUARES[1] * sides / (sides[squares].max(initial=0) or 1), *_SQUARES
    )
    for (row, interval), side in zip(drawn, sides, strict=True):
        line, ink = row.line, style.colour(row.line.arm)
        face = style.paper() if line.firth else ink
        if line.kind == "overall":
            # The diamond stands above subgroups, and below studies.
            rows = [other for other, _ in drawn if other.line.arm == line.arm]
            first = row.middle if row is rows[0] else rows[0].top
            ax.vlines(
                interval.estimate, first, rows[-1].bottom, color=ink, lw=0.8, ls=":"
            )
            _diamond(ax, row.middle, interval, ink, face)
            _arrows(ax, row.middle, interval, ink, size)
        elif line.shrunk:
            _square(
                ax,
                row.middle - 0.4,
                interval,
                (style.grey(), style.paper()),
                0.7 * side,
                size,
            )
            _square(ax, row.middle + 0.4, line.shrunk, (ink, ink), 0.7 * side, size)
        else:
            _square(ax, row.middle, interval, (ink, face), side, size)
    if shrunk := [row.line for row in rows if row.line.shrunk]:
        _legend(ax, style.colour(shrunk[0].arm), shrunk[0].adjustment, size)


def _linked(intervals: Sequence[Interval], *, ratio: bool) -> Floats:
    values = np.array(intervals, dtype=float).reshape(-1, 3)
    with np.errstate(divide="ignore"):
        return np.log(values) if ratio else values


def _diamond(ax: Axes, y: float, interval: Interval, ink: str, face: str) -> None:
    estimate, lower, upper = interval
    if np.isnan(lower):
        ax.plot(estimate, y, "D", color=ink, mfc=face)
    else:
        corners = np.clip([lower, estimate, upper, estimate], *ax.get_xlim())
        ax.fill(
            corners, [y, y - 0.5, y, y + 0.5], edgecolor=ink, facecolor=face, lw=0.8
        )


def _square(
    ax: Axes,
    y: float,
    interval: Interval,
    inks: tuple[str, str],
    side: float,
    size: float,
) -> None:
    edge, face = inks
    ends = np.clip(interval[1:], *ax.get_xlim())
    ax.plot(ends, [y, y], color=edge, lw=0.12 * size, solid_capstyle="butt")
    ax.plot(interval.estimate, y, "s", color=edge, mec=edge, mfc=face, ms=side, mew=0.6)
    _arrows(ax, y, interval, edge, size)


def _arrows(ax: Axes, y: float, interval: Interval, ink: str, size: float) -> None:
    """Mark each end of an interval that the axis cuts off."""
    (low, high), (estimate, lower, upper) = ax.get_xlim(), interval
    beyond = np.fmin(estimate, lower) < low, np.fmax(estimate, upper) > high
    for cut, limit, arrow in zip(beyond, (low, high), "<>", strict=True):
        if cut:
            ax.plot(limit, y, arrow, color=ink, ms=0.5 * size, mew=0, clip_on=False)


def _legend(ax: Axes, ink: str, adjustment: str, size: float) -> None:
    keys = [
        Line2D([], [], marker="s", color=edge, mfc=face, ms=0.45 * size, lw=1)
        for edge, face in ((style.grey(), style.paper()), (ink, ink))
    ]
    ax.legend(
        keys,
        ["Own rows", adjustment],
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        frameon=False,
        fontsize=size,
        borderaxespad=0,
        borderpad=0.3,
        labelspacing=0.2,
        handlelength=1.5,
        handletextpad=0.5,
    )
