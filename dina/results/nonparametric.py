"""What `nonparametric` returns."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dina.analyses import calibration, profiles
from dina.analyses.bands import Uncertainty
from dina.analyses.effects import Points, by_arm, labelled
from dina.analyses.fit import Fit
from dina.analyses.frame import FrameFit, spec_of
from dina.analyses.importance import importance
from dina.analyses.measured import is_absolute
from dina.analyses.named import named
from dina.analyses.numbers import percent
from dina.analyses.outcomes import absolute_effects
from dina.analyses.predictor import Effect
from dina.analyses.targeting import targeting
from dina.design.inputs import Column, Contrast, Data, Time, Value
from dina.errors import whole_number
from dina.estimation.flexible.folds import Flexible
from dina.inference.intervals import check_alpha, interval_table
from dina.numerics.parallel import one_blas_thread
from dina.report import flexible as report
from dina.report import summary
from dina.report.blocks import Block
from dina.report.document import Analysis, Document
from dina.results.calibration import Calibration
from dina.results.results import Portable
from dina.results.targeting import Targeting

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Nonparametric(Portable, Analysis):
    """The result of `nonparametric`: a CATE of any shape. Print it to see its summary.

    Attributes
    ----------
    gain : DataFrame
        How much better the fit predicts than a ``constant`` and a ``linear`` effect: the fall in
        out-of-fold deviance per row (``gain``), and its standard error between folds (``se``).

    Examples
    --------
    >>> from dina import nonparametric, simulate
    >>> shape = nonparametric("y ~ treat | x1", simulate("gaussian", 300))
    >>> shape.gain.index.tolist()
    ['constant', 'linear']
    """

    def __init__(
        self,
        rows: FrameFit,
        fit: Flexible,
        described: Sequence[tuple[str, str]],
        notes: Sequence[str],
        methods: Iterable[str],
    ) -> None:
        gains = pd.DataFrame(fit.gains, columns=["constant", "linear"])
        self.gain = pd.DataFrame({"gain": gains.mean(), "se": gains.sem()})
        self._rows, self._design, self._fit = rows, rows.design, fit
        self._header, self._notes, self._methods = described, notes, list(methods)

    @cached_property
    def importance(self) -> pd.DataFrame:
        """How much the fitted effect varies with each modifier, largest first.

        ``spread`` is the standard deviation of the effect, on the link scale, when that term
        alone is resampled. ``share`` is the term's part of the summed variances. Both describe
        the fit; `calibration` tells whether it is more than noise.
        """
        terms = self._design.modifiers.terms
        return importance(self._fit, terms.labels, terms.term_of)

    def predict(
        self,
        newdata: Data | None = None,
        scale: str = "link",
        *,
        contrast: Contrast | None = None,
    ) -> pd.Series | pd.DataFrame:
        """Predict the conditional average treatment effect (CATE) for each row.

        Parameters
        ----------
        newdata : DataFrame or dict of columns, optional
            The rows to predict for; by default the rows of the fit. Only the effect
            modifiers are needed, and a row in which one is missing gives NaN.
        scale : {"link", "ratio"}
            "link" gives mean differences or log ratios, and "ratio" the ratios themselves.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. By default each arm is compared
            with the reference arm.

        Returns
        -------
        Series or DataFrame
            The effect in each row. With several comparisons there is a column for each arm.

        Examples
        --------
        >>> from dina import nonparametric, simulate
        >>> shape = nonparametric("y ~ treat | x1", simulate("gaussian", 300))
        >>> len(shape.predict({"x1": [-0.5, 0.5]}))
        2
        """
        spec, points = spec_of(self._design), self._points(newdata)
        complete = np.isfinite(points.x).all(axis=0)
        tau = np.full((len(spec.arms), len(points.index)), np.nan)
        if complete.any():
            tau[0, complete], tau[1:, complete] = (
                0,
                self._fit.surface(points.x[:, complete]),
            )
        values = np.array([tau[arm] - tau[base] for arm, base in spec.pairs(contrast)])
        return labelled(spec, values, points.index, scale)

    def effects(
        self,
        newdata: Data | None = None,
        scale: str = "link",
        alpha: float = 0.05,
        *,
        time: Time | None = None,
        measure: str = "mean",
        origin: str | None = None,
        contrast: Contrast | None = None,
    ) -> pd.DataFrame:
        """Give each row's effect (its CATE) with an interval.

        The intervals cover on average over the rows: about 95% of the rows' true effects
        lie in their 95% intervals. They cover less often for the rows whose effects are the
        most extreme, so they are no test for any one row.

        Parameters
        ----------
        newdata : DataFrame or dict of columns, optional
            The rows to predict for; by default the rows of the fit. Only the effect
            modifiers are needed, and a row in which one is missing gives NaN.
        scale : {"link", "ratio", "difference"}
            "link" gives mean differences or log ratios. "ratio" gives odds, rate or hazard
            ratios; a standard error is still that of the logarithm. "difference" gives the
            absolute effect, which needs every covariate, as in `Results.effects`.
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.
        time : float, optional
            For a difference in survival, when to take it.
        measure : {"mean", "restricted_mean"}
            What a difference is in, as in `Results.marginal_effects`.
        origin : {"entry", "zero"}, optional
            With delayed entry, when a risk begins, as in `Results.predict_outcome`.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. By default each arm is compared
            with the reference arm.

        Returns
        -------
        DataFrame
            ``estimate, se, lower, upper`` by row; with three or more arms, also ``arm``.

        References
        ----------
        Nychka (1988). Bayesian confidence intervals for smoothing splines. JASA 83.

        Examples
        --------
        >>> from dina import nonparametric, simulate
        >>> shape = nonparametric("y ~ treat | x1", simulate("gaussian", 300))
        >>> shape.effects({"x1": [0.0]}).columns.tolist()
        ['estimate', 'se', 'lower', 'upper']
        """
        if is_absolute(scale, time, measure, origin):
            with one_blas_thread():
                effect = Effect(
                    self._fit.surface,
                    lambda x, pair: self._uncertainty.at(x, pair)[1:],
                    linear=False,
                )
                return absolute_effects(
                    Fit([self._rows]),
                    effect,
                    newdata,
                    time=time,
                    measure=measure,
                    origin=origin,
                    alpha=alpha,
                    contrast=contrast,
                ).drop(columns="p")
        spec, points = spec_of(self._design), self._points(newdata)
        ratio, pairs = spec.is_ratio(scale), spec.pairs(contrast)
        complete, tables = np.isfinite(points.x).all(axis=0), []
        for pair in pairs:
            figures = np.full((3, len(points.index)), np.nan)
            if complete.any():
                with one_blas_thread():
                    figures[:, complete] = self._uncertainty.at(
                        points.x[:, complete], pair
                    )
            table = interval_table(
                figures[0], figures[1], figures[2], alpha, ratio=ratio
            )
            tables.append(table.drop(columns="p").set_axis(points.index))
        return named(by_arm(spec, pairs, tables), spec.effect_name(ratio=ratio))

    def targeting(
        self,
        better: str,
        score: Column | None = None,
        time: Time | None = None,
        alpha: float = 0.05,
        *,
        cost: float = 0,
        against: Column | None = None,
        contrast: Contrast | None = None,
    ) -> Targeting:
        """Estimate the gain from treating first those with the highest predicted benefit.

        Parameters
        ----------
        better : {"lower", "higher"}
            Whether a lower or a higher outcome is the good one. For survival it is said of
            the risk of the event, so it is "lower" for death.
        score : str or array, optional
            Your own priority for each row, as in `Results.targeting`. By default each row's
            benefit is predicted by the flexible effect that was fitted without its fold.
        time : float, optional
            For a survival outcome, when to compare the risks.
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.
        cost : float
            The rule treats where the benefit passes this, and its value is net of it. It is on the
            benefit's scale: 0.02 for two percentage points of risk.
        against : str or array, optional
            Another score. The gains, their area and its test are then those over treating in its
            order, and not at random.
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
        >>> from dina import nonparametric, simulate
        >>> shape = nonparametric("y ~ treat | x1", simulate("gaussian", 300))
        >>> shape.targeting("higher").table.columns.tolist()
        ['share', 'gain', 'lower', 'upper']
        """
        fit, options = Fit([self._rows]), (better, score, time, alpha, contrast)
        with one_blas_thread():
            gains = targeting(fit, *options, self._fit, cost=cost, against=against)
            return Targeting(gains, fit)

    def calibration(self, groups: int = 5, *, alpha: float = 0.05) -> Calibration:
        """Test whether the fitted heterogeneity is real, from out-of-fold predictions.

        The effect is regressed on its prediction (the best linear predictor), and estimated
        within groups of that prediction (sorted group average treatment effects).

        Parameters
        ----------
        groups : int
            How many groups of predicted effect to tabulate, of about equal weight.
        alpha : float
            One minus the level of the intervals.

        Returns
        -------
        Calibration
            With `slope`, `pvalue`, `table` and `plot`.

        References
        ----------
        Chernozhukov, Demirer, Duflo and Fernández-Val (2025). Econometrica 93, 1121-1164.

        Examples
        --------
        >>> from dina import nonparametric, simulate
        >>> shape = nonparametric("y ~ treat | x1", simulate("gaussian", 300))
        >>> list(shape.calibration(3).table.index)
        [1, 2, 3]
        """
        groups, alpha = whole_number("groups", groups, 2), check_alpha(alpha)
        return Calibration(
            spec_of(self._design),
            calibration.slope(self._fit, alpha),
            calibration.by_group(self._fit, groups, alpha),
            alpha,
        )

    def plot(
        self,
        x: str | None = None,
        ax: "Axes | None" = None,
        *,
        at: Mapping[str, Value] | None = None,
        alpha: float = 0.05,
        contrast: Contrast | None = None,
    ) -> "Axes":
        """Draw the effect along one modifier, with the intervals of `effects`.

        Parameters
        ----------
        x : str, optional
            The modifier to draw along. By default the first continuous one, or else the first.
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure is made.
        at : dict, optional
            The values of the other modifiers. By default each is at its median or its
            commonest level.
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. By default each arm is compared
            with the reference arm.

        Returns
        -------
        matplotlib Axes
            The axes that were drawn on.

        Examples
        --------
        >>> from dina import nonparametric, simulate
        >>> shape = nonparametric("y ~ treat | x1", simulate("gaussian", 300))
        >>> ax = shape.plot("x1")
        """
        from dina.report.plots.curves import curve

        spec, grid = spec_of(self._design), profiles.grid(self._design, x, at)
        rows = profiles.as_rows(grid)
        table = self.effects(rows, spec.scale, alpha, contrast=contrast)
        rug = profiles.rug(self._design, grid.columns[0])
        band = f"{percent(alpha)} intervals, which cover on average over the rows"
        return curve(spec, ax, grid, table, spec.pairs(contrast), [band], rug)

    def summary(self) -> Document:
        """Describe the fit, its calibration, the modifiers that matter and the gain.

        Returns
        -------
        Nonparametric
            This object itself, which prints and has `to_docx`, `as_html` and `as_latex`.

        Examples
        --------
        >>> from dina import nonparametric, simulate
        >>> shape = nonparametric("y ~ treat | x1", simulate("gaussian", 300))
        >>> "Calibration" in shape.summary().as_text()
        True
        """
        return self

    def _sentences(self) -> Iterable[str]:
        return self._methods

    def blocks(self) -> Sequence[Block]:
        test = calibration.slope(self._fit, 0.05)
        book, terms = self._design.codebook, self._design.reading.modifiers.terms
        words = {
            ":".join(names): book.term(names)
            for names in ([factor.label for factor in term] for term in terms)
        }
        return [
            summary.head(spec_of(self._design), self._header),
            *report.findings(test, 0.05, self.importance.rename(words), self.gain),
            *summary.notes(self._notes),
        ]

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return Uncertainty.of(self._fit)

    def _points(self, newdata: Data | None) -> Points:
        if newdata is None:
            return Points.of_sample([self._design])
        return Points.of_data(spec_of(self._design), newdata)
