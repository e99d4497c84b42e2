"""The call for a non-parametric effect."""

from typing import Any

from dina.analyses import facts
from dina.errors import DinaError, choose
from dina.estimation.effect import StepTwo
from dina.estimation.folds import fold_rows
from dina.estimation.pipeline import Study, fit_nuisances, prepare
from dina.estimation.settings import Options
from dina.flexible import report
from dina.flexible.adaptive import adaptive
from dina.flexible.folds import Fold
from dina.flexible.results import Nonparametric
from dina.flexible.scoring import by_scoring, regressors_for
from dina.numerics.newton import Problem
from dina.numerics.parallel import one_blas_thread

_EFFECTS = ("adaptive", "boosting", "local")


def nonparametric(
    formula: str,
    data: Any,
    family: Any = None,
    *,
    effect: Any = "adaptive",
    **options: Any,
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
    given = Options.for_estimates(
        options, ("repeats", "pool", "refine", "penalty"), "effect"
    )
    if isinstance(effect, str):
        effect = choose("effect", effect, _EFFECTS)
    with one_blas_thread():
        study = prepare(formula, data, family, ["dina"], given)
        design, seed = study.design, study.plan.seed % 2**31
        if not (design.modifiers.terms.intercept and design.modifiers.terms.labels):
            raise DinaError(
                "A non-parametric effect needs the intercept and at least one modifier, "
                "as in 'y ~ treat | age + sex'."
            )
        regressors = [] if effect == "adaptive" else regressors_for(effect, seed)
        (whole, folds), cluster = _problems(study), design.sample.cluster
        if regressors:
            fit = by_scoring(
                whole, folds, cluster, regressors, study.runner, study.notes
            )
        else:
            fit = adaptive(whole, folds, cluster, seed, study.runner)
    name = effect if isinstance(effect, str) else regressors[0].name
    described = [
        *facts.of_data(design),
        *facts.of_nuisances(design, study.plan),
        ("Effect", report.method(name, fit.shares)),
    ]
    return Nonparametric(design, fit, described, study.notes.lines)


def _problems(study: Study) -> tuple[Problem, list[Fold]]:
    """Learn the nuisances, and pose step two on all the rows and on each fold."""
    design, (split,) = study.design, fit_nuisances(study)
    step = StepTwo(
        design.sample, design.family, study.plan.methods[0], [], refine=False
    )
    fold = study.tuning_folds(split)
    stage = step.method.stage(split.fitted, split.fitted.eta)
    whole, pairs = step.cross_validation(stage, split.fold, fold)
    held_out = zip(pairs, fold_rows(fold), strict=True)
    return whole, [Fold(*pair, rows) for pair, rows in held_out]
