"""What `Nonparametric.calibration` returns."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Self

import pandas as pd

from dina.analyses.model import EffectSpec
from dina.report import flexible as report
from dina.report import summary
from dina.report.blocks import Block
from dina.report.document import Analysis
from dina.report.methods.benefit import of_calibration
from dina.results.results import Portable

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


class Calibration(Portable, Analysis):
    """How well a flexible effect predicts the treatment effect in rows that it did not see.

    Attributes
    ----------
    slope : float
        The calibration slope of the effect on its out-of-fold prediction: 1 if the predictions
        vary as much as they should, 0 if they are noise. It has the attributes ``se``,
        ``lower`` and ``upper``, and is NaN if the predictions do not vary.
    pvalue : float
        One-sided, for a slope of zero. A small value says that the effect varies.
    table : DataFrame
        For each group of predicted effect, lowest first: ``n``, the mean ``predicted`` effect,
        and the ``estimate`` with ``se``, ``lower`` and ``upper``, on the link scale. With three
        or more arms it lists one arm after another, and has a column ``arm``.

    Examples
    --------
    >>> from dina import nonparametric, simulate
    >>> shape = nonparametric("y ~ treat | x1", simulate("gaussian", 300))
    >>> bool(shape.calibration().slope > 0)
    True
    """

    def __init__(
        self, spec: EffectSpec, test: pd.Series, groups: pd.DataFrame, alpha: float
    ) -> None:
        self.slope, self.pvalue = Slope.of(test), float(test["p"])
        self.table = groups.drop(columns="arm").set_index("group")
        if len(spec.arms) > 2:
            self.table["arm"] = [spec.arms[arm] for arm in groups["arm"]]
        self._question, self._groups, self._alpha = spec, groups, alpha
        self._test = report.slope_in_words(test, alpha)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each group's estimated effect against its prediction, with the line of equality.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib Axes
            The axes that were drawn on.

        Examples
        --------
        >>> from dina import nonparametric, simulate
        >>> shape = nonparametric("y ~ treat | x1", simulate("gaussian", 300))
        >>> ax = shape.calibration(3).plot()
        """
        from dina.report.plots.calibration import calibration

        return calibration(self._groups, self._question, self._test, ax)

    def _sentences(self) -> Iterable[str]:
        return of_calibration(self._groups["group"].nunique())

    def blocks(self) -> Sequence[Block]:
        lines = [("Calibration", self._test)]
        return [
            summary.head(self._question, lines),
            report.groups(self._groups, self._question, self._alpha),
        ]
