"""The table that `Results.subgroups` and `Results.risk_groups` return."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from dina.analyses.subgroups import SubgroupTable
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
