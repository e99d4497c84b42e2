"""What a meta-analysis returns."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dina.analyses.meta.table import PREDICTION, MetaTable, one_term
from dina.analyses.named import named
from dina.analyses.subgroups.absolute import ENDS
from dina.report.blocks import Block
from dina.report.document import Analysis
from dina.report.tables import meta

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class MetaAnalysis(Analysis):
    """Each coefficient, pooled over studies. It prints, and has `tidy`, `plot` and the exports.

    Attributes
    ----------
    by_study : DataFrame
        ``study, term, n, estimate, se, lower, upper, p`` on the link scale, and the study's
        ``weight`` in per cent. It is missing where the study cannot estimate the term.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> trials = simulate("gaussian", 600).assign(trial=[1, 2, 3] * 200)
    >>> len(dina("y ~ treat | x1", trials).meta_analysis("trial").by_study)
    6
    """

    def __init__(self, table: MetaTable) -> None:
        self._table = table
        self.by_study = named(
            table.studies.drop(columns="words"), table.spec.estimand.effect
        )

    def tidy(self, exponentiate: bool = False) -> pd.DataFrame:
        """Give the pooled coefficients as a data frame.

        Parameters
        ----------
        exponentiate : bool
            Give ratios, and not their logarithms; ``se`` and ``tau2`` stay on the log scale.

        Returns
        -------
        DataFrame
            ``term, estimate, se, lower, upper, p, tau2, i2, prediction_lower, prediction_upper``
            and the number of ``studies``. ``i2`` is in per cent, as in R's metafor. A common
            effect has no prediction interval.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> trials = simulate("gaussian", 600).assign(trial=[1, 2, 3] * 200)
        >>> dina("y ~ treat | x1", trials).meta_analysis("trial").tidy()["term"].tolist()
        ['Intercept', 'x1']
        """
        spec, table = self._table.spec, self._table.terms.drop(columns="words")
        if ratio := spec.is_ratio("ratio" if exponentiate else "link"):
            with np.errstate(over="ignore"):
                table[ENDS + PREDICTION] = np.exp(table[ENDS + PREDICTION])
        return named(table, spec.effect_name(ratio=ratio))

    def plot(
        self,
        term: str | None = None,
        ax: "Axes | None" = None,
        *,
        favours: Sequence[str] | None = None,
        xlim: Sequence[float] | None = None,
        title: str | None = None,
        width: float | None = None,
    ) -> "Axes":
        """Draw one coefficient's forest plot, by study.

        Parameters
        ----------
        term : str, optional
            Its name in `tidy`. It is needed if there are several.
        ax, favours, xlim, title, width
            As in a subgroup table's ``plot``.

        Returns
        -------
        matplotlib Axes
            The axes that hold the intervals.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> trials = simulate("gaussian", 600).assign(trial=[1, 2, 3] * 200)
        >>> ax = dina("y ~ treat | x1", trials).meta_analysis("trial").plot("x1")
        """
        from dina.report.plots.forest import Choices, forest

        sheet = meta.sheet(self._table, one_term(self._table, term))
        return forest(sheet, ax, Choices(favours, xlim, title, width), chosen=True)

    def _sentences(self) -> Iterable[str]:
        return meta.sentences(self._table)

    def blocks(self) -> Sequence[Block]:
        return meta.blocks(self._table)
