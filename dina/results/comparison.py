"""The five methods side by side."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from dina.api import fit_methods
from dina.estimation.methods import METHODS, method_names
from dina.estimation.settings import Options
from dina.report import summary
from dina.report.document import Block, Document, Grid
from dina.report.numbers import decimals, fixed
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
        first, ends = models[0], [fit.conf_int().to_numpy() for fit in self.values()]
        rows = []
        for i, (name, estimates) in enumerate(self.params.iterrows()):
            size = (
                estimates.abs().to_numpy()
                if first.withheld
                else ends[0][i, 1:] - ends[0][i, 0]
            )
            places = max(decimals(size) - 1, 2)
            rows.append([str(name), *fixed(estimates, places)])
            if not first.withheld:
                rows.append(
                    ["  95% CI", *(f"[{', '.join(fixed(e[i], places))}]" for e in ends)]
                )
        facts = [fact for fact in first.facts if fact[0] != "Method"]
        failed = [
            f"{model.method} lost {model.estimate.failed} replicates that did not converge."
            for model in models[1:]
            if model.estimate.failed
        ]
        return [
            summary.head(first.question, facts),
            Grid(["", *(model.method for model in models)], rows),
            *summary.notes([*filter(None, [first.withheld]), *failed, *first.notes]),
        ]


def compare(
    formula: str,
    data: Any,
    family: Any = None,
    *,
    methods: Sequence[str] = tuple(METHODS),
    **options: Any,
) -> Comparison:
    """Fit DINA and the paper's comparators on shared folds and nuisance fits.

    Parameters
    ----------
    formula, data, family
        As for `dina`.
    methods : sequence of str
        Any of "dina", "e", "pa-x", "x" and "se".
    **options
        The other arguments of `dina`. The comparators need the refitting bootstrap,
        which all the methods then share.

    Returns
    -------
    Comparison
        It prints the estimates and intervals side by side, has `params` and `tidy`,
        and maps each method's name to its `Results`.

    Examples
    --------
    >>> from dina import simulate
    >>> synthetic = simulate("poisson", 1000)
    >>> both = compare("y ~ treat | x1 : x2", synthetic, "poisson", methods=["dina", "se"])
    >>> list(both.params)
    ['dina', 'se']
    """
    names = method_names(methods)
    fits = fit_methods(formula, data, family, names, Options.of(options, "methods"))
    return Comparison(dict(zip(names, fits, strict=True)))
