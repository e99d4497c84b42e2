"""Several outcomes of one study in one table."""

from collections.abc import Mapping

from dina.design.inputs import By, Contrast, Time
from dina.errors import DinaError
from dina.report.tables.endpoints import check_same_arms
from dina.results.results import Results
from dina.results.tables import Endpoints


def endpoints(
    fits: Mapping[str, Results],
    time: Time | None = None,
    alpha: float = 0.05,
    *,
    measure: str = "mean",
    contrast: Contrast | None = None,
    by: By | None = None,
) -> Endpoints:
    """Tabulate the overall treatment effect on each of several outcomes of one study.

    Parameters
    ----------
    fits : dict
        Each outcome's `Results`, under the name that its row is to have. All must compare the
        same arms, but their families may differ.
    time : float, optional
        The time at which the survival outcomes' absolute differences are taken.
    alpha : float
        One minus the confidence level: 0.05 gives 95% intervals.
    measure : {"mean", "restricted_mean"}
        For the survival outcomes, whether those differences are in survival probabilities or
        in restricted mean survival times.
    contrast : pair of arms, optional
        The two arms to compare, the treated one first. By default each arm is compared
        with the reference arm.
    by : str, list of str or dict, optional
        Subgroup variables, as in `Results.subgroups`, whose levels are shown under each outcome.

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
        if fit._rows("endpoints()").design.family.timed
    }
    tables = {
        name: fit._subgroups(
            {} if by is None else by,
            alpha=alpha,
            contrast=contrast,
            time=time if name in timed or not timed else None,
            measure=measure if name in timed or not timed else "mean",
        )
        for name, fit in fits.items()
    }
    check_same_arms({repr(name): table for name, table in tables.items()})
    return Endpoints(tables)
