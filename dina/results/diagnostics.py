"""What `Results.diagnostics` returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from dina.report import summary
from dina.report.blocks import Block
from dina.report.document import Analysis
from dina.report.methods.fit import of_checks


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Analysis):
    """The result of `Results.diagnostics`. It prints a verdict on each check of the fit.

    Attributes
    ----------
    table : DataFrame
        For each check its ``value``, whether to ``worry``, and a ``reading`` in words.
    balance : DataFrame
        Each covariate's standardised mean difference from the reference arm,
        ``before`` and ``after`` weighting by the inverse propensity.
    weights : DataFrame
        For each set of weights (treatment, censoring, dropout, population) and each ``arm``: the
        number of people ``n``, its ``effective`` size, and the ``smallest`` and ``largest``
        weight over their mean.
    balances : dict of DataFrame
        Such a table of balance for each set. The last three compare the weighted rows with all
        those that they represent.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
    >>> sorted(fit.diagnostics().balance.index)
    ['x1', 'x2']
    """

    table: pd.DataFrame
    balance: pd.DataFrame
    weights: pd.DataFrame
    balances: dict[str, pd.DataFrame]
    _made: Sequence[str] = ()

    def _sentences(self) -> Iterable[str]:
        return of_checks(self._made)

    def blocks(self) -> Sequence[Block]:
        return summary.verdicts(self.table)
