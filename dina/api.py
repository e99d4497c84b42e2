"""The entry points, each as its list of steps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack

import pandas as pd

from dina.analyses import header
from dina.analyses.frame import FrameFit
from dina.analyses.sensitivity import chance_of_staying, recovery
from dina.design.inputs import Column, Data, Imputations
from dina.errors import choose, whole_number
from dina.estimation.algorithm import step_one
from dina.estimation.flexible.fit import effect_learners, flexible_step_two
from dina.estimation.imputed import prepare_each
from dina.estimation.options import (
    EstimateKeywords,
    Estimator,
    Keywords,
    NuisanceKeywords,
    Options,
    spelled_out,
)
from dina.estimation.plan import METHODS, method_names
from dina.estimation.study import prepare
from dina.families import FamilyLike
from dina.fitting import fit_methods
from dina.numerics.parallel import one_blas_thread
from dina.report.methods.benefit import of_flexible
from dina.results.comparison import Comparison
from dina.results.nonparametric import Nonparametric
from dina.results.results import Results

_PAPER = ("dina", "e", "pa-x", "x", "se")


@spelled_out(Keywords)
def dina(
    formula: str,
    data: Imputations,
    family: FamilyLike | None = None,
    *,
    method: str = "dina",
    **options: Unpack[Keywords],
) -> Results:
    """Estimate how the effect of a treatment varies with covariates.

    The model, for covariates z, effect modifiers x among them, and arm t, is::

        link(E[y | z, treatment t]) = baseline(z) + x'beta_t

    with beta zero in the reference arm. For survival the left side is the log hazard. So
    x'beta_t is the conditional average treatment effect (CATE) on the link scale: a mean
    difference, or a log odds, rate or hazard ratio. The coefficient ``Intercept`` is the
    effect when every modifier is zero (for a factor, at its reference level).

    The baseline and the propensity score are nuisance functions, which are learned first.
    Beta is then fitted from a score that is insensitive, to first order, to errors in them
    (Neyman orthogonality). This is the difference in natural parameters, or DINA.

    Parameters
    ----------
    formula : str
        ``outcome ~ treatment | effect modifiers : nuisance terms``. The nuisance terms are
        the confounders and prognostic variables to adjust for, and the modifiers are always
        added to them. ``1`` asks for a constant effect, and ``.`` means every other column.
    data : DataFrame, Arrow table, dict of columns, or a list of them
        From pandas or polars. It is never changed. A list holds imputed data sets, whose
        results are pooled by Rubin's rules.
    family : str or family, optional
        "gaussian", "binomial", "poisson", "cox", "ordinal" (proportional odds),
        "negbin", "finegray", "quasibinomial" (fractions) or "quasipoisson"; or an object
        such as `Cox`. By default Cox for ``Surv()``, binomial for ``cbind()``, and otherwise
        Gaussian.
    method : {"dina", "e", "pa-x", "x", "se", "regression"}
        DINA; one of the paper's comparators; or the conventional ``glm`` or ``coxph``
        with treatment interactions, and its usual standard errors.
    learner : str or scikit-learn estimator
        The outcome model: "gam", "glm", "forest", "boosting" or "stack".
    propensity : str, estimator, float, dict or array, optional
        A learner for the propensity score: by default `learner` if that is a name, and else
        "gam". Or the known probabilities: a number, a dict by arm, a column or an array.
    reference : label, optional
        The control arm. By default a Categorical's first level, else a label such as
        "placebo", else the lowest.
    weights, cluster : str or array, optional
        Sampling weights, and groups of rows that are not independent.
    freq_weights : str or array, optional
        Whole numbers: each row stands for that many observations, as if it were repeated.
    id : str or array, optional
        Marks the rows of one person, as in ``Surv(start, stop, event)``. It is the
        cluster unless one is given.
    survey_strata : str or array, optional
        A survey's sampling strata, within which `cluster` is numbered. The standard errors
        are then design-based. Rows that are dropped or have weight zero stay in the design,
        so analyse a subpopulation by giving the other rows a weight of zero.
    folds : "auto", int, str, array or splitter
        The folds for cross-fitting: their number, or each row's fold. "auto" uses none if the
        learners are "gam" or "glm" and `repeats` and `pool` are left alone, and else five.
    repeats : int or "auto"
        How many random splits into folds to average, at most 10,000. "auto" takes several in
        small samples.
    pool : bool
        Fit the effect once to all the rows. If False, fit it in each fold and average.
    refine : bool
        Feed the fitted effect back into the nuisance functions until it is stable.
    penalty : {"ridge", "lasso"} or (name, strength), optional
        Shrink the modifiers' coefficients towards zero. Intervals are then withheld.
    inference : {"auto", "bootstrap", "multiplier", "sandwich", "none"}
        "auto" takes the leverage-corrected sandwich; for a comparator, the bootstrap that
        refits both steps. ``conf_int(method="bootstrap")`` gives the latter afterwards.
    n_boot : int
        The number of bootstrap replicates, at most 1,000,000.
    missing : {"drop", "impute", "raise"}
        What to do with rows that lack a value in a column in use. "impute" makes 20 multiple
        imputations of the covariates, and drops the rows that lack anything else.
    dropout : bool or str
        Keep the rows that lack the outcome in the population, by weighting the others for
        being observed. Text adds predictors of that, such as ``"interim + side_effects"``. They
        may have been measured after randomisation, and are never adjusted for.
    seed : int or None
        The same seed gives the same result, whatever `n_jobs`.
    n_jobs : int, optional
        The number of parallel workers, as in joblib: -1 uses every core.
    progress : bool, optional
        Show a progress bar. By default one shows on a terminal or in a notebook after two
        seconds.
    labels : dict, optional
        The words in which summaries, tables and plots show a column or an expression,
        as in ``{"sbp": "Systolic pressure"}``. They override the frame's own
        ``attrs["variable_labels"]``, and change neither `params` nor `tidy`.
    value_labels : dict of dicts, optional
        Likewise for values, as in ``{"sex": {"F": "Female"}}``, overriding
        ``attrs["value_labels"]``.

    Returns
    -------
    Results
        Print it for a summary. Its methods give effects, subgroup tables, tests and plots.

    Raises
    ------
    DinaError
        For input that cannot be fitted, or that is ambiguous.

    References
    ----------
    Gao and Hastie (2025). Estimating heterogeneous treatment effects for general
    responses. Biometrics 81(4):ujaf162.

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
    data: Imputations,
    family: FamilyLike | None = None,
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
        Any of "dina", "e" (the E-learner), "pa-x" (the propensity-adjusted X-learner), "x"
        (the X-learner), "se" (separate estimation in each arm) and "regression".
    **options
        The other arguments of `dina`. The comparators need the refitting bootstrap,
        which all the methods but the regression then share.

    Returns
    -------
    Comparison
        It prints the estimates and intervals side by side, has `params` and `tidy`,
        and maps each method's name to its `Results`.

    References
    ----------
    Gao and Hastie (2025). Estimating heterogeneous treatment effects for general
    responses. Biometrics 81(4):ujaf162.

    Examples
    --------
    >>> from dina import simulate
    >>> both = compare("y ~ treat | x1", simulate(n=300), methods=["dina", "se"], n_boot=20)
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
    data: Data,
    family: FamilyLike | None = None,
    *,
    effect: str | Estimator = "adaptive",
    **options: Unpack[NuisanceKeywords],
) -> Nonparametric:
    """Estimate the CATE as a function of any shape in the effect modifiers.

    The model is that of `dina`, with a flexible function tau_t(x) in place of x'beta_t. For a
    Gaussian outcome this is the R-learner.

    Parameters
    ----------
    formula, data, family
        As for `dina`.
    effect : {"adaptive", "boosting", "local"} or scikit-learn regressor
        "adaptive" blends constant, sparse linear, spline, product and tree models by their
        out-of-fold likelihood. The others are fitted to the Newton working responses. A
        regressor must take sample weights, and sees the modifiers standardised. "local"
        is local linear regression, which suits one or two modifiers.
    **options
        The arguments of `dina` that concern the data and the nuisance functions.

    Returns
    -------
    Nonparametric
        With `predict`, `effects` (which has intervals), `plot`, `calibration`, `targeting`,
        `importance`, `summary` and the out-of-fold `gain`.

    References
    ----------
    Gao and Hastie (2025). Estimating heterogeneous treatment effects for general
    responses. Biometrics 81(4):ujaf162.

    Nie and Wager (2021). Quasi-oracle estimation of heterogeneous treatment effects.
    Biometrika 108.

    Examples
    --------
    >>> from dina import simulate
    >>> shape = nonparametric("y ~ treat | x1", simulate("gaussian", 300))
    >>> shape.predict({"x1": [-0.5, 0.5]}).is_monotonic_increasing
    True
    """
    given = Options.of(options, nonparametric)
    with one_blas_thread():
        study = prepare(
            formula, data, family, ["dina"], given, one_split=True, shrinks=True
        )
        study = replace(study, plan=study.plan.held_out())
        name, regressors = effect_learners(study, effect)
        (split,), _ = step_one(study)
        fit = flexible_step_two(study, split, regressors)
    described = list(header.of_flexible(study, name, fit.shares))
    return Nonparametric(
        FrameFit.of_flexible(study, split, fit),
        fit,
        described,
        study.notes.lines,
        of_flexible(study, name, fit),
    )


