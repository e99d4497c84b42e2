"""Run each analysis of a report, and keep every warning on the way."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from dina.analyses import effects, ordinal, profiles
from dina.analyses.baseline import characteristics
from dina.analyses.diagnostics import diagnose
from dina.analyses.fit import Fit
from dina.analyses.flow import flow
from dina.analyses.header import in_words
from dina.analyses.hypotheses import anova
from dina.analyses.marginal.contrasts import marginal_effects
from dina.analyses.model import EffectSpec
from dina.analyses.numbers import percent
from dina.analyses.overview import overview
from dina.analyses.subgroups.estimates import overall_of
from dina.analyses.subgroups.table import SubgroupTable
from dina.constants import MOST_REPORTED_CATEGORIES
from dina.design.design import Design
from dina.design.inputs import Contrast
from dina.errors import DinaError, DinaWarning, warn
from dina.estimation.regression import REGRESSION
from dina.numerics.parallel import one_blas_thread
from dina.report.blocks import Block, Figure
from dina.report.manuscript import with_one_sign
from dina.report.methods.absolute import of_marginal_effects
from dina.report.methods.fit import (
    beside_the_regression,
    of_checks,
    of_modifiers,
    paragraph,
)
from dina.report.methods.study import unit_of
from dina.report.methods.subgroups import sentences
from dina.report.plots import pages
from dina.report.plots.categories import bars
from dina.report.plots.forest import Choices
from dina.report.section import Findings
from dina.report.tables import baseline, listings
from dina.report.tables.cells import sentence
from dina.report.tables.choices import for_a_report, for_its_forest, for_the_main_result
from dina.report.tables.subgroups import comparison, sheet
from dina.results import figures
from dina.results.subgroups import PlotContext


@dataclass(frozen=True)
class Layout:
    """The options of the subgroup table and its forest; see `Subgroups.plot`."""

    columns: str | Sequence[str] | None = None
    digits: int | None = None
    forest: Choices = field(default_factory=Choices)
    absolute: bool = False


def findings(
    context: PlotContext, subgroups: Callable[[], SubgroupTable], layout: Layout
) -> Findings:
    """Gather a report, with the warnings that its analyses raise."""
    with warnings.catch_warnings(record=True) as caught, one_blas_thread():
        warnings.simplefilter("always", DinaWarning)
        gathered = _gathered(context, with_one_sign(subgroups()), layout)
    raised = {str(warning.message): warning.category for warning in caught}
    for text, category in raised.items():
        warn(text, category)
    ours = [text for text, category in raised.items() if category is DinaWarning]
    return replace(gathered, warnings=[*gathered.warnings, *ours])


def _gathered(context: PlotContext, table: SubgroupTable, layout: Layout) -> Findings:
    """Run the analyses. A part that the fit cannot have is left out, with a warning."""
    fit, model = context.fit(), context.whole()
    design, summary = fit.design, overview(model, table.alpha)
    contrast = _contrast(table)
    overall, before, after = _overall(table, fit), list[str](), list[str]()
    described, by_category, curves = list[Block](), list[Block](), list[Figure]()
    tests, checks = None, list[tuple[str, str]]()
    with _optional("The baseline characteristics"):
        columns = [name for variable in table.variables for name in variable.columns]
        if listed := characteristics(fit, None, columns):
            described = baseline.blocks(design, listed)
            before.append(baseline.METHODS)
    if not fit.first.is_regression:
        with _optional("The conventional regression"):
            conventional = fit.by_method(REGRESSION)
            estimate = overall_of(conventional).estimate
            overall["Conventional regression, on the same terms"] = (
                effects.overall_effect(
                    replace(model, overall=estimate),
                    model.spec.scale,
                    table.alpha,
                    contrast,
                )
            )
            before.append(beside_the_regression(conventional, estimate))
    if categories := design.estimand.categories:
        by_category.append(_bars(model.spec, design))
        if len(categories) <= MOST_REPORTED_CATEGORIES:
            with _optional("The absolute effects"):
                marginal = marginal_effects(
                    fit, None, "difference", None, table.alpha, contrast
                )
                by_category += listings.of_marginal_effects(marginal).blocks(
                    layout.digits
                )
                before += of_marginal_effects(marginal)
    blocks, shown = _subgroups(table, layout)
    if not (summary.constant or model.withheld):
        with _optional("The tests of the modifiers"):
            tests = anova(model, fit).set_axis(
                in_words(design, design.reading.modifiers)
            )
            after += [of_modifiers(model)] * (len(tests) > 1)
    with _optional("The curves"):
        curves = _curves(context, table.alpha, contrast)
    with _optional("The diagnostics"):
        time = table.measure.time if table.measure else None
        checks = diagnose(model, fit.first, time=time).findings
        after += of_checks(check for check, _ in checks)
    of_table = sentences(table, {*shown, *for_the_main_result(table)})
    return Findings(
        methods=[paragraph(model, fit), *map(" ".join, (before, of_table, after))],
        unit=unit_of(design),
        flow=flow(design),
        baseline=described,
        overview=summary,
        overall=overall,
        by_category=by_category,
        table=table,
        subgroups=blocks,
        anova=tests,
        curves=curves,
        diagnostics=checks,
        warnings=summary.notes,
    )


def _contrast(table: SubgroupTable) -> Contrast | None:
    """Name the table's arms, unless it compares each with the reference."""
    (arm, base), *others = table.pairs
    return None if others else (table.spec.arms[arm], table.spec.arms[base])


