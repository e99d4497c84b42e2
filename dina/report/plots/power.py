"""The power of a planned study, against its size."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from dina.report.planning import Plan
from dina.report.plots import style


def power_curve(plan: Plan, ax: Axes | None) -> Axes:
    """Draw the curve up to three times the planned size, and mark that size."""
    ax, colour, study = style.canvas(ax, 6.4, 4.4), style.colour(1), plan.study
    sizes = np.linspace(study.fewest, 3 * plan.n, 200)
    ax.plot(sizes, study.curve(plan.interaction)(sizes), color=colour)
    ax.plot([0, plan.n, plan.n], [plan.power, plan.power, 0], ":", color=style.grey())
    ax.plot(plan.n, plan.power, "o", color=colour)
    ax.set(xlim=(0, sizes[-1]), ylim=(0, 1.02), xlabel="Participants", ylabel="Power")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.subtitle(
        ax,
        f"For a {plan.contrast}, at the two-sided level {study.alpha:g}",
        f"{plan.power:.0%} with {plan.n:,} participants",
    )
    return style.contained(ax)
