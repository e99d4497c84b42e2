"""What `nonparametric` returns, and its calibration."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from dina.analyses import calibration, profiles
from dina.analyses.bands import Uncertainty
from dina.analyses.effects import Points, by_arm, labelled
from dina.analyses.fitted import Fitted, question_of
from dina.analyses.importance import importance
from dina.analyses.model import Question
from dina.analyses.numbers import percent
from dina.analyses.targeting import targeting
from dina.errors import whole_number
from dina.estimation.flexible.folds import Flexible
from dina.estimation.options import Column
from dina.inference.intervals import check_alpha, interval_table
from dina.numerics.parallel import one_blas_thread
from dina.report import flexible as report
from dina.report import summary
from dina.report.blocks import Block
from dina.report.document import Document
from dina.results.arguments import Contrast, Time
from dina.results.results import Portable
from dina.results.targeting import Targeting

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Slope(float):
    """A number, with its `se` and the `lower` and `upper` ends of its interval."""

    estimate: float
    se: float
    lower: float
    upper: float

    @classmethod
    def of(cls, row: pd.Series) -> Self:
        """Read a row of a table of estimates."""
        slope = cls(row["estimate"])
        for name in ("estimate", "se", "lower", "upper"):
            setattr(slope, name, float(row[name]))
        return slope


class Calibration(Portable, Document):
    """How well a flexible effect predicts the effect in rows that it did not see.

    Attributes
    ----------
    slope : float
        Of the effect on its prediction: 1 if the predictions vary as much as they
        should, 0 if they are noise. It has the attributes ``se``, ``lower`` and
        ``upper``, and is NaN if the predictions do not vary.
    pvalue : float
        One-sided, for a slope of zero. A small value says that the effect varies.
    table : DataFrame
        For each group, lowest first: ``n``, the mean ``predicted`` effect, and the
        ``estimate`` with ``se``, ``lower`` and ``upper``, on the link scale. With three
        or more arms it runs arm by arm, and has a column ``arm``.
    """

    def __init__(
        self, question: Question, test: pd.Series, groups: pd.DataFrame, alpha: float
    ) -> None:
        self.slope, self.pvalue = Slope.of(test), float(test["p"])
        self.table = groups.drop(columns="arm").set_index("group")
        if len(question.arms) > 2:
            self.table["arm"] = [question.arms[arm] for arm in groups["arm"]]
        self._question, self._groups, self._alpha = question, groups, alpha
        self._test = report.slope_in_words(test, alpha)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each group's effect against its prediction, and the line of equality."""
        from dina.report.plots.calibration import calibration

        return calibration(self._groups, self._question, self._test, ax)

    def blocks(self) -> Sequence[Block]:
        lines = [("Calibration", self._test)]
        return [
            summary.head(self._question, lines),
            report.groups(self._groups, self._question, self._alpha),
        ]


