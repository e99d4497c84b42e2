"""The entry points, each as its list of steps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack

import pandas as pd

from dina.analyses import header
from dina.analyses.fitted import Fitted
from dina.analyses.sensitivity import chance_of_staying, recovery
from dina.errors import choose, whole_number
from dina.estimation.algorithm import step_one
from dina.estimation.flexible.fit import effect_learners, flexible_step_two
from dina.estimation.imputed import prepare_each
from dina.estimation.methods import METHODS, method_names
from dina.estimation.options import (
    Column,
    EstimateKeywords,
    Estimator,
    Keywords,
    NuisanceKeywords,
    Options,
    spelled_out,
)
from dina.estimation.study import prepare
from dina.fitting import fit_methods
from dina.numerics.parallel import one_blas_thread
from dina.results.comparison import Comparison
from dina.results.nonparametric import Nonparametric
from dina.results.results import Results

_PAPER = ("dina", "e", "pa-x", "x", "se")


@spelled_out(Keywords)
def dina(
    formula: str,
    data: object,
    family: object = None,
    *,
    method: str = "dina",
    **options: Unpack[Keywords],
) -> Results:
    """Estimate how a treatment's effect varies, on the scale of the outcome's link.

    Parameters
    ----------
    formula : str
        ``outcome ~ treatment | effect modifiers : nuisance terms``. The modifiers
        always join the nuisance terms; ``1`` is a constant effect, and ``.`` every
        other column.
    data : DataFrame, Arrow table, dict of columns, or a list of them
        From pandas or polars. It is never changed. A list holds imputed frames, whose
        results are pooled by Rubin's rules.
    family : str or family, optional
        "gaussian", "binomial", "poisson" or "cox", or an object such as `Cox`;
        "quasibinomial" takes fractions. By
        default Cox for ``Surv()``, binomial for ``cbind()``, and else Gaussian.
    method : {"dina", "e", "pa-x", "x", "se", "regression"}
        DINA; one of the paper's comparators; or the conventional ``glm`` or ``coxph``
        with treatment interactions, and its usual standard errors.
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
    id : str or array, optional
        Marks the rows of one person, as in ``Surv(start, stop, event)``. It is the
        cluster unless one is given.
    folds : "auto", int, str, array or splitter
        "auto" fits the nuisances once, to all the rows, if the learners are "gam" or "glm"
        and `repeats` and `pool` are left alone, and else takes five folds. Or a number
        of stratified folds, or each row's fold.
    repeats : int or "auto"
        Splits into folds to average; "auto" takes several in small samples. At most
        10,000.
    pool : bool
        Solve one step two on all the rows, and not one for each fold.
    refine : bool
        Feed the fitted effect back into the nuisances until it is stable.
    penalty : {"ridge", "lasso"} or (name, strength), optional
        Shrink the modifiers. Intervals are then withheld.
    inference : {"auto", "bootstrap", "multiplier", "sandwich", "none"}
        "auto" takes the leverage-corrected sandwich; for a comparator, the refitting
        bootstrap. Any fit gives the latter by ``conf_int(method="bootstrap")``.
    n_boot : int
        Bootstrap replicates, at most 1,000,000.
    missing : {"drop", "impute", "raise"}
        What to do with rows that lack a value in a column in use. "impute" fills the
        covariates in 20 frames, and drops the rows that lack anything else.
    seed : int or None
        The same seed gives the same result, whatever `n_jobs`.
    n_jobs : int, optional
        Workers, in joblib's meaning.
    progress : bool, optional
        By default a bar shows on a terminal or in a notebook after two seconds.
    labels : dict, optional
        The words in which summaries, tables and plots show a column or an expression,
        as in ``{"sbp": "Systolic pressure"}``. They are laid over the frame's own
        ``attrs["variable_labels"]``, and change neither `params` nor `tidy`.
    value_labels : dict of dicts, optional
        Likewise for values, as in ``{"sex": {"F": "Female"}}``, over
        ``attrs["value_labels"]``.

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
    given, names = Options.of(options, dina), [choose("method", method, METHODS)]
    with one_blas_thread():
        studies = prepare_each(formula, data, family, names, given)
        (fit,) = fit_methods(studies)
    return Results(*fit)


