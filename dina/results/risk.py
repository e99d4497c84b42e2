"""What `risk_groups` returns."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dina.analyses.subgroups.absolute import ENDS
from dina.analyses.subgroups.risk import PREDICTED, BaselineRisk
from dina.analyses.subgroups.table import SubgroupTable
from dina.analyses.subgroups.variables import Grouping
from dina.analyses.subgroups.windows import in_windows
from dina.design.alike import by_user_row
from dina.errors import DinaError
from dina.numerics.parallel import one_blas_thread
from dina.report.tables import cells
from dina.report.tables.columns import ColumnMaker
from dina.results.tables import Subgroups

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class RiskGroups(Subgroups):
    """A subgroup table by baseline risk, with the performance of its risk model.

    Its `tidy` adds each group's mean ``predicted_risk``, and its bounds ``predicted_lowest`` and
    ``predicted_highest``.

    Attributes
    ----------
    discrimination : float
        The concordance (C statistic) of the held-out predictions with the outcome.
    calibration : Series
        The slope of the outcome on them, on the link scale: ``estimate, se, lower, upper``. It is
        one if they vary as much as they should.
    risk : Series or None
        Each row's predicted risk, mean or rate under the reference arm. Survival needs a time.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("gaussian", 400))
    >>> fit.risk_groups(2).discrimination > 0.5
    True
    """

    def __init__(
        self, table: SubgroupTable, risk: BaselineRisk, grouping: Grouping
    ) -> None:
        self.discrimination, self.calibration = (
            risk.discrimination,
            risk.calibration(table.alpha),
        )
        self._risk, self.risk, rows = risk, None, table.rows.copy()
        if risk.risks is not None:
            self.risk = by_user_row(risk.fit.designs, risk.risks).rename("risk")
            rows[PREDICTED] = np.tile(risk.bounds(grouping), (len(table.pairs), 1))
        (slope,) = cells.intervals(self.calibration[ENDS].to_numpy()[None], 2)
        note = (
            f"In held-out participants the risk model's C statistic is {self.discrimination:.2f}, "
            f"and its calibration slope {slope or 'is not estimable'}."
        )
        super().__init__(replace(table, rows=rows, notes=[*table.notes, ("", note)]))

    def plot_benefit(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the absolute effect against the predicted risk, in overlapping windows.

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
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("gaussian", 400))
        >>> ax = fit.risk_groups().plot_benefit()
        """
        from dina.report.plots.curves import curve, windows_note

        table, risk = self._table, self._risk
        if risk.risks is None or table.measure is None:
            raise DinaError(
                "The plot needs one risk for each row. For survival give risk_groups() a time=; "
                "for an ordinal outcome use marginal_effects(by=)."
            )
        maker = ColumnMaker(table, None)
        scale, baseline = maker.absolute, maker.baseline
        name = f"Predicted {baseline.label[0].lower()}{baseline.label[1:]}"
        columns = [
            pd.Series(baseline.factor * values, name=name) for values in risk.risks
        ]
        with one_blas_thread():
            places, ends = in_windows(
                risk.fit, columns, table.pairs, table.measure, table.alpha
            )
        notes = [windows_note(table.alpha)]
        rug = columns[0].quantile(np.linspace(0.005, 0.995, 100).tolist())
        return curve(
            table.spec,
            ax,
            places.to_frame(),
            scale.factor * ends,
            table.pairs,
            notes,
            rug,
            scale.label,
        )
