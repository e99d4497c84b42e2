"""Several methods side by side."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from dina.analyses.overview import overview
from dina.report import summary
from dina.report.blocks import Block
from dina.report.document import Document
from dina.results.results import Results


class Comparison(Document, Mapping[str, Results]):
    """The result of `compare`: a mapping from each method's name to its `Results`.

    It prints the methods' coefficients and intervals side by side.

    Examples
    --------
    >>> from dina import compare, simulate
    >>> both = compare("y ~ treat | x1", simulate(n=300), methods=["dina", "regression"])
    >>> both["regression"].cov_type
    'model'
    """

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
        """The coefficients of the treatment effect, with one column for each method."""
        return pd.DataFrame({name: fit.params for name, fit in self.items()})

    def tidy(self, exponentiate: bool = False, alpha: float = 0.05) -> pd.DataFrame:
        """Stack the methods' tables of coefficients into one data frame.

        Parameters
        ----------
        exponentiate : bool
            Give ratios in place of their logarithms. ``se`` stays that of the logarithm.
        alpha : float
            One minus the confidence level: 0.05 gives 95% intervals.

        Returns
        -------
        DataFrame
            The columns of `Results.tidy`, and ``method``.

        Examples
        --------
        >>> from dina import compare, simulate
        >>> both = compare("y ~ treat | x1", simulate(n=300), methods=["dina", "regression"])
        >>> both.tidy()["method"].tolist()
        ['dina', 'dina', 'regression', 'regression']
        """
        tables = [
            fit.tidy(exponentiate, alpha).assign(method=name)
            for name, fit in self.items()
        ]
        return pd.concat(tables, ignore_index=True)

    def summary(self) -> Document:
        """Give the table of each method's estimates and 95% intervals.

        Returns
        -------
        Comparison
            This object itself, which prints and has `to_docx`, `as_html` and `as_latex`.

        Examples
        --------
        >>> from dina import compare, simulate
        >>> both = compare("y ~ treat | x1", simulate(n=300), methods=["dina", "regression"])
        >>> "Intercept" in both.summary().as_text()
        True
        """
        return self

    def blocks(self) -> Sequence[Block]:
        models = [fit._model for fit in self.values()]
        failed = [
            f"{model.method} lost {model.estimate.failed} bootstrap replicates that did not "
            "converge."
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
