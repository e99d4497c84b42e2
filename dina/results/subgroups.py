"""The subgroup analyses of `Results`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dina.analyses import effects
from dina.analyses.fit import Fit
from dina.analyses.hypotheses import with_heterogeneity
from dina.analyses.model import Model
from dina.analyses.subgroups.choice import one_grouping, with_groupings
from dina.analyses.subgroups.estimates import with_overall
from dina.analyses.subgroups.joint import joint_effects
from dina.analyses.subgroups.risk import BaselineRisk
from dina.analyses.subgroups.screen import screen
from dina.analyses.subgroups.table import SubgroupTable, subgroups
from dina.design.inputs import By, Candidates, Column, Contrast, Time
from dina.errors import whole_number
from dina.numerics.parallel import one_blas_thread
from dina.report.manuscript import edited
from dina.report.methods import subgroups as methods
from dina.report.tables import listings
from dina.results.base import ModelAndRows
from dina.results.frames import ResultFrame
from dina.results.interaction import InteractionTable
from dina.results.risk import RiskGroups
from dina.results.tables import Subgroups


@dataclass(frozen=True)
class PlotContext:
    """What a figure can draw on. All but the model is computed only if the figure needs it.

    Attributes
    ----------
    whole
        Gives the model with its overall effect and its test of heterogeneity.
    fit, subgroups
        They need the rows, so a saved model refuses them.
    """

    model: Model
    whole: Callable[[], Model]
    fit: Callable[[], Fit]
    subgroups: Callable[..., SubgroupTable]


class SubgroupAnalyses(ModelAndRows):
    """The methods of `Results` that fit the effect again, along other columns."""

    def overall(
        self,
        scale: str = "link",
        alpha: float = 0.05,
        *,
        contrast: Contrast | None = None,
    ) -> pd.DataFrame:
        """Estimate one effect for everyone, under the same adjustment: a trial's main result.

        The effect is fitted again without modifiers. It is conditional on the covariates, like
        the treatment's coefficient in an adjusted regression.

        Parameters
        ----------
        scale : {"link", "ratio"}
            "link" gives mean differences or log ratios. "ratio" gives odds, rate or hazard
            ratios; a standard error is still that of the logarithm.
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. By default each arm is compared
            with the reference arm.

        Returns
        -------
        DataFrame
            ``estimate, se, lower, upper, p``, with a row for each comparison of arms.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> bool(fit.overall(scale="ratio")["estimate"].item() > 1)
        True
        """
        if not self._overall.overall:
            self._rows("overall()")
        return effects.overall_effect(self._overall, scale, alpha, contrast)

    def subgroups(
        self,
        by: By | None = None,
        shrink: bool = False,
        time: Time | None = None,
        alpha: float = 0.05,
        *,
        measure: str = "mean",
        contrast: Contrast | None = None,
        within: Column | None = None,
    ) -> Subgroups:
        """Make a subgroup table: counts, adjusted effects and tests of interaction.

        The effect is estimated again within the levels of each variable, one variable at a
        time, under the fit's adjustment.

        Parameters
        ----------
        by : str, list of str, dict or array, optional
            Columns or expressions, which need not be in the formula. By default the modifiers.
            Numbers are cut at the median, unless they are declared factors. A dict gives each
            variable its heading, as in ``{"Age": "age >= 65"}``.
        shrink : bool
            Shrink the estimates towards the overall effect, and show them beside the plain
            ones. The shrunk estimates have credible intervals.
        time : float, optional
            For a survival outcome, the time at which absolute differences are taken.
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.
        measure : {"mean", "restricted_mean"}
            What the absolute differences compare: means, risks or survival probabilities; or
            restricted mean survival times up to `time`.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. By default each arm is compared
            with the reference arm.
        within : str or array, optional
            Trials or sites, each of which keeps its own treatment effect, so that only
            comparisons within them count towards an interaction.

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
                within=within,
            )
        )

    def risk_groups(
        self,
        groups: int | Sequence[float] = 4,
        time: Time | None = None,
        alpha: float = 0.05,
        *,
        measure: str = "mean",
        contrast: Contrast | None = None,
    ) -> RiskGroups:
        """Make a subgroup table by predicted baseline risk.

        Rows are ranked by an outcome model that was tuned and fitted without their fold, on all
        the arms together with a constant effect. With a competing event and a `time`, they are
        ranked by their cumulative incidence at that time.

        Parameters
        ----------
        groups : int or list of float
            How many groups of equal size to make; the lowest risk comes first. Or cut-offs of the
            predicted risk under the reference arm, such as ``[0.05, 0.2]``.
        time : float, optional
            For a survival outcome, the time at which absolute differences are taken.
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.
        measure : {"mean", "restricted_mean"}
            What the absolute differences compare: means, risks or survival probabilities; or
            restricted mean survival times up to `time`.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. By default each arm is compared
            with the reference arm.

        Returns
        -------
        RiskGroups
            A subgroup table, with ``discrimination``, ``calibration`` and ``plot_benefit()``.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> len(fit.risk_groups(2).tidy())  # The overall effect, and the two groups.
        3
        """
        fit = self._each_observation("risk_groups()")
        if not np.ndim(groups):
            # Before the folds are fitted, which takes long.
            whole_number("groups", groups, 2)
        with one_blas_thread():
            risk = BaselineRisk.of(fit, time)
            grouping = risk.grouping(groups)
            table = subgroups(
                self._overall,
                fit,
                [grouping],
                time=time,
                alpha=alpha,
                measure=measure,
                contrast=contrast,
                baseline=True,
            )
            first = methods.of_risk_groups(risk, groups, len(grouping.levels))
            return RiskGroups(methods.described(table, fit, first), risk, grouping)

    def interaction(
        self, by: By, time: Time | None = None, alpha: float = 0.05
    ) -> InteractionTable:
        """Tabulate the treatment and one variable together, as Knol and VanderWeele advise.

        It has every cell against one reference, the effect within each level, the ratio of those
        ratios, and the relative excess risk due to interaction (RERI). The levels share a baseline
        hazard or cut-points here, since they are compared with each other. The variable's own
        effect rests on the outcome model, and is causal only if its confounders are in it.

        Parameters
        ----------
        by : str, dict or array
            One variable, as in `subgroups`. Its first level is the reference.
        time : float, optional
            For a survival outcome, the time at which the absolute interaction is taken.
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.

        Returns
        -------
        InteractionTable
            It prints, and has ``reri``, ``tidy`` and the exports.

        References
        ----------
        Knol and VanderWeele (2012). Recommendations for presenting analyses of effect
        modification and interaction. International Journal of Epidemiology 41.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | 1 : x2", simulate("binomial", 400), "binomial")
        >>> list(fit.interaction("x1 > 0").reri)
        ['estimate', 'se', 'lower', 'upper', 'p']
        """
        with one_blas_thread():
            fit, variable = one_grouping(
                self._rows("interaction()"), by, "interaction()"
            )
            joint = joint_effects(fit, variable, time, alpha)
            return InteractionTable(joint, methods.of_interaction(joint, fit))

    def screen(
        self, terms: Candidates | None = None, *, within: Column | None = None
    ) -> ResultFrame:
        """Screen candidate effect modifiers, by testing each as the only one.

        Parameters
        ----------
        terms : str or list of str, optional
            The candidates, such as ``"age + ns(sbp, 3)"``, which need not be in the formula. By
            default all the formula's terms. Numbers are not cut into groups.
        within : str or array, optional
            Trials or sites, each of which keeps its own treatment effect, so that only
            comparisons within them count towards an interaction.

        Returns
        -------
        ResultFrame
            For each term, strongest first, the test of interaction (``statistic, df, p``) and
            ``p_adjusted``, which allows for the number of terms that were tested.

        References
        ----------
        Westfall and Young (1993). Resampling-Based Multiple Testing. Wiley.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
        >>> sorted(fit.screen("x1 + x3").index)
        ['x1', 'x3']
        """
        with one_blas_thread():
            tested = screen(self._rows("screen()"), terms, within)
        return ResultFrame.of(
            tested.table, listings.of_screen(tested), methods.of_screen(tested)
        )

    @cached_property
    def _overall(self) -> Model:
        """Give the model with its overall effect; a saved one holds that already."""
        with one_blas_thread():
            return with_overall(self._model, self._fit) if self._fit else self._model

    @cached_property
    def _tested(self) -> Model:
        """Give the model with its score test of heterogeneity, likewise."""
        with one_blas_thread():
            return (
                with_heterogeneity(self._model, self._fit) if self._fit else self._model
            )

    @property
    def _whole(self) -> Model:
        return replace(self._overall, heterogeneity=self._tested.heterogeneity)

    def _plot_context(self, what: str) -> PlotContext:
        return PlotContext(
            self._model,
            lambda: self._whole,
            lambda: self._rows(what),
            self._subgroups,
        )

    def _subgroups(
        self, by: By | None, *, manuscript: bool = False, **options: Any
    ) -> SubgroupTable:
        with one_blas_thread():
            fit, variables = with_groupings(
                self._rows("A subgroup table or forest plot"), by
            )
            if manuscript:
                variables = list(map(edited, variables))
            table = subgroups(self._overall, fit, variables, **options)
            return methods.described(table, fit)
