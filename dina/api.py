"""The main call."""

from collections.abc import Sequence
from typing import Any

from dina.analyses.fitted import Fitted
from dina.estimation.pipeline import fit_effect, fit_nuisances, prepare
from dina.estimation.settings import Options
from dina.inference.covariance import estimates
from dina.numerics.parallel import one_blas_thread
from dina.results.results import Results


def dina(
    formula: str,
    data: Any,
    family: Any = None,
    *,
    method: str = "dina",
    learner: Any = "gam",
    propensity: Any = None,
    reference: Any = None,
    weights: Any = None,
    cluster: Any = None,
    folds: Any = "auto",
    repeats: int | str = "auto",
    pool: bool = True,
    refine: bool = True,
    penalty: str | tuple[str, float] | None = None,
    inference: str = "auto",
    n_boot: int = 200,
    missing: str = "drop",
    seed: int | None = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **misspelt: Any,
) -> Results:
    """Estimate how a treatment's effect varies, on the scale of the outcome's link.

    Parameters
    ----------
    formula : str
        ``outcome ~ treatment | effect modifiers : nuisance terms``. The modifiers
        always join the nuisance terms; ``1`` is a constant effect, and ``.`` every
        other column.
    data : DataFrame, Arrow table or dict of columns
        From pandas or polars. It is never changed.
    family : str or family, optional
        "gaussian", "binomial", "poisson" or "cox", or an object such as `Cox`. By
        default Cox for ``Surv()``, binomial for ``cbind()``, and else Gaussian.
    method : {"dina", "e", "pa-x", "x", "se"}
        DINA, or one of the paper's comparators.
    learner : str or scikit-learn estimator
        The outcome model: "gam", "glm", "forest", "boosting" or "stack".
    propensity : optional
        A learner, by default the named `learner`, or "gam" beside an estimator. Or the
        known probabilities: a number, a dict by arm, a column name or an array.
    reference : optional
        The control arm. By default a Categorical's first level, else a label such as
        "placebo", else the lowest.
    weights, cluster : str or array, optional
        Sampling weights, and groups of rows that are not independent.
    folds : int, str or array
        A number of stratified folds, or each row's fold.
    repeats : int or "auto"
        Splits to average; "auto" takes several in small samples.
    pool : bool
        Solve one step two on all the rows, and not one for each fold.
    refine : bool
        Feed the fitted effect back into the nuisances until it is stable.
    penalty : {"ridge", "lasso"} or (name, strength), optional
        Shrink the modifiers. Intervals are then withheld.
    inference : {"auto", "bootstrap", "multiplier", "sandwich", "none"}
        "auto" refits everything in each replicate if the learners are "gam" or "glm"
        and the problem is small, and else uses multipliers.
    n_boot : int
        Bootstrap replicates.
    missing : {"drop", "raise"}
        What to do with rows that lack a value in a column in use.
    seed : int or None
        The same seed gives the same result, whatever `n_jobs`.
    n_jobs : int, optional
        Workers, in joblib's meaning.
    progress : bool, optional
        By default a bar shows on a terminal or in a notebook after two seconds.
    **misspelt
        Refused, with the nearest option's name.

    Returns
    -------
    Results

    Raises
    ------
    DinaError
        For any input that cannot be fitted, or read in only one way.

    Examples
    --------
    >>> from dina import datasets
    >>> trial = datasets.load("indo_rct")
    >>> fit = dina("outcome ~ rx | risk : age", trial, "binomial", propensity=0.5)
    >>> fit.params.index.tolist()
    ['Intercept', 'risk']
    >>> bool(fit.average_effect(scale="ratio")["upper"].item() < 1)
    True
    """
    given = {name: value for name, value in locals().items() if name in Options.names()}
    options = Options.of(given | misspelt, "method")
    return fit_methods(formula, data, family, [method], options)[0]


def fit_methods(
    formula: str, data: Any, family: Any, methods: Sequence[str], options: Options
) -> list[Results]:
    """Run the steps of the estimator, with one set of nuisances for all the methods."""
    with one_blas_thread():
        study = prepare(formula, data, family, methods, options)
        splits = fit_nuisances(study)
        solved = [fit_effect(study, splits, method) for method in study.plan.methods]
        found = estimates(solved, splits, study.plan, study.runner, study.notes)
        fits = [Fitted.of(study, splits, effects) for effects in solved]
        return [
            Results(fitted.model(estimate, study.notes), fitted)
            for fitted, estimate in zip(fits, found, strict=True)
        ]
