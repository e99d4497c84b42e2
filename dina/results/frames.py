"""The results that are data frames, and can go into a paper as the other tables do."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import pandas as pd

from dina.analyses.named import NamedFrame
from dina.errors import DinaError, unknown
from dina.report.blocks import Block
from dina.report.document import Analysis, ExportOptions
from dina.report.tables.listing import Listing


@dataclass(frozen=True, eq=False)
class _Computed:
    """The figures as they were computed, with their layout and their methods."""

    figures: pd.DataFrame
    listing: Listing
    methods: list[str]


class ResultFrame(NamedFrame, Analysis):
    """A data frame of marginal effects, E-values or screened terms.

    Beside all that a pandas frame has, it has `methods_text` and the exports `to_docx`, `as_latex`,
    `as_html`, `as_markdown` and `as_text`, which take ``caption`` and ``digits``.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
    >>> "Risk difference" in fit.marginal_effects("x1 > 0").as_text()
    True
    """

    # pandas passes these attributes on to the frames that it makes from this one.
    _metadata: ClassVar[list[str]] = ["_computed"]
    _computed: _Computed | None = None

    @classmethod
    def of(
        cls, figures: pd.DataFrame, listing: Listing, methods: Iterable[str]
    ) -> Self:
        """Wrap a table. This is for internal use."""
        frame = cls(figures.copy())
        frame.attrs = figures.attrs
        frame._computed = _Computed(figures, listing, list(methods))
        return frame

    def blocks(self) -> Sequence[Block]:
        return self._arranged({})

    def _arranged(self, layout: ExportOptions) -> Sequence[Block]:
        for name in layout.keys() - {"digits"}:
            raise unknown("option of this export:", name, ["caption", "digits"])
        return self._unchanged().listing.blocks(layout.get("digits"))

    def _sentences(self) -> Iterable[str]:
        return self._unchanged().methods

    def _unchanged(self) -> _Computed:
        """Refuse other figures than those that the headings and the methods speak of."""
        if self._computed is None or not self.equals(self._computed.figures):
            raise DinaError(
                "This table was changed after it was computed, so its headings and methods may no "
                "longer be true. Export it as it was returned: choose its rows in the call, and "
                "its decimals with digits=."
            )
        return self._computed
