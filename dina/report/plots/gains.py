"""The gain from targeting, against the share that is treated."""

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from dina.analyses.numbers import percent
from dina.analyses.targeting import Gains
from dina.report.plots import style
from dina.report.targeting import area_in_words, rival, scale_of


def gain_curve(gains: Gains, ax: Axes | None) -> Axes:
    """Draw the curve with its pointwise band."""
    ax, colour = style.canvas(ax, 6.4, 4.4), style.colour(gains.pair[0])
    (factor, words), share = scale_of(gains), gains.curve["share"]
    gain, lower, upper = (factor * gains.curve[n] for n in ("gain", "lower", "upper"))
    ax.fill_between(share, lower, upper, color=colour, alpha=0.2, lw=0)
    ax.plot(share, gain, color=colour)
    style.effect_scale(ax, "y", ratio=False)
    ax.set_xlim(0, 1)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    order = "predicted benefit" if gains.score is None else gains.score
    ax.set_xlabel(style.plain(f"Share treated, in order of {order}", style.letters(ax)))
    ax.set_ylabel(style.plain(words, style.letters(ax, "y")))
    style.subtitle(
        ax,
        f"Gain over treating {rival(gains)}; {percent(gains.alpha)} pointwise intervals",
        f"Qini area {area_in_words(gains)}",
    )
    return style.contained(ax)
