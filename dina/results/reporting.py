"""The methods of `Results` that write for a paper."""

import os
from dataclasses import replace

from dina.analyses.model import Model
from dina.design.inputs import By, Time
from dina.errors import DinaError
from dina.report import methods
from dina.report.files import Destination, is_buffer, name_of, takes_text, write
from dina.report.formats import html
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
        return self._model.methods or methods.methods_text(
            self._tested, self._rows("methods_text()")
        )

    def report(
        self, path: Destination, by: By | None = None, time: Time | None = None
    ) -> None:
        """Write the section of a paper on how the effect varies.

        It holds the methods, the flow of rows, the main result beside that of the conventional
        regression, the subgroup table and its forest plot, a curve for each continuous modifier,
        the diagnostics, and every warning.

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

        Examples
        --------
        >>> from tempfile import TemporaryDirectory
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | 1 : x1", simulate("gaussian", 200))
        >>> with TemporaryDirectory() as folder:
        ...     fit.report(f"{folder}/report.html", by="x1 > 0")
        """
        from dina.report.formats import word
        from dina.report.section import section
        from dina.results.findings import findings

        suffix = os.path.splitext(name := name_of(path))[1].casefold()
        if is_buffer(path) and suffix not in (".docx", ".html", ".htm"):
            suffix = ".html" if takes_text(path) else ".docx"
        if suffix not in (".docx", ".html", ".htm"):
            raise DinaError(
                f"A report is written as Word or as HTML, so end {name!r} in .docx or .html."
            )
        blocks = section(findings(self._plot_context("report()"), by, time))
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
