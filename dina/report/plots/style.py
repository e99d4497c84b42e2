"""What the figures share. Inks come from the style in force, so a dark one works too."""

import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import colors, pyplot, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from dina.analyses.model import EffectSpec
from dina.report.blocks import one_line
from dina.report.plots.ticks import Roomy
from dina.report.tables.cells import sentence

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
# The mean width of a letter in ems, with some to spare.
_LETTER = 0.58


class JournalFigure(Figure):
    """Keeps its text as text in PDF, PostScript and SVG, as publishers require."""

    def savefig(self, fname: Any, **options: Any) -> None:
        fonts: dict[Any, Any] = {
            "pdf.fonttype": 42,
            "ps.fonttype": 42,
            "svg.fonttype": "none",
        }
        # PdfPages embeds the fonts when it is closed, under the settings of that moment.
        with matplotlib.rc_context({} if isinstance(fname, PdfPages) else fonts):
            super().savefig(fname, **options)


def new_figure(
    inches: tuple[float, float], layout: str, *, shown: bool = True
) -> Figure:
    """Make a figure, which pyplot knows of only if it is to be `shown`."""
    options: dict[str, Any] = {"figsize": inches, "layout": layout}
    if shown:
        return pyplot.figure(FigureClass=JournalFigure, **options)
    return JournalFigure(**options)


def ink(strength: float = 1.0) -> str:
    """Give the colour of text, or a weaker one between that and the paper's."""
    text = np.array(colors.to_rgb(matplotlib.rcParams["text.color"]))
    return colors.to_hex(
        tuple(strength * text + (1 - strength) * np.array(colors.to_rgb(paper())))
    )


def paper() -> str:
    """Give the colour behind the marks; if that is transparent, the opposite of the text's."""
    *behind, opacity = colors.to_rgba(matplotlib.rcParams["axes.facecolor"])
    opposite = 1 - np.array(colors.to_rgb(matplotlib.rcParams["text.color"]))
    return colors.to_hex(tuple(np.array(behind) if opacity else opposite))


def grey() -> str:
    """Give the ink of what should not stand out."""
    return ink(0.67)


def colour(arm: int) -> str:
    """Give an arm the same colour in every figure."""
    return _COLOURS[(arm - 1) % len(_COLOURS)] if arm else grey()


def literal(text: str) -> str:
    """Keep a label from being read as mathematics, and free of what SVG forbids."""
    return "\n".join(map(one_line, text.split("\n"))).replace("$", r"\$")


def plain(text: object, width: int = 70) -> str:
    """Wrap a label, and keep it text."""
    return literal(textwrap.fill(str(text), width))


def letters(ax: Axes, which: str = "x", scale: float = 1.0) -> int:
    """Count the letters that fit along one side of the axes, at a `scale` of the usual type."""
    points = ax.bbox.size["xy".index(which)] * 72 / ax.figure.dpi
    return max(int(points / (_LETTER * scale * matplotlib.rcParams["font.size"])), 16)


def canvas(ax: Axes | None, width: float = 6.4, height: float = 4.0) -> Axes:
    """Take the given axes or make new ones, without a box."""
    if ax is None:
        ax = new_figure((width, height), "constrained").subplots()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def subtitle(ax: Axes, *lines: str) -> None:
    """Say in small type what a figure shows."""
    text = "\n".join(plain(line, letters(ax, scale=0.83)) for line in lines if line)
    ax.set_title(text, loc="left", fontsize="small", color=grey())


def contained(ax: Axes) -> Axes:
    """Shrink axes that no layout engine manages, until their text is within their cell."""
    figure, spec = ax.figure, ax.get_subplotspec()
    if figure.figure.get_layout_engine() is not None or not ax.get_in_layout():
        return ax
    cell = Bbox.unit()
    if spec is not None and spec.get_topmost_subplotspec() is spec:
        bottoms, tops, lefts, rights = spec.get_gridspec().get_grid_positions(figure)  # type: ignore[arg-type]
        xs = np.r_[0, (lefts[1:] + rights[:-1]) / 2, 1]
        ys = np.r_[1, (tops[1:] + bottoms[:-1]) / 2, 0]
        rows, columns = spec.rowspan, spec.colspan
        cell = Bbox(
            [[xs[columns.start], ys[rows.stop]], [xs[columns.stop], ys[rows.start]]]
        )
    inward = np.array([[1], [-1]])
    # Titles and labels move as the axes shrink, so once is not quite enough.
    for _ in range(2):
        used = (
            (ax.get_tightbbox() or ax.bbox)
            .padded(3)
            .transformed(figure.transSubfigure.inverted())
        )
        over = np.maximum(inward * (cell.get_points() - used.get_points()), 0)
        if not over.any():
            break
        box = ax.get_position()
        ax.set_position(
            Bbox(box.get_points() + inward * np.minimum(over, 0.4 * np.array(box.size)))
        )
    ax.set_in_layout(True)
    return ax


def legend(
    ax: Axes,
    handles: Sequence[Artist | tuple[Artist, ...]],
    labels: Sequence[object],
    title: str = "",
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


def arms_legend(
    ax: Axes,
    handles: Sequence[Artist | tuple[Artist, ...]],
    spec: EffectSpec,
    arms: Sequence[int],
) -> None:
    """Name the arm of each mark, where the study has more than one to tell apart."""
    if len(arms) > 1 or len(spec.arms) > 2:
        labels, treatment = (
            spec.arm_labels,
            spec.codebook.variable(spec.treatment),
        )
        legend(ax, handles, [labels[arm] for arm in arms], treatment)


def effect_axis(
    ax: Axes, which: str, spec: EffectSpec, base: int = 0, name: str = ""
) -> None:
    """Label the axis of the effect; with a `name`, of an absolute difference."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    ratio = bool(spec.estimand.ratio) and not name
    lines = f"{sentence(spec.effect_on_outcome())},", f"against {spec.arm_names[base]}"
    if name:
        lines = name, f"{spec.outcome}, {lines[1]}"
    axis.set_label_text("\n".join(plain(line, letters(ax, which)) for line in lines))
    effect_scale(ax, which, ratio=ratio)


def effect_scale(ax: Axes, which: str, *, ratio: bool) -> None:
    """Make the axis of a ratio logarithmic, and mark no effect."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    (ax.axvline if which == "x" else ax.axhline)(
        float(ratio), color=grey(), lw=0.8, ls="--", zorder=0
    )
    if ratio:
        (ax.set_xscale if which == "x" else ax.set_yscale)("log")
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_major_locator(Roomy(ratio=ratio))
    axis.set_minor_locator(ticker.NullLocator())


def edges(table: pd.DataFrame) -> list[float]:
    """Give the edges of the bins that index a histogram."""
    return [table.index[0].left, *(interval.right for interval in table.index)]


def rows_from_top(ax: Axes, labels: Sequence[object]) -> None:
    """Label the rows 0, 1, ... downwards."""
    width = min(38, letters(ax, scale=1.6))
    ax.set_yticks(range(len(labels)), [plain(label, width) for label in labels])
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
