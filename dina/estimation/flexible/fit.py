"""Choose the learner of a flexible effect, and set up its cross-validation."""

from dataclasses import replace

import numpy as np

from dina.errors import DinaError, choose
from dina.estimation.effect import StepTwo
from dina.estimation.flexible.adaptive import adaptive
from dina.estimation.flexible.folds import Flexible, Fold
from dina.estimation.flexible.scoring import by_scoring, regressors_for
from dina.estimation.folds import fold_rows, resampled_units
from dina.estimation.methods import DINA
from dina.estimation.nuisances import Split
from dina.estimation.study import Study
from dina.learners.external import External

_EFFECTS = ("adaptive", "boosting", "local")


def effect_learners(study: Study, effect: object) -> tuple[str, list[External]]:
    """Give the name of an effect's learner, and its regressors if it takes any."""
    terms = study.design.modifiers.terms
    if not (terms.intercept and len(terms.names) > 1):
        raise DinaError(
            "A non-parametric effect needs the intercept and at least one modifier, "
            "as in 'y ~ treat | age + sex'."
        )
    if isinstance(effect, str):
        effect = choose("effect", effect, _EFFECTS)
        if effect == "adaptive":
            return effect, []
    regressors = regressors_for(effect, study.plan.seed % 2**31)
    return effect if isinstance(effect, str) else regressors[0].name, regressors


def flexible_step_two(
    study: Study, split: Split, regressors: list[External]
) -> Flexible:
    """Fit the effect to all the rows, and to those outside each fold."""
    design, runner, fold = study.design, study.runner, study.tuning_folds(split)
    step = StepTwo(
        design.sample,
        design.family,
        DINA,
        [],
        refine=False,
        undetermined=np.empty((0, 0)),
    )
    centring = step.method.centring(split.fitted, split.fitted.eta)
    whole, pairs = step.cross_validation(centring, split.fold, fold)
    folds = [
        Fold(*pair, rows) for pair, rows in zip(pairs, fold_rows(fold), strict=True)
    ]
    units = resampled_units(design.sample.outcome)
    if regressors:
        fit = by_scoring(whole, folds, units, regressors, runner, study.notes)
    else:
        fit = adaptive(whole, folds, units, study.plan.seed % 2**31, runner)
    return replace(fit, survey=design.sample.outcome.survey)
