"""What `Results.diagnostics` returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from dina.report import summary
from dina.report.blocks import Block
from dina.report.document import Document


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Document):
    """The result of `Results.diagnostics`. It prints a verdict on each check of the fit.

    Attributes
    ----------
    table : DataFrame
        For each check its ``value``, whether to ``worry``, and a ``reading`` in words.
    balance : DataFrame
        Each covariate's standardised mean difference from the reference arm,
        ``before`` and ``after`` weighting by the inverse propensity.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
    >>> sorted(fit.diagnostics().balance.index)
    ['x1', 'x2']
    """

    table: pd.DataFrame
    balance: pd.DataFrame

    def blocks(self) -> Sequence[Block]:
        return summary.verdicts(self.table)