@spelled_out(EstimateKeywords)
def design_sensitivity(
    formula: str,
    data: Data,
    family: FamilyLike | None = None,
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
        columns; by default 1 and -1 on the first two. Of K active arms, arm t has t / K of
        these log odds. Or a column or array with each row's artificial propensity.
    n_studies : int
        The number of subsamples.
    methods : sequence of str
        The methods to compare, as for `compare`.
    **options
        Arguments of `dina`, other than those for intervals. `propensity` is the trial's.

    Returns
    -------
    DataFrame
        By method, the mean ``r_squared``, its ``sd`` and ``median``, and the number of
        ``studies`` that could be fitted.

    References
    ----------
    Gao and Hastie (2025). Estimating heterogeneous treatment effects for general
    responses. Biometrics 81(4):ujaf162.

    Examples
    --------
    >>> from dina import simulate
    >>> trial = simulate("gaussian", 400, scenario="noncollapsibility")
    >>> design_sensitivity("y ~ treat | x1 : x2", trial, n_studies=2, methods=["dina"]).shape
    (1, 4)
    """
    given, names = Options.of(options, design_sensitivity), method_names(methods)
    studies = whole_number("n_studies", n_studies, 2)
    with one_blas_thread():
        trial = prepare(formula, data, family, names, given, one_split=True)
        chance = chance_of_staying(trial.design, assignment)
        return recovery(trial, chance, studies)