class Nonparametric(Portable, Document):
    """An effect of any shape, from `nonparametric`.

    Attributes
    ----------
    gain : DataFrame
        Against a ``constant`` and a ``linear`` effect, the fall in held-out deviance
        for each row (``gain``), and its standard error between folds (``se``).
    """

    def __init__(
        self,
        rows: Fitted,
        fit: Flexible,
        described: Sequence[tuple[str, str]],
        notes: Sequence[str],
    ) -> None:
        gains = pd.DataFrame(fit.gains, columns=["constant", "linear"])
        self.gain = pd.DataFrame({"gain": gains.mean(), "se": gains.sem()})
        self._rows, self._design, self._fit = rows, rows.design, fit
        self._facts, self._notes = described, notes

    @cached_property
    def importance(self) -> pd.DataFrame:
        """How far the fitted effect moves with each modifier, largest first.

        ``spread`` is its standard deviation on the link scale when that term alone is
        drawn afresh, and ``share`` the term's part of the summed variances. They
        describe the fit; `calibration` tells whether it is more than noise.
        """
        terms = self._design.modifiers.terms
        return importance(self._fit, terms.labels, terms.term_of)

    def predict(
        self, newdata: Any = None, scale: str = "link", *, contrast: Any = None
    ) -> pd.Series | pd.DataFrame:
        """Give the effect in each row, as `Results.predict` does."""
        question, points = question_of(self._design), self._points(newdata)
        complete = np.isfinite(points.x).all(axis=0)
        tau = np.full((len(question.arms), len(points.index)), np.nan)
        if complete.any():
            tau[0, complete], tau[1:, complete] = (
                0,
                self._fit.surface(points.x[:, complete]),
            )
        values = np.array(
            [tau[arm] - tau[base] for arm, base in question.pairs(contrast)]
        )
        return labelled(question, values, points.index, scale)

    def effects(
        self,
        newdata: object = None,
        scale: str = "link",
        alpha: float = 0.05,
        *,
        contrast: Contrast | None = None,
    ) -> pd.DataFrame:
        """Give each row's effect (its CATE) with an interval.

        The intervals cover on average over the rows: about 95% of the rows' true effects
        lie in their 95% intervals. They cover less often for the rows whose effects are the
        most extreme, so they are no test for any one row.

        Parameters
        ----------
        newdata : table, optional
            It needs only the modifiers' columns; a row that lacks one gives NaN. By
            default the rows of the fit.
        scale : {"link", "ratio"}
            On the ratio scale, ``se`` stays the standard error of the logarithm.
        alpha : float
            One minus the level of the intervals.
        contrast : pair of arms, optional
            The two arms to compare, the treated one first. By default each arm is compared
            with the reference.

        Returns
        -------
        DataFrame
            ``estimate, se, lower, upper`` by row; with three or more arms, also ``arm``.

        References
        ----------
        Nychka (1988). Bayesian confidence intervals for smoothing splines. JASA 83.

        Examples
        --------
        >>> import dina
        >>> shape = dina.nonparametric("y ~ treat | x1 + x2", dina.simulate("gaussian", 500))
        >>> shape.effects({"x1": [0.0], "x2": [0.5]}).columns.tolist()
        ['estimate', 'se', 'lower', 'upper']
        """
        question, points = question_of(self._design), self._points(newdata)
        ratio, pairs = question.is_ratio(scale), question.pairs(contrast)
        complete, tables = np.isfinite(points.x).all(axis=0), []
        arms = np.eye(len(question.arms))[:, 1:]
        for arm, base in pairs:
            found = np.full((3, len(points.index)), np.nan)
            if complete.any():
                with one_blas_thread():
                    found[:, complete] = self._uncertainty.at(
                        points.x[:, complete], arms[arm] - arms[base]
                    )
            table = interval_table(found[0], found[1], found[2], alpha, ratio=ratio)
            tables.append(table.drop(columns="p").set_axis(points.index))
        return by_arm(question, pairs, tables)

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

        Parameters
        ----------
        better, score, time, alpha, contrast
            As in `Results.targeting`. By default each row's benefit is predicted by the
            flexible effect that left out its fold.

        Returns
        -------
        Targeting
            It prints, and has ``table``, ``area``, ``pvalue``, ``policy`` and ``plot()``.

        Examples
        --------
        >>> import dina
        >>> shape = dina.nonparametric("y ~ treat | x1 + x2", dina.simulate("gaussian", 1000))
        >>> shape.targeting("higher").pvalue < 0.05
        True
        """
        with one_blas_thread():
            return Targeting(
                targeting([self._rows], better, score, time, alpha, contrast, self._fit)
            )

    def calibration(self, groups: int = 5, *, alpha: float = 0.05) -> Calibration:
        """Test whether the shape is real, from each row's held-out prediction.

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

        Examples
        --------
        >>> import dina
        >>> synthetic = dina.simulate("gaussian", 1000)
        >>> check = dina.nonparametric("y ~ treat | x1 + x2", synthetic).calibration(3)
        >>> check.pvalue < 0.05, list(check.table.index)
        (True, [1, 2, 3])
        """
        groups, alpha = whole_number("groups", groups, 2), check_alpha(alpha)
        return Calibration(
            question_of(self._design),
            calibration.slope(self._fit, alpha),
            calibration.by_group(self._fit, groups, alpha),
            alpha,
        )

    def plot(
        self,
        x: str | None = None,
        ax: "Axes | None" = None,
        *,
        at: dict[str, Any] | None = None,
        alpha: float = 0.05,
        contrast: Contrast | None = None,
    ) -> "Axes":
        """Draw the effect along the modifier `x`, with the others typical or as in `at`."""
        from dina.report.plots.curves import curve

        question, grid = question_of(self._design), profiles.grid(self._design, x, at)
        rows = profiles.as_rows(grid)
        table = self.effects(rows, question.scale, alpha, contrast=contrast)
        rug = profiles.rug(self._design, grid.columns[0])
        band = f"{percent(alpha)} intervals, which cover on average over the rows"
        return curve(question, ax, grid, table, question.pairs(contrast), [band], rug)

    def summary(self) -> Document:
        """Describe the fit, its calibration, the modifiers that matter and the gain."""
        return self

    def blocks(self) -> Sequence[Block]:
        test = calibration.slope(self._fit, 0.05)
        book, terms = self._design.codebook, self._design.reading.modifiers.terms
        words = {
            ":".join(names): book.term(names)
            for names in ([factor.label for factor in term] for term in terms)
        }
        return [
            summary.head(question_of(self._design), self._facts),
            *report.findings(test, 0.05, self.importance.rename(words), self.gain),
            *summary.notes(self._notes),
        ]

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return Uncertainty.of(self._fit)

    def _points(self, newdata: object) -> Points:
        if newdata is None:
            return Points.of_sample([self._design])
        return Points.of_data(question_of(self._design), newdata)
