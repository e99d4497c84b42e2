"""The subgroup analyses of `Results`, and the table that they return."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from dina.analyses import effects
from dina.analyses.auxiliary import imputed_with
from dina.analyses.fitted import Fitted
from dina.analyses.hypotheses import with_heterogeneity
from dina.analyses.model import Model
from dina.analyses.subgroups.estimates import with_overall
from dina.analyses.subgroups.risk import by_risk
from dina.analyses.subgroups.screen import screen
from dina.analyses.subgroups.table import SubgroupTable, subgroups
from dina.analyses.subgroups.variables import groupings
from dina.numerics.parallel import one_blas_thread
from dina.report.document import Block, Document
from dina.report.subgroups import document

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Subgroups(Document):
    """A subgroup table. It prints, and has `as_html`, `as_latex` and `as_markdown`."""

    def __init__(self, table: SubgroupTable) -> None:
        self._table = table

    def tidy(self, exponentiate: bool = False) -> pd.DataFrame:
        """Give the figures: the overall effect and then each level, arm by arm.

        Parameters
        ----------
        exponentiate : bool
            Give ratios, and not their logarithms; ``se`` stays that of the logarithm.

        Returns
        -------
        DataFrame
            ``variable, level, arm, n_treated, events_treated, n_reference,
            events_reference, estimate, se, lower, upper, p_interaction, difference,
            difference_lower, difference_upper``. In a shrunk table the estimate and its
            interval are the shrunk ones, and ``plain_estimate, plain_se, plain_lower,
            plain_upper`` follow.
        """
        return self._table.tidy(ratio=exponentiate)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the forest plot, and return the axes of its intervals.

        Parameters
        ----------
        ax : Axes, optional
            The whole table is fitted into their place. By default a figure is made of
            the size that it needs.
        """
        from dina.report.plots.forest import forest

        return forest(self._table, ax)

    def blocks(self) -> Sequence[Block]:
        return document(self._table)


class SubgroupAnalyses:
    """The methods of `Results` that fit the effect again, along other columns."""

    _model: Model
    _fits: Sequence[Fitted]

    def overall(
        self, scale: str = "link", alpha: float = 0.05, *, contrast: Any = None
    ) -> pd.DataFrame:
        """Fit one effect for everyone under the same adjustment: a trial's main result."""
        if not self._overall.overall:
            self._frames("overall()")
        return effects.overall_effect(self._overall, scale, alpha, contrast)

    def subgroups(
        self,
        by: Any = None,
        shrink: bool = False,
        time: Any = None,
        alpha: float = 0.05,
    ) -> Subgroups:
        """Tabulate each subgroup's counts, own adjusted effect and absolute difference.

        Parameters
        ----------
        by : str, list of str or array, optional
            Columns or expressions, in the formula or not, each analysed on its own with
            a test of interaction. By default the modifiers. Numbers are cut at the median.
        shrink : bool
            Shrink the estimates towards the overall effect, and show both.
        time : float, optional
            For a survival outcome, when to take the absolute differences.
        alpha : float

        Returns
        -------
        Subgroups
            It prints, and has `plot` and `tidy`.

        Examples
        --------
        >>> from dina import datasets, dina
        >>> trial = datasets.load("indo_rct")
        >>> fit = dina("outcome ~ rx | 1 : risk", trial, "binomial", propensity=0.5)
        >>> fit.subgroups("age >= 50").tidy()["level"].tolist()
        ['', False, True]
        """
        return Subgroups(self._subgroups(by, shrink=shrink, time=time, alpha=alpha))

    def risk_groups(
        self, groups: int = 4, time: Any = None, alpha: float = 0.05
    ) -> Subgroups:
        """Tabulate as `subgroups` does, by held-out risk under the reference arm.

        Parameters
        ----------
        groups : int
            How many groups of equal size to make; the lowest risk comes first.
        time : float, optional
            For a survival outcome, when to take the absolute differences.
        alpha : float
        """
        fits = self._frames("risk_groups()")
        with one_blas_thread():
            by = [by_risk(fits, groups)]
            return Subgroups(subgroups(self._overall, fits, by, time=time, alpha=alpha))

    def screen(self, terms: Any = None) -> pd.DataFrame:
        """Test each of many terms as the only modifier, strongest first.

        Parameters
        ----------
        terms : str or list of str, optional
            Such as ``"age + ns(sbp, 3)"``, in the formula or not; by default all the
            formula's terms. Numbers are not cut.

        Returns
        -------
        DataFrame
            By term, the ``statistic, df, p``, and ``p_adjusted`` for the search.
        """
        with one_blas_thread():
            return screen(self._frames("screen()"), terms)

    def _frames(self, what: str) -> Sequence[Fitted]:
        raise NotImplementedError

    @cached_property
    def _overall(self) -> Model:
        """Give the model with its overall effect; a saved one holds that already."""
        with one_blas_thread():
            return with_overall(self._model, self._fits) if self._fits else self._model

    @cached_property
    def _tested(self) -> Model:
        """Give the model with its score test of heterogeneity, likewise."""
        with one_blas_thread():
            return (
                with_heterogeneity(self._model, self._fits)
                if self._fits
                else self._model
            )

    @property
    def _whole(self) -> Model:
        return replace(self._overall, heterogeneity=self._tested.heterogeneity)

    def _subgroups(self, by: Any, **options: Any) -> SubgroupTable:
        fits = self._frames("A subgroup table or forest plot")
        with one_blas_thread():
            found = groupings([fit.design for fit in fits], by)
            again = imputed_with(fits, ((one.columns, one.codes[0]) for one in found))
            if again is not fits:
                fits, found = again, groupings([fit.design for fit in again], by)
            return subgroups(self._overall, fits, found, **options)
