"""The meta-analysis of fitted or saved models."""

from collections.abc import Mapping

from dina.analyses.meta import table
from dina.errors import DinaError
from dina.results.meta import MetaAnalysis
from dina.results.results import Results


def meta_analysis(
    fits: Mapping[str, Results], random: bool = True, alpha: float = 0.05
) -> MetaAnalysis:
    """Pool each coefficient over studies that were fitted apart.

    Saved models hold no rows, so studies that may not share their data can still be pooled.
    Their terms must mean the same: one family, event, reference arm and set of modifiers, with the
    same reference levels, knots, centres and scales. The adjustment may differ.

    Parameters
    ----------
    fits : dict
        Each study's name, and its fit from `dina` or `load`.
    random : bool
        Random effects by REML, with Knapp and Hartung's interval; or else a common effect.
    alpha : float
        One minus the confidence level: 0.05 gives 95% intervals.

    Returns
    -------
    MetaAnalysis
        It prints, and has ``tidy()``, ``by_study``, ``plot(term)`` and ``methods_text()``.

    References
    ----------
    Knapp and Hartung (2003). Improved tests for a random effects meta-regression with a single
    covariate. Statistics in Medicine 22.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fits = {k: dina("y ~ treat | x1", simulate("gaussian", 200, seed=ord(k))) for k in "ABC"}
    >>> meta_analysis(fits).tidy()["term"].tolist()
    ['Intercept', 'x1']
    """
    if not (
        isinstance(fits, Mapping) and all(isinstance(f, Results) for f in fits.values())
    ):
        raise DinaError(
            "meta_analysis() takes a dict of fits by the names of their studies, as in "
            "{'Leeds': fit, 'Lyon': dina.load('lyon.json')}."
        )
    models = {str(name): fit._model for name, fit in fits.items()}
    if len(models) < len(fits):
        raise DinaError("Two studies have names that read the same. Rename one.")
    return MetaAnalysis(table.meta_analysis(models, random=random, alpha=alpha))
