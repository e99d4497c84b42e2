"""Each kind of plot, as the analysis that it shows and the figure that draws it."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from matplotlib.axes import Axes

from dina.analyses import effects, ordinal, overlap, profiles
from dina.analyses.marginal.curves import at_risk, moments, standardised
from dina.analyses.measured import one_measure
from dina.analyses.numbers import p_equals, percent
from dina.analyses.subgroups import windows
from dina.analyses.subgroups.arms import study_rate
from dina.analyses.subgroups.choice import one_grouping
from dina.analyses.subgroups.setting import Setting
from dina.analyses.subgroups.table import level_name
from dina.analyses.weighting import weightings
from dina.constants import IMBALANCE
from dina.design.inputs import By, Column, Contrast, Data, Time
from dina.errors import DinaError, choose, quoted, unknown
from dina.inference.intervals import check_alpha
from dina.measures.base import Measure
from dina.numerics.parallel import one_blas_thread
from dina.report.manuscript import reworded
from dina.report.plots import categories, coefficients, curves, designs, survival
from dina.report.tables import scales
from dina.results.subgroups import PlotContext
from dina.results.tables import Subgroups


def draw(
    kind: str, context: PlotContext, ax: Axes | None, options: Mapping[str, object]
) -> Axes:
    """Check the kind and its options, and draw it."""
    figure = _KINDS[choose("kind of plot", kind, _KINDS)]
    known = list(inspect.signature(figure).parameters)[2:]
    for name in options:
        if name not in known:
            raise unknown(f"option of the {kind} plot:", name, known)
    if not isinstance(ax, Axes | None):
        raise DinaError(
            f"ax must be matplotlib axes, not {quoted(ax)}. Give the other options by keyword."
        )
    return figure(context, ax, **options)


def _coefficients(context: PlotContext, ax: Axes | None, alpha: float = 0.05) -> Axes:
    table = effects.coefficients(context.model, alpha)
    return coefficients.coefficients(context.model.spec, ax, table, alpha)


def _forest(
    context: PlotContext,
    ax: Axes | None,
    by: By | None = None,
    alpha: float = 0.05,
    contrast: Contrast | None = None,
    shrink: bool = False,
    time: Time | None = None,
    measure: str = "mean",
    columns: Sequence[str] | None = None,
    digits: int | None = None,
    favours: Sequence[str] | None = None,
    xlim: Sequence[float] | None = None,
    title: str | None = None,
    width: float | None = None,
    scale: str = "effect",
    within: Column | None = None,
) -> Axes:
    table = context.subgroups(
        by,
        shrink=shrink,
        time=time,
        alpha=alpha,
        measure=measure,
        contrast=contrast,
        within=within,
    )
    return Subgroups(table).plot(
        ax,
        columns=columns,
        digits=digits,
        favours=favours,
        xlim=xlim,
        title=title,
        width=width,
        scale=scale,
    )


def _effect(
    context: PlotContext,
    ax: Axes | None,
    x: str | None = None,
    at: Mapping[str, object] | None = None,
    alpha: float = 0.05,
    simultaneous: bool = False,
    contrast: Contrast | None = None,
    scale: str | None = None,
    time: Time | None = None,
    measure: str = "mean",
    log: bool | None = None,
) -> Axes:
    fitted_scale = context.model.spec.scale
    if (
        choose(
            "scale",
            fitted_scale if scale is None else scale,
            (fitted_scale, "difference"),
        )
        == fitted_scale
    ):
        if time is not None or measure != "mean":
            raise DinaError(
                'time and measure are for the absolute scale. Add scale="difference".'
            )
        return effect_curve(
            context, ax, x, at, alpha, contrast, simultaneous=simultaneous, log=log
        )
    if at or simultaneous:
        raise DinaError(
            "The absolute scale averages over the other modifiers, and its intervals are "
            "pointwise. Leave out at and simultaneous."
        )
    absolute = one_measure(context.fit().design, "The absolute scale", time, measure)
    return _absolute_curve(context, ax, x, absolute, check_alpha(alpha), contrast, log)


def effect_curve(
    context: PlotContext,
    ax: Axes | None,
    x: str | None,
    at: Mapping[str, object] | None = None,
    alpha: float = 0.05,
    contrast: Contrast | None = None,
    *,
    simultaneous: bool = False,
    brief: bool = False,
    log: bool | None = None,
) -> Axes:
    """Draw the model's effect along a modifier; a `brief` one leaves details to its legend."""
    model, design = context.model, context.fit().design
    spec, grid = model.spec, profiles.grid(design, x, at, log=log)
    points = effects.Points.of_data(spec, profiles.as_rows(grid))
    table = effects.effects(
        model, points, spec.scale, alpha, contrast, simultaneous=simultaneous
    )
    band = (
        f"{percent(alpha)} {'simultaneous' if simultaneous else 'pointwise'} intervals"
    )
    name = grid.columns[0]
    notes = [_interaction(context, name), "" if model.withheld else band]
    if brief:
        notes = [reworded(notes[0], "row", spec.codebook)]
    shown, rug = grid[[name]] if brief else grid, profiles.rug(design, name)
    return curves.curve(
        spec, ax, shown, table, spec.pairs(contrast), notes, rug, log=grid.attrs["log"]
    )


