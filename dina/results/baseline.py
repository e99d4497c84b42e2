"""The table of baseline characteristics that users hold."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from dina.analyses.baseline import Characteristic
from dina.design.design import Design
from dina.report.blocks import Block
from dina.report.document import Analysis
from dina.report.tables import baseline


class BaselineTable(Analysis):
    """A paper's Table 1, from `Results.baseline_table`. It prints, and has every export.

    Examples
    --------
    >>> from dina import datasets, dina
    >>> fit = dina("outcome ~ rx | 1 : age", datasets.load("indo_rct"), "binomial")
    >>> "Age" in fit.baseline_table().as_text()
    True
    """

    def __init__(self, design: Design, described: Sequence[Characteristic]) -> None:
        self._described, self._arms = described, design.arms.labels
        self._blocks = baseline.blocks(design, described)
        self._methods = baseline.sentences(design)

    def _sentences(self) -> Iterable[str]:
        return self._methods

    def blocks(self) -> Sequence[Block]:
        return self._blocks

    def tidy(self) -> pd.DataFrame:
        """Give the table as a data frame, with a row for each number and each factor's level.

        Returns
        -------
        DataFrame
            ``variable, level, smd, smd_weighted``, and for each arm ``n_, missing_, mean_,
            sd_`` and its value. The mean of a level is its share of those with a value.

        Examples
        --------
        >>> from dina import dina, simulate
        >>> fit = dina("y ~ treat | x1 : x2", simulate("gaussian", 200))
        >>> sorted(fit.baseline_table().tidy()["variable"])
        ['x1', 'x2']
        """
        figures = [
            f"{name}_{arm}"
            for arm in self._arms
            for name in ("n", "missing", "mean", "sd")
        ]
        rows = [
            [
                one.name,
                level,
                one.smd[k],
                one.smd_weighted[k],
                *np.c_[
                    one.n[:, k],
                    one.missing,
                    one.mean[:, k],
                    one.sd[:, k] * (np.nan if one.levels else 1),
                ].ravel(),
            ]
            for one in self._described
            for k, level in enumerate(one.levels or [""])
        ]
        return pd.DataFrame(
            rows, columns=["variable", "level", "smd", "smd_weighted", *figures]
        )