def _subgroups(table: SubgroupTable, layout: Layout) -> tuple[list[Block], set[str]]:
    """Give the subgroup tables and their forest, and the columns that they show."""
    if not table.variables:
        return [], set()
    first, *others = for_a_report(table, layout.columns)
    drawn = for_its_forest(layout.columns, absolute=layout.absolute)
    *sheets, forest = (
        sheet(table, columns, layout.digits, absolute=absolute)
        for columns, absolute in (
            (first, False),
            *((columns, True) for columns in others),
            (drawn, layout.absolute),
        )
    )
    blocks = [block for listed in sheets for block in listed.blocks()]
    shown = {column.choice for listed in (*sheets, forest) for column in listed.columns}
    return [*blocks, *pages.forests(forest, layout.forest)], shown


@contextmanager
def _optional(part: str) -> Iterator[None]:
    try:
        yield
    except DinaError as error:
        warn(f"{part} could not be given. {error}")


def _overall(table: SubgroupTable, fit: Fit) -> dict[str, pd.DataFrame]:
    rows = table.reported(ratio=bool(table.spec.estimand.ratio))
    name = "Conventional regression" if fit.first.is_regression else "DINA"
    return {name: rows[rows["place"] == 0]}


def _curves(
    context: PlotContext, alpha: float, contrast: Contrast | None
) -> list[Figure]:
    names, spec = profiles.continuous(context.fit().design), context.model.spec
    effect, pairs = sentence(spec.effect_name()), spec.pairs(contrast)

    def draw(name: str, ax: Axes) -> None:
        figures.effect_curve(context, ax, name, None, alpha, contrast, brief=True)
        ax.set_ylabel(effect)

    caption = (
        f"{effect} {'for' if spec.estimand.ratio else 'in'} {spec.outcome}, "
        f"{comparison(spec, pairs)}, along each continuous modifier, with any others at their "
        f"median or commonest level. Bands are pointwise {percent(alpha)} confidence intervals, "
        "and the marks on the axis show the observed values."
    )
    across = 2 if len(names) > 1 and len(spec.arms) == 2 else 1
    return pages.panels([partial(draw, name) for name in names], across, caption)


def _bars(spec: EffectSpec, design: Design) -> Figure:
    shares = ordinal.shares(design).iloc[[*range(1, len(spec.arms)), 0]]
    return pages.single(
        partial(bars, spec, table=shares),
        1.2 + 0.55 * len(shares),
        f"Distribution of {spec.outcome} in each arm, as observed.",
    )
