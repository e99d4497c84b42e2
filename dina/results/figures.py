"""Each kind of plot, as the analysis that it shows and the figure that draws it."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from matplotlib.axes import Axes

from dina.analyses import effects, overlap, profiles
from dina.analyses.diagnostics import IMBALANCE
from dina.analyses.fitted import Fitted
from dina.analyses.marginal.curves import at_risk, moments, standardised
from dina.analyses.model import Model
from dina.analyses.numbers import percent
from dina.analyses.subgroups.table import SubgroupTable
from dina.errors import DinaError, choose, unknown
from dina.report.plots import coefficients, curves, designs, forest, survival


@dataclass(frozen=True)
class Subject:
    """A model, and what needs its rows for a figure that asks; a saved model refuses."""

    model: Model
    frames: Callable[[], Sequence[Fitted]]
    subgroups: Callable[..., SubgroupTable]

    def rows(self) -> Fitted:
        """Give the fit to the first frame."""
        return self.frames()[0]


def draw(
    kind: str, subject: Subject, ax: Axes | None, options: Mapping[str, object]
) -> Axes:
    """Check the kind and its options, and draw it."""
    figure = _KINDS[choose("kind of plot", kind, _KINDS)]
    known = list(inspect.signature(figure).parameters)[2:]
    for name in options:
        if name not in known:
            raise unknown(f"option of the {kind} plot:", name, known)
    return figure(subject, ax, **options)


def _coefficients(subject: Subject, ax: Axes | None, alpha: float = 0.05) -> Axes:
    table = effects.coefficients(subject.model, alpha)
    return coefficients.coefficients(subject.model.question, ax, table, alpha)


def _forest(
    subject: Subject,
    ax: Axes | None,
    by: object = None,
    alpha: float = 0.05,
    contrast: object = None,
) -> Axes:
    return forest.forest(subject.subgroups(by, alpha=alpha, contrast=contrast), ax)


def _effect(
    subject: Subject,
    ax: Axes | None,
    x: str | None = None,
    at: Mapping[str, object] | None = None,
    alpha: float = 0.05,
    simultaneous: bool = False,
    contrast: object = None,
) -> Axes:
    model, grid = subject.model, profiles.grid(subject.rows().design, x, at)
    question = model.question
    points = effects.Points.of_data(question, profiles.as_rows(grid))
    table = effects.effects(
        model, points, question.scale, alpha, contrast, simultaneous=simultaneous
    )
    band = (
        f"{percent(alpha)} {'simultaneous' if simultaneous else 'pointwise'} intervals"
    )
    pairs = question.pairs(contrast)
    return curves.curve(
        question, ax, grid, table, pairs, "" if model.withheld else band
    )


def _distribution(subject: Subject, ax: Axes | None, contrast: object = None) -> Axes:
    model, pairs = subject.model, subject.model.question.pairs(contrast)
    table = profiles.effect_histograms(model, subject.rows().design, pairs)
    return curves.distribution(model.question, ax, table, pairs)


def _overlap(subject: Subject, ax: Axes | None) -> Axes:
    question = subject.model.question
    shown = int(len(question.arms) == 2)
    table = profiles.propensity_histograms(subject.rows(), shown)
    return designs.overlap(question, ax, table, shown)


def _balance(subject: Subject, ax: Axes | None) -> Axes:
    fitted = subject.rows()
    table = overlap.balance(fitted.design, fitted.splits[0].fitted.propensity[0])
    if table.empty:
        raise DinaError(
            "The formula has no covariates, so there is no balance to draw."
        )
    return designs.balance(ax, table, IMBALANCE)


def _survival(
    subject: Subject,
    ax: Axes | None,
    time: object = None,
    population: str = "all",
    alpha: float = 0.05,
) -> Axes:
    design = subject.rows().design
    table = standardised(subject.frames(), population, moments(design, time), alpha)
    return survival.survival(
        subject.model.question,
        ax,
        table,
        partial(at_risk, design),
        f"Standardised to the population: {population}; {percent(alpha)} pointwise intervals",
        incidence=design.sample.outcome.competing is not None,
    )


_KINDS: dict[str, Callable[..., Axes]] = {
    "coefficients": _coefficients,
    "forest": _forest,
    "effect": _effect,
    "distribution": _distribution,
    "survival": _survival,
    "overlap": _overlap,
    "balance": _balance,
}