@spelled_out(Keywords)
def compare(
    formula: str,
    data: object,
    family: object = None,
    *,
    methods: Sequence[str] = _PAPER,
    **options: Unpack[Keywords],
) -> Comparison:
    """Fit DINA and the paper's comparators on shared folds and nuisance fits.

    Parameters
    ----------
    formula, data, family
        As for `dina`.
    methods : sequence of str
        Any of "dina", "e", "pa-x", "x", "se" and "regression".
    **options
        The other arguments of `dina`. The comparators need the refitting bootstrap,
        which all the methods but the regression then share.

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
    given, names = Options.of(options, compare), method_names(methods)
    with one_blas_thread():
        studies = prepare_each(formula, data, family, names, given)
        fits = [Results(*fit) for fit in fit_methods(studies)]
    return Comparison(dict(zip(names, fits, strict=True)))


@spelled_out(NuisanceKeywords)
def nonparametric(
    formula: str,
    data: object,
    family: object = None,
    *,
    effect: str | Estimator = "adaptive",
    **options: Unpack[NuisanceKeywords],
) -> Nonparametric:
    """Estimate an effect of any shape in the modifiers, from DINA's likelihood.

    Parameters
    ----------
    formula, data, family
        As for `dina`.
    effect : {"adaptive", "boosting", "local"} or scikit-learn regressor
        "adaptive" blends a constant, a sparse line, splines, products and trees by their
        held-out likelihood. The others are fitted to the Newton working responses. A
        regressor must take sample weights, and sees the modifiers standardised. "local"
        is local linear regression, which suits one or two modifiers.
    **options
        The arguments of `dina` that concern the data and the nuisances.

    Returns
    -------
    Nonparametric
        With `predict`, `plot`, `calibration`, `importance`, `summary` and the held-out
        `gain`.
    """
    given = Options.of(options, nonparametric)
    with one_blas_thread():
        study = prepare(
            formula, data, family, ["dina"], given, one_split=True, shrinks=True
        )
        study = replace(study, plan=replace(study.plan, in_sample=False))
        name, regressors = effect_learners(study, effect)
        (split,), _ = step_one(study)
        fit = flexible_step_two(study, split, regressors)
    described = list(header.of_flexible(study, name, fit.shares))
    return Nonparametric(
        Fitted.of_flexible(study, split, fit), fit, described, study.notes.lines
    )


@spelled_out(EstimateKeywords)
def design_sensitivity(
    formula: str,
    data: object,
    family: object = None,
    *,
    assignment: Mapping[str, float] | Column | None = None,
    n_studies: int = 100,
    methods: Sequence[str] = _PAPER,
    **options: Unpack[EstimateKeywords],
) -> pd.DataFrame:
    """Measure how well each method recovers a trial's result from confounded subsamples.

    Rows are dropped at random so that the treatment follows an artificial propensity.
    Each subsample is analysed with a logistic propensity model, and each method is
    compared with its own estimate on the whole trial by
    ``1 - sum((tau_subsample - tau_trial)**2) / sum(tau_trial**2)``.

    Parameters
    ----------
    formula, data, family
        As for `dina`. The data should be a randomised trial.
    assignment : dict, str or array, optional
        The artificial log odds of treatment, as coefficients of standardised nuisance
        columns; by default 1 and -1 on the first two. Arm t of K has t / K of it. Or a
        column or array with each row's artificial propensity.
    n_studies : int
        The number of subsamples.
    methods : sequence of str
    **options
        Arguments of `dina`, other than those for intervals. `propensity` is the trial's.

    Returns
    -------
    DataFrame
        By method, the mean ``r_squared``, its ``sd`` and ``median``, and the number of
        ``studies`` that could be fitted.
    """
    given, names = Options.of(options, design_sensitivity), method_names(methods)
    studies = whole_number("n_studies", n_studies, 2)
    with one_blas_thread():
        trial = prepare(formula, data, family, names, given, one_split=True)
        chance = chance_of_staying(trial.design, assignment)
        return recovery(trial, chance, studies)