def _absolute_curve(
    context: PlotContext,
    ax: Axes | None,
    x: str | None,
    absolute: Measure,
    alpha: float,
    contrast: Contrast | None,
    log: bool | None,
) -> Axes:
    spec, design = context.model.spec, context.fit().design
    points = profiles.grid(design, x, None, log=log)
    pairs, grid = spec.pairs(contrast), points.iloc[:, 0]
    with one_blas_thread():
        places, table = windows.along(context.fit(), grid, pairs, absolute, alpha)
    scale = scales.of_difference(absolute, Setting.of(design).unit, study_rate(design))
    name = str(grid.name)
    notes = [
        _interaction(context, name, " on the ratio scale" * bool(spec.estimand.ratio)),
        curves.windows_note(alpha, windows=grid.dtype != "category"),
    ]
    rug = profiles.rug(design, name)
    return curves.curve(
        spec,
        ax,
        places.to_frame(),
        scale.factor * table,
        pairs,
        notes,
        rug,
        scale.label,
        log=points.attrs["log"],
    )


def _interaction(context: PlotContext, name: str, where: str = "") -> str:
    if (test := profiles.interaction(context.whole(), name)) is None:
        return ""
    joint = ", all arms" * (len(context.model.spec.arms) > 2)
    return f"Interaction{where}{joint}: {p_equals(test.pvalue)}"


def _distribution(
    context: PlotContext, ax: Axes | None, contrast: Contrast | None = None
) -> Axes:
    model, pairs = context.model, context.model.spec.pairs(contrast)
    table = profiles.effect_histograms(model, context.fit().design, pairs)
    return curves.distribution(model.spec, ax, table, pairs)


def _categories(context: PlotContext, ax: Axes | None) -> Axes:
    table = ordinal.shares(context.fit().design)
    return categories.bars(context.model.spec, ax, table)


def _overlap(context: PlotContext, ax: Axes | None) -> Axes:
    spec = context.model.spec
    shown = int(len(spec.arms) == 2)
    table = profiles.propensity_histograms(context.fit().first, shown)
    return designs.overlap(spec, ax, table, shown)


def _balance(
    context: PlotContext,
    ax: Axes | None,
    weights: str = "treatment",
    population: str | Data = "all",
    time: Time | None = None,
) -> Axes:
    fitted = context.fit().first
    with one_blas_thread():
        every = {w.kind: w for w in weightings(fitted, population, time)}
    table = every[choose("set of weights", weights, every)].balance
    if table.empty:
        raise DinaError(
            "The formula has no covariates, so there is no balance to draw."
        )
    return designs.balance(ax, overlap.labelled(fitted.design, table), IMBALANCE)


def _survival(
    context: PlotContext,
    ax: Axes | None,
    time: Time | None = None,
    population: str = "all",
    alpha: float = 0.05,
    by: By | None = None,
) -> Axes:
    fit, spec = context.fit(), context.model.spec
    design, grouping = fit.design, None
    grid = moments(design, time)
    if by is not None:
        fit, grouping = one_grouping(fit, by, "The survival plot")
    with one_blas_thread():
        table = standardised(fit, population, grid, alpha, grouping)
    whom = scales.POPULATIONS[choose("population", population, scales.POPULATIONS)]
    note = f"Standardised to {whom}{' of each level' * bool(grouping)}"
    draw_curves = partial(
        survival.survival, incidence=not one_measure(design, "A curve", grid[-1]).falls
    )
    note += f"; {percent(alpha)} pointwise intervals"
    if grouping is None:
        return draw_curves(spec, ax, table, partial(at_risk, design), note)
    heading, words = grouping.shown
    panels = survival.panels(ax, len(words), len(spec.arms), note)
    for level, (panel, name) in enumerate(zip(panels, words, strict=True)):
        counts = partial(at_risk, design, members=grouping.codes[0] == level)
        title = level_name(heading, name)
        draw_curves(
            spec, panel, table[table["level"] == level], counts, title, legend=not level
        )
    survival.on_one_scale(panels)
    return panels[0]


_KINDS: dict[str, Callable[..., Axes]] = {
    "coefficients": _coefficients,
    "forest": _forest,
    "effect": _effect,
    "distribution": _distribution,
    "categories": _categories,
    "survival": _survival,
    "overlap": _overlap,
    "balance": _balance,
}
