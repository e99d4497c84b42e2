"""Run each analysis of a report, and keep every warning on the way."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Generic, TypeVar

import pandas as pd
from matplotlib.axes import Axes

from dina.analyses import effects, ordinal, profiles
from dina.analyses.baseline import characteristics
from dina.analyses.diagnostics import OF_WEIGHTS, diagnose
from dina.analyses.fit import Fit
from dina.analyses.flow import flow
from dina.analyses.header import in_words
from dina.analyses.hypotheses import anova, can_vary
from dina.analyses.marginal.contrasts import marginal_effects
from dina.analyses.model import Model
from dina.analyses.numbers import percent
from dina.analyses.overview import overview
from dina.analyses.subgroups.estimates import overall_of
from dina.analyses.subgroups.table import SubgroupTable
from dina.constants import MOST_REPORTED_CATEGORIES
from dina.design.inputs import Contrast
from dina.errors import DinaError, DinaWarning, warn
from dina.estimation.methods import DINA
from dina.estimation.regression import REGRESSION
from dina.numerics.parallel import one_blas_thread
from dina.report.blocks import Block, Figure
from dina.report.manuscript import for_a_paper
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
from dina.report.tables.choices import (
    ABSOLUTE,
    for_a_report,
    for_its_forest,
    for_the_main_result,
)
from dina.report.tables.subgroups import comparison, sheet
from dina.results import figures
from dina.results.subgroups import PlotContext

_T = TypeVar("_T")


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
        table = for_a_paper(subgroups())
        gathered = _Analyses(
            context, context.whole(), context.fit(), table, layout
        ).findings()
    raised = {str(warning.message): warning.category for warning in caught}
    for text, category in raised.items():
        warn(text, category)
    ours = [text for text, category in raised.items() if category is DinaWarning]
    return replace(gathered, warnings=[*gathered.warnings, *ours])


@dataclass(frozen=True, eq=False)
class _Part(Generic[_T]):
    """What one analysis adds to a report, and to its methods."""

    content: _T
    methods: Sequence[str] = ()


def _optional(
    name: str, make: Callable[[], _Part[_T]], absent: Callable[[], _T]
) -> _Part[_T]:
    """Leave out, with a warning, a part that the fit cannot have."""
    try:
        return make()
    except DinaError as error:
        warn(f"{name} could not be given. {error}")
        return _Part(absent())


@dataclass(frozen=True, eq=False)
class _Analyses:
    """Runs the analyses of one outcome."""

    context: PlotContext
    model: Model
    fit: Fit
    table: SubgroupTable
    layout: Layout

    def findings(self) -> Findings:
        model, design, table = self.model, self.fit.design, self.table
        summary, (subgroups, shown) = overview(model, table.alpha), self._subgroups()
        described = _optional("The baseline characteristics", self._baseline, list)
        regression = _optional("The conventional regression", self._regression, dict)
        by_category = _optional("The absolute effects", self._by_category, list)
        tests = _optional("The tests of the modifiers", self._tests, lambda: None)
        curves = _optional("The curves", self._curves, list)
        weighted = bool(by_category.methods or shown.intersection(ABSOLUTE))
        checks = _optional(
            "The diagnostics", partial(self._checks, weighted=weighted), list
        )
        paragraphs = (
            [paragraph(model, self.fit)],
            [*described.methods, *regression.methods, *by_category.methods],
            sentences(table, shown),
            [*tests.methods, *checks.methods],
        )
        return Findings(
            methods=list(map(" ".join, paragraphs)),
            unit=unit_of(design),
            flow=flow(design),
            baseline=described.content,
            overview=summary,
            overall=self._overall() | regression.content,
            by_category=by_category.content,
            table=table,
            subgroups=subgroups,
            anova=tests.content,
            curves=curves.content,
            diagnostics=checks.content,
            warnings=[note for note in summary.notes if note != model.withheld],
        )

    @property
    def _contrast(self) -> Contrast | None:
        """Name the table's arms, if it has one comparison."""
        (pair, *others), arms = self.table.pairs, self.table.spec.arms
        return None if others else (arms[pair[0]], arms[pair[1]])

    def _baseline(self) -> _Part[list[Block]]:
        fit, design = self.fit, self.fit.design
        columns = [
            name for variable in self.table.variables for name in variable.columns
        ]
        if not (listed := characteristics(fit, None, columns)):
            return _Part([])
        methods = baseline.sentences(design)
        if len(fit.frames) > 1 and design.imputer is None:
            methods.append("They are those of the first imputed data set.")
        return _Part(baseline.blocks(design, listed), methods)

    def _overall(self) -> dict[str, pd.DataFrame]:
        """Give the overall effect under the name of the method that estimated it."""
        fit, model, table = self.fit, self.model, self.table
        rows = table.reported(ratio=bool(table.spec.estimand.ratio))
        name = (
            "Conventional regression" if fit.first.is_regression else fit.method.label
        )
        if model.is_comparator and (can_vary(model) or table.refitted):
            name = DINA.label
        return {name: rows[rows["place"] == 0]}

    def _regression(self) -> _Part[dict[str, pd.DataFrame]]:
        if self.fit.first.is_regression:
            return _Part({})
        fit = self.fit.by_method(REGRESSION)
        estimate = overall_of(fit).estimate
        model = replace(self.model, overall=estimate)
        effect = effects.overall_effect(
            model, model.spec.scale, self.table.alpha, self._contrast
        )
        return _Part(
            {"Conventional regression, on the same terms": effect},
            [beside_the_regression(fit, estimate)],
        )

    def _by_category(self) -> _Part[list[Block]]:
        spec, design = self.model.spec, self.fit.design
        if not (categories := spec.estimand.categories):
            return _Part([])
        shares = ordinal.shares(design).iloc[[*range(1, len(spec.arms)), 0]]
        caption = f"Distribution of {spec.outcome} in each arm, as observed."
        figure = pages.single(
            partial(bars, spec, table=shares), 1.2 + 0.55 * len(shares), caption
        )
        if len(categories) > MOST_REPORTED_CATEGORIES:
            return _Part([figure])
        marginal = marginal_effects(
            self.fit, None, "difference", None, self.table.alpha, self._contrast
        )
        blocks = listings.of_marginal_effects(marginal).blocks(self.layout.digits)
        return _Part([figure, *blocks], list(of_marginal_effects(marginal)))

    def _subgroups(self) -> tuple[list[Block], set[str]]:
        """Give the subgroup tables and their forest, and all the columns that the report shows."""
        table, layout = self.table, self.layout
        shown = set(for_the_main_result(table))
        if not table.variables:
            return [], shown
        first, *others = for_a_report(table, layout.columns)
        drawn = for_its_forest(layout.columns, absolute=layout.absolute)
        sheets = [
            sheet(table, first, layout.digits),
            *(
                sheet(table, columns, layout.digits, absolute=True)
                for columns in others
            ),
        ]
        forest = sheet(table, drawn, layout.digits, absolute=layout.absolute)
        blocks = [block for listed in sheets for block in listed.blocks()]
        shown.update(first, drawn, *others)
        return [*blocks, *pages.forests(forest, layout.forest)], shown

    def _tests(self) -> _Part[pd.DataFrame | None]:
        """Test each modifier given the others, if there are several."""
        model, design = self.model, self.fit.design
        words = in_words(design, design.reading.modifiers)
        if model.withheld or len(words) < 2:
            return _Part(None)
        return _Part(anova(model, self.fit).set_axis(words), [of_modifiers(model)])

    def _curves(self) -> _Part[list[Figure]]:
        names, spec, alpha = (
            profiles.continuous(self.fit.design),
            self.model.spec,
            self.table.alpha,
        )
        effect = sentence(spec.effect_name())

        def draw(name: str, ax: Axes) -> None:
            figures.effect_curve(
                self.context, ax, name, None, alpha, self._contrast, brief=True
            )
            ax.set_ylabel(effect)

        bands = f"Bands are pointwise {percent(alpha)} confidence intervals. "
        caption = (
            f"{sentence(spec.effect_on_outcome())}, {comparison(spec, self.table.pairs)}, along "
            "each continuous modifier, with any others at their median or commonest level. "
            f"{bands * (not self.model.withheld)}The marks on the axis show the observed values."
        )
        across = 2 if len(names) > 1 and len(spec.arms) == 2 else 1
        return _Part(
            pages.panels([partial(draw, name) for name in names], across, caption)
        )

    def _checks(self, *, weighted: bool) -> _Part[list[tuple[str, str]]]:
        """Make the checks that apply; a regression has weights only for its absolute effects."""
        frame, measure = self.fit.first, self.table.measure
        checks = diagnose(
            self.model, frame, time=measure.time if measure else None
        ).findings
        if frame.is_regression and not weighted:
            checks = [check for check in checks if check[0] not in OF_WEIGHTS]
        return _Part(checks, list(of_checks(name for name, _ in checks)))
