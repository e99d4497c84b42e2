"""Several methods side by side."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from dina.analyses.overview import overview
from dina.report import summary
from dina.report.blocks import Block
from dina.report.document import Document
from dina.results.results import Results


class Comparison(Document, Mapping[str, Results]):
    """Each method's `Results` by name. It prints as one table."""

    def __init__(self, fits: dict[str, Results]) -> None:
        self._fits = fits

    def __getitem__(self, method: str) -> Results:
        return self._fits[str(method).casefold()]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients, with one column for each method."""
        return pd.DataFrame({name: fit.params for name, fit in self.items()})

    def tidy(self, exponentiate: bool = False, alpha: float = 0.05) -> pd.DataFrame:
        """Stack the methods' tidy tables, with a column ``method``."""
        tables = [
            fit.tidy(exponentiate, alpha).assign(method=name)
            for name, fit in self.items()
        ]
        return pd.concat(tables, ignore_index=True)

    def summary(self) -> Document:
        """Give the table of estimates and 95% intervals."""
        return self

    def blocks(self) -> Sequence[Block]:
        models = [fit._model for fit in self.values()]
        failed = [
            f"{model.method} lost {model.estimate.failed} replicates that did not converge."
            for model in models[1:]
            if model.estimate.failed
        ]
        kinds = [
            f"{model.method}'s intervals: {dict(model.header)['Intervals']}."
            for model in models[1:]
            if model.inference != models[0].inference
        ]
        return summary.side_by_side(
            {m.method: overview(m, 0.05) for m in models}, [*kinds, *failed]
        )
