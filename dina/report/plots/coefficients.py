"""The coefficients with their intervals."""

import numpy as np
from matplotlib.axes import Axes

from dina.analyses import effects
from dina.report.numbers import percent
from dina.report.plots import style
from dina.report.plots.style import Subject, plain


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
