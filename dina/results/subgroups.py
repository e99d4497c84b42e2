"""The subgroup analyses of `Results`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from dina.analyses import effects
from dina.analyses.auxiliary import imputed_with
from dina.analyses.fitted import Fitted
from dina.analyses.hypotheses import with_heterogeneity
from dina.analyses.model import Model
from dina.analyses.subgroups.estimates import with_overall
from dina.analyses.subgroups.risk import by_risk
from dina.analyses.subgroups.screen import screen
from dina.analyses.subgroups.search import search
from dina.analyses.subgroups.table import SubgroupTable, subgroups
from dina.analyses.subgroups.variables import groupings
from dina.analyses.targeting import targeting
from dina.estimation.options import Column
from dina.numerics.parallel import one_blas_thread
from dina.results.arguments import Contrast, Time
from dina.results.tables import Subgroups
from dina.results.targeting import Search, Targeting


@dataclass(frozen=True)
class Subject:
    """A model, and what needs its rows for a figure that asks; a saved model refuses.

    Attributes
    ----------
    whole
        Gives the model with its overall effect and its test of heterogeneity.
    """

    model: Model
    whole: Callable[[], Model]
    frames: Callable[[], Sequence[Fitted]]
    subgroups: Callable[..., SubgroupTable]

    def rows(self) -> Fitted:
        """Give the fit to the first frame."""
        return self.frames()[0]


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
        *,
        measure: str = "mean",
        contrast: Any = None,
    ) -> Subgroups:
        """Tabulate each subgroup's counts, own adjusted effect and absolute difference.

        Parameters
        ----------
        by : str, list of str, dict or array, optional
            Columns or expressions, in the formula or not, each analysed on its own with
            a test of interaction. By default the modifiers. Numbers are cut at the median,
            unless they are declared factors. A dict gives each variable its heading, as in
            ``{"Age": "age >= 65"}``.
        shrink : bool
            Shrink the estimates towards the overall effect, and show both.
        time : float, optional
            For a survival outcome, when to take the absolute differences.
        alpha : float
        measure : {"mean", "restricted_mean"}
            What the absolute differences are of, as in `marginal_effects`.
        contrast : pair of arms, optional

        Returns
        -------
        Subgroups
            It prints, and has `plot`, `tidy` and `to_docx`.

        Examples
        --------
        >>> from dina import datasets, dina
        >>> trial = datasets.load("indo_rct")
        >>> fit = dina("outcome ~ rx | 1 : risk", trial, "binomial", propensity=0.5)
        >>> fit.subgroups("age >= 50").tidy()["level"].tolist()
        ['', False, True]
        """
        return Subgroups(
            self._subgroups(
                by,
                shrink=shrink,
                time=time,
                alpha=alpha,
                measure=measure,
                contrast=contrast,
            )
        )

    def risk_groups(
        self,
        groups: int = 4,
        time: Any = None,
        alpha: float = 0.05,
        *,
        measure: str = "mean",
        contrast: Any = None,
    ) -> Subgroups:
        """Tabulate as `subgroups` does, by held-out risk under the reference arm.

        Parameters
        ----------
        groups : int
            How many groups of equal size to make; the lowest risk comes first.
        time : float, optional
            For a survival outcome, when to take the absolute differences.
        alpha : float
        measure : {"mean", "restricted_mean"}
            What the absolute differences are of, as in `marginal_effects`.
        contrast : pair of arms, optional
        """
        fits = self._frames("risk_groups()")
        with one_blas_thread():
            by = [by_risk(fits, groups)]
            return Subgroups(
                subgroups(
                    self._overall,
                    fits,
                    by,
                    time=time,
                    alpha=alpha,
                    measure=measure,
                    contrast=contrast,
                    baseline=True,
                )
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
            By term, the ``statistic, df, p``, and ``p_adjusted`` for the search.
        """
        with one_blas_thread():
            return screen(self._frames("screen()"), terms)

    def search(
        self,
        terms: str | Sequence[str] | None = None,
        depth: int = 2,
        min_size: float = 0.1,
        time: Time | None = None,
        alpha: float = 0.05,
        *,
        contrast: Contrast | None = None,
    ) -> Search:
        """Find the subgroup whose effect differs most from the others', allowing for the search.

        It looks through every rule of one or two cuts, such as ``age > 65 & sex == 'male'``,
        on the scale of the link. No rows are set aside, and the result does not depend on
        the seed.

        Parameters
        ----------
        terms : str or list of str, optional
            The candidate variables, in the formula or not; by default all the formula's terms.
        depth : {2, 1}
            The most cuts in a rule.
        min_size : float
            The least share of the rows in the subgroup, and in the rest.
        time : float, optional
            For a survival outcome, when to take the table's absolute differences.
        alpha : float
            One minus the confidence level, and the level at which a subgroup counts as found.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. It is needed with three or more.

        Returns
        -------
        Search
            It prints its verdict and table, and has ``pvalue``, ``rule``, ``members``,
            ``table``, ``stability`` and ``variables``.

        References
        ----------
        Guo and He (2021). Inference on selected subgroups in clinical trials. JASA 116.

        Examples
        --------
        >>> from dina import datasets, dina
        >>> trial = datasets.load("indo_rct")
        >>> fit = dina("outcome ~ rx | 1 : age + risk + gender", trial, "binomial")
        >>> fit.search().pvalue < 0.05
        False
        """
        fits = self._frames("search()")
        with one_blas_thread():
            return Search(
                search(
                    self._overall, fits, terms, depth, min_size, time, alpha, contrast
                )
            )

    def targeting(
        self,
        better: str,
        score: Column | None = None,
        time: Time | None = None,
        alpha: float = 0.05,
        *,
        contrast: Contrast | None = None,
    ) -> Targeting:
        """Estimate the gain from treating first those with the highest predicted benefit.

        The benefit is absolute: a difference in means or in risks. So even under a constant
        odds or hazard ratio there is a gain from treating those at high risk.

        Parameters
        ----------
        better : {"lower", "higher"}
            Whether a lower or a higher outcome is the good one. For survival it is said of
            the risk of the event, so it is "lower" for death.
        score : str or array, optional
            Your own priority for each row, as a column, an expression or an array; higher is
            treated first. It must not have been fitted to these outcomes. By default each
            row's benefit is predicted by this model, refitted without the row's fold.
        time : float, optional
            For a survival outcome, when to compare the risks.
        alpha : float
            One minus the confidence level.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. It is needed with three or more.

        Returns
        -------
        Targeting
            It prints, and has ``table``, ``area``, ``pvalue``, ``policy`` and ``plot()``.

        References
        ----------
        Yadlowsky, Fleming, Shah, Brunskill and Wager (2025). Evaluating treatment
        prioritization rules via rank-weighted average treatment effects. JASA 120.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 + x2 + x3", simulate("gaussian", 1000))
        >>> fit.targeting("higher").pvalue < 0.05
        True
        """
        fits = self._frames("targeting()")
        with one_blas_thread():
            return Targeting(targeting(fits, better, score, time, alpha, contrast))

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

    def _subject(self, what: str) -> Subject:
        return Subject(
            self._model,
            lambda: self._whole,
            lambda: self._frames(what),
            self._subgroups,
        )

    def _subgroups(self, by: Any, **options: Any) -> SubgroupTable:
        fits = self._frames("A subgroup table or forest plot")
        with one_blas_thread():
            found = groupings([fit.design for fit in fits], by)
            again = imputed_with(fits, ((one.columns, one.codes[0]) for one in found))
            if again is not fits:
                fits, found = again, groupings([fit.design for fit in again], by)
            return subgroups(self._overall, fits, found, **options)
