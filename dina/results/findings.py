"""Run each analysis of a report, and keep every warning on the way."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from dina.analyses import effects, profiles
from dina.analyses.baseline import characteristics
from dina.analyses.diagnostics import diagnose
from dina.analyses.fit import Fit
from dina.analyses.flow import flow
from dina.analyses.header import in_words
from dina.analyses.hypotheses import anova
from dina.analyses.model import Model
from dina.analyses.overview import overview
from dina.analyses.subgroups.estimates import overall_of
from dina.analyses.subgroups.table import SubgroupTable
from dina.errors import DinaError, DinaWarning, warn
from dina.estimation.regression import REGRESSION
from dina.numerics.parallel import one_blas_thread
from dina.report import methods
from dina.report.blocks import Figure
from dina.report.plots import pages
from dina.report.section import Findings
from dina.report.tables import baseline
from dina.report.tables.cells import sentence
from dina.report.tables.choices import for_a_report
from dina.report.tables.subgroups import sheet
from dina.results import figures
from dina.results.subgroups import PlotContext


@dataclass(frozen=True)
class Layout:
    """The options of the subgroup table and its forest; see `Subgroups.plot`."""

    columns: str | Sequence[str] | None = None
    digits: int | None = None
    favours: Sequence[str] | None = None
    xlim: Sequence[float] | None = None


def findings(
    context: PlotContext, subgroups: Callable[[], SubgroupTable], layout: Layout
) -> Findings:
    """Gather a report. A part that the fit cannot have is left out, with a warning."""
    fit = context.fit()
    with warnings.catch_warnings(record=True) as caught, one_blas_thread():
        warnings.simplefilter("always", DinaWarning)
        table, model = subgroups(), context.whole()
        summary = overview(model, table.alpha)
        overall, curves = _overall(table, fit), list[Figure]()
        tests, checks = None, list[tuple[str, str, bool]]()
        if not fit.first.is_regression:
            with _optional("The conventional regression"):
                overall["Conventional regression, on the same terms"] = _regression(
                    model, fit, table.alpha
                )
        drawn, listed = for_a_report(table)
        forests = pages.forests(
            sheet(table, drawn, layout.digits), layout.favours, layout.xlim
        )
        listed_sheet = sheet(table, layout.columns or listed, layout.digits)
        time = table.measure.time if table.measure else None
        described = characteristics(fit, None)
        if not (summary.constant or model.withheld):
            with _optional("The tests of the modifiers"):
                words = in_words(fit.design, fit.design.reading.modifiers)
                tests = anova(model, fit).set_axis(words)
        with _optional("The curves"):
            curves = _curves(context)
        if model.spec.order:
            curves.insert(0, _bars(context))
        with _optional("The diagnostics"):
            checks = diagnose(model, fit.first, time=time).findings
    raised = {str(warning.message): warning.category for warning in caught}
    for text, category in raised.items():
        warn(text, category)
    dina_warnings = [
        text for text, category in raised.items() if category is DinaWarning
    ]
    return Findings(
        paragraph=methods.paragraph(model, fit),
        further=methods.of_subgroups(table, fit),
        unit=methods.unit_of(fit.design),
        flow=flow(fit.design),
        baseline=baseline.blocks(fit.design, described) if described else [],
        sheet=listed_sheet,
        overview=summary,
        overall=overall,
        table=table,
        anova=tests,
        forests=forests,
        curves=curves,
        diagnostics=checks,
        warnings=list(dict.fromkeys([*summary.notes, *dina_warnings])),
    )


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


def _regression(model: Model, fit: Fit, alpha: float) -> pd.DataFrame:
    conventional = fit.by_method(REGRESSION)
    model = replace(model, overall=overall_of(conventional).estimate)
    return effects.overall_effect(model, model.spec.scale, alpha)


def _curves(context: PlotContext) -> list[Figure]:
    names, spec = profiles.continuous(context.fit().design), context.model.spec
    effect = spec.estimand.ratio or spec.estimand.effect

    def draw(name: str, ax: Axes) -> None:
        figures.effect_curve(context, ax, name, brief=True).set_ylabel(sentence(effect))

    caption = (
        f"{sentence(effect)} ({spec.outcome}) against {spec.arm_names[0]} along each "
        "continuous modifier, with any others at their median or commonest level. Bands are "
        "pointwise 95% confidence intervals, and the marks on the axis show the observed values."
    )
    across = 2 if len(names) > 1 and len(spec.arms) == 2 else 1
    return pages.panels([partial(draw, name) for name in names], across, caption)


def _bars(context: PlotContext) -> Figure:
    def draw(ax: Axes) -> None:
        figures.draw("categories", context, ax, {})

    caption = f"{sentence(context.model.spec.outcome)} in each arm, as observed."
    return pages.panels([draw], 1, caption)[0]
