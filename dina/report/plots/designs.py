"""How alike the arms are."""

import numpy as np
from matplotlib.axes import Axes

from dina.analyses.diagnostics import IMBALANCE
from dina.analyses.overlap import balance as differences
from dina.errors import DinaError
from dina.report.plots import style
from dina.report.plots.style import Subject, plain

_MOST_COVARIATES = 30


def overlap(subject: Subject, ax: Axes | None) -> Axes:
    """Draw each arm's histogram of a propensity: the treated arm's, or the reference's."""
    fitted = subject.rows()
    sample, arms = fitted.design.sample, fitted.design.arms
    shown = int(sample.arms == 2)
    propensity = fitted.splits[0].nuisances.propensity[0, shown]
    edges = np.linspace(0, 1, 52)
    ax, marks = style.canvas(ax, 7.4), []
    for arm in range(sample.arms):
        mine, colour = sample.arm == arm, style.colour(arm)
        counts = np.histogram(propensity[mine], edges, weights=sample.weights[mine])[0]
        ax.stairs(
            100 * counts / counts.sum(), edges, fill=True, color=colour, alpha=0.15
        )
        marks.append(
            ax.stairs(100 * counts / counts.sum(), edges, color=colour, lw=1.5)
        )
    ax.set(xlim=(0, 1), ylabel="Rows of the arm (%)")
    ax.set_xlabel(plain(f"Propensity of {arms.name} = {arms.labels[shown]}"))
    style.legend(ax, marks, arms.labels, arms.name)
    return ax


def balance(subject: Subject, ax: Axes | None) -> Axes:
    """Draw a Love plot, of each covariate's largest difference from the reference arm."""
    fitted = subject.rows()
    if not len(fitted.design.sample.covariates.columns):
        raise DinaError(
            "The formula has no covariates, so there is no balance to draw."
        )
    table = differences(fitted.design, fitted.splits[0].nuisances.propensity[0])
    table = table[["before", "after"]].abs().groupby(level=0).max()
    worst = table.loc[table.max(axis=1).nlargest(_MOST_COVARIATES).index]
    worst = worst.sort_values("before", ascending=False)
    ax, y = style.canvas(ax, 7.6, 1.3 + 0.32 * len(worst)), np.arange(len(worst))
    ax.hlines(y, worst["before"], worst["after"], color="#cccccc", zorder=0)
    marks = ax.plot(
        worst["before"], y, "o", color=style.GREY, mfc="white", clip_on=False
    )
    marks += ax.plot(worst["after"], y, "o", color=style.colour(1), clip_on=False)
    ax.axvline(IMBALANCE, color=style.GREY, lw=0.8, ls="--", zorder=0)
    style.rows_from_top(ax, list(worst.index))
    ax.set_xlim(left=0)
    part = (
        f"\n(the {len(worst)} worst of {len(table)})" if len(worst) < len(table) else ""
    )
    ax.set_xlabel(f"Absolute standardised mean difference{part}")
    style.legend(ax, marks, ["unweighted", "weighted"])
    return ax
