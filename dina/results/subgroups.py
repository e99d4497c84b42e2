"""The subgroup analyses of `Results`, and the table that they return."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from dina.analyses import effects
from dina.analyses.fitted import Fitted
from dina.analyses.model import Model
from dina.analyses.screen import screen
from dina.analyses.subgroups import SubgroupTable, subgroups
from dina.analyses.variables import by_risk, groupings
from dina.analyses.variants import Variants, with_overall
from dina.errors import DinaError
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

    def overall(
        self, scale: str = "link", alpha: float = 0.05, *, contrast: Any = None
    ) -> pd.DataFrame:
        """Fit one effect for everyone under the same adjustment: a trial's main result."""
        model = self._whole if self._whole.overall else self._with_overall()
        return effects.overall_effect(model, scale, alpha, contrast)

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
            by, variants = [by_risk(fits, groups)], Variants.of(fits)
            return Subgroups(
                subgroups(self._whole, variants, by, time=time, alpha=alpha)
            )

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
            By term, Wald's ``statistic, df, p``, and ``p_adjusted`` for the search.
        """
        with one_blas_thread():
            return screen(Variants.of(self._frames("screen()")), terms)

    def _frames(self, what: str) -> Sequence[Fitted]:
        raise NotImplementedError

    @cached_property
    def _whole(self) -> Model:
        """Give the model with its overall effect, where that can be had."""
        with suppress(DinaError):
            return self._with_overall()
        return self._model

    def _with_overall(self) -> Model:
        with one_blas_thread():
            return with_overall(self._model, self._frames("overall()"))

    def _subgroups(self, by: Any, **options: Any) -> SubgroupTable:
        with one_blas_thread():
            variants = Variants.of(self._frames("A subgroup table or forest plot"))
            found = groupings(variants.designs, by)
            return subgroups(self._whole, variants, found, **options)
