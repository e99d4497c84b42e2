"""Several outcomes of one study in one table."""

from collections.abc import Mapping
from typing import Any

from dina.analyses.subgroups.table import SubgroupTable
from dina.errors import DinaError
from dina.families.variables import Label
from dina.report.tables.subgroups import comparison
from dina.results.results import Results
from dina.results.tables import Endpoints


def endpoints(
    fits: Mapping[str, Results],
    time: Any = None,
    alpha: float = 0.05,
    *,
    measure: str = "mean",
    contrast: Any = None,
) -> Endpoints:
    """Tabulate the overall effect of each of several fits, as a trial's outcomes are.

    Parameters
    ----------
    fits : dict
        Each outcome's `Results`, under the name that its row is to have. All compare the
        same arms, but their families may differ.
    time : float, optional
        When to take the absolute differences of the survival outcomes.
    alpha : float
    measure : {"mean", "restricted_mean"}
        For the survival outcomes, as in `Results.marginal_effects`.
    contrast : pair of arms, optional

    Returns
    -------
    Endpoints
        Like a subgroup table it prints, and has `plot`, `tidy` and `to_docx`.

    Examples
    --------
    >>> from dina import datasets, dina
    >>> nhefs = datasets.load("nhefs")
    >>> death = dina("death ~ qsmk | 1 : age + sex", nhefs, "binomial")
    >>> weight = dina("wt82_71 ~ qsmk | 1 : age + sex", nhefs)
    >>> endpoints({"Death": death, "Weight gain": weight}).tidy()["measure"].tolist()
    ['log odds ratio', 'mean difference']
    """
    named = isinstance(fits, Mapping) and all(isinstance(name, str) for name in fits)
    if not (named and fits and all(isinstance(fit, Results) for fit in fits.values())):
        raise DinaError(
            "endpoints() takes a dict of fits by the names of their rows, as in "
            "{'Death': fit, 'Stroke': other}."
        )
    timed = {
        name
        for name, fit in fits.items()
        if fit._frames("endpoints()")[0].design.sample.outcome.time is not None
    }
    survival = {"time": time, "measure": measure}
    tables = {
        name: fit._subgroups(
            {},
            alpha=alpha,
            contrast=contrast,
            **(survival if name in timed or not timed else {}),
        )
        for name, fit in fits.items()
    }
    (first, expected), *others = tables.items()
    for name, table in others:
        if _arms(table) != _arms(expected) and comparison(table) != comparison(
            expected
        ):
            raise DinaError(
                f"{first!r} compares {comparison(expected)}, but {name!r} {comparison(table)}. "
                "Give the fits the same treatment and reference, or choose arms with contrast=."
            )
    return Endpoints(tables)


def _arms(table: SubgroupTable) -> tuple[str, list[Label]]:
    question = table.question
    return question.treatment, [
        question.arms[arm] for pair in table.pairs for arm in pair
    ]
