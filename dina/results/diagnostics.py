"""What `Results.diagnostics` returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from dina.report import summary
from dina.report.blocks import Block
from dina.report.document import Document


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Document):
    """The checks of a fit.

    Attributes
    ----------
    table : DataFrame
        For each check its ``value``, whether to ``worry``, and a ``reading`` in words.
    balance : DataFrame
        Each covariate's standardised mean difference from the reference arm,
        ``before`` and ``after`` weighting by the inverse propensity.
    """

    table: pd.DataFrame
    balance: pd.DataFrame

    def blocks(self) -> Sequence[Block]:
        return summary.verdicts(self.table)
