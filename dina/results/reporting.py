"""The methods of `Results` that write for a paper."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from dina.analyses.baseline import characteristics
from dina.analyses.model import Model
from dina.design.inputs import By, Column, Contrast, Time
from dina.errors import DinaError, choose
from dina.report.files import Destination, is_buffer, name_of, takes_text, write
from dina.report.formats import html
from dina.report.methods.fit import paragraph
from dina.report.methods.sources import with_references
from dina.report.tables.endpoints import check_same_arms
from dina.results.baseline import BaselineTable
from dina.results.subgroups import SubgroupAnalyses


class Reporting(SubgroupAnalyses):
    """The paragraph on the methods, and the whole report."""

    def methods_text(self) -> str:
        """Write the paragraph for a paper's methods section, from what was really done.

        Returns
        -------
        str
            The estimand, the adjustment, the learners, the intervals, missing values and
            the package's version; and below that paragraph, its references.

        Examples
        --------
        >>> from dina import datasets, dina
        >>> fit = dina("outcome ~ rx | 1 : risk", datasets.load("indo_rct"), "binomial")
        >>> fit.methods_text()[:44]
        'We estimated the odds ratio for Pancreatitis'
        """
        return self._model.methods or with_references(
            paragraph(self._tested, self._rows("methods_text()"))
        )

    def baseline_table(self, terms: str | Sequence[str] | None = None) -> BaselineTable:
        """Describe each arm at baseline, with the balance before and after weighting.

        Parameters
        ----------
        terms : str or list of str, optional
            Columns of the data, as ``["age", "sex"]`` or ``"age + sex"``. By default those of
            the modifiers, covariates and strata, but for factors of over 30 levels.

        Returns
        -------
        BaselineTable
            Means or per cents, missing values and standardised mean differences, among the
            rows that were analysed.

        Examples
        --------
        >>> from dina import datasets, dina
        >>> fit = dina("outcome ~ rx", datasets.load("indo_rct"), "binomial")
        >>> fit.baseline_table("age + risk").tidy()["variable"].tolist()
        ['age', 'risk']
        """
        fit = self._rows("baseline_table()")
        return BaselineTable(fit.design, characteristics(fit, terms))

    def report(
        self,
        path: Destination,
        by: By | None = None,
        time: Time | None = None,
        *,
        shrink: bool = False,
        alpha: float = 0.05,
        measure: str = "mean",
        contrast: Contrast | None = None,
        within: Column | None = None,
        columns: str | Sequence[str] | None = None,
        digits: int | None = None,
        favours: Sequence[str] | None = None,
        xlim: Sequence[float] | None = None,
        title: str | None = None,
        width: float | None = None,
        scale: str = "effect",
        secondary: Sequence["Reporting"] = (),
    ) -> None:
        """Write the section of a paper on how the effect varies.

        It holds the methods, the participants, the main result beside that of the conventional
        regression, the subgroups with their interactions and forest plot, a curve for each
        continuous modifier, the checks that apply, and the cause of every warning.

        Parameters
        ----------
        path : str, path or buffer
            It ends in ".docx" for Word, or in ".html" for a page that needs no other file.
            So may an open file's name. Any other buffer gets Word if it takes bytes, and
            HTML if it takes text.
        by : str, list of str, dict or array, optional
            The subgroup variables, as in `subgroups`. By default the modifiers.
        time : float, optional
            For a survival outcome, the time at which absolute differences are taken.
        shrink, alpha, measure, contrast, within
            As in `subgroups`.
        columns, digits
            As in `Subgroups.plot`. By default there is a table for each scale of the effect.
        favours, xlim, title, width, scale
            As in `Subgroups.plot`, for this fit's forest plot alone.
        secondary : list of Results, optional
            The fits of further outcomes, each of which gets its own part of the document.

        Examples
        --------
        >>> from tempfile import TemporaryDirectory
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | 1 : x1", simulate("gaussian", 200))
        >>> with TemporaryDirectory() as folder:
        ...     fit.report(f"{folder}/report.html", by="x1 > 0")
        """
        from dina.report.formats import word
        from dina.report.plots.forest import Choices
        from dina.report.section import section
        from dina.results.findings import Layout, findings

        suffix = os.path.splitext(name := name_of(path))[1].casefold()
        if is_buffer(path) and suffix not in (".docx", ".html", ".htm"):
            suffix = ".html" if takes_text(path) else ".docx"
        if suffix not in (".docx", ".html", ".htm"):
            raise DinaError(
                f"A report is written as Word or as HTML, so end {name!r} in .docx or .html."
            )
        if not isinstance(secondary, Sequence) or not all(
            isinstance(fit, Reporting) for fit in secondary
        ):
            raise DinaError(
                "secondary takes a list of fits, one for each further outcome."
            )
        contexts = [fit._plot_context("report()") for fit in (self, *secondary)]
        timed = [context.fit().design.family.timed for context in contexts]
        absolute = choose("scale", scale, ("effect", "difference")) == "difference"
        layout = Layout(columns, digits, Choices(favours, xlim, title, width), absolute)
        parts = []
        for context, has_time in zip(contexts, timed, strict=True):
            survival = (
                {"time": time, "measure": measure} if has_time or not any(timed) else {}
            )
            table = partial(
                context.subgroups,
                by,
                manuscript=True,
                shrink=shrink,
                contrast=contrast,
                alpha=alpha,
                within=within,
                **survival,
            )
            parts.append(findings(context, table, layout))
            layout = Layout(columns, digits)
        check_same_arms(
            {
                f"secondary[{j - 1}]" if j else "this fit": part.table
                for j, part in enumerate(parts)
            }
        )
        blocks = section(parts)
        content = word.render(blocks) if suffix == ".docx" else html.page(blocks)
        if isinstance(content, str) and takes_text(path):
            # The page declares UTF-8, whatever the buffer's encoding; ASCII is right in both.
            content = content.encode("ascii", "xmlcharrefreplace").decode()
        write(path, content)

    @property
    def _saved(self) -> Model:
        """Give the model with all that it could not work out without its rows."""
        return (
            replace(self._whole, methods=self.methods_text())
            if self._fit
            else self._model
        )
