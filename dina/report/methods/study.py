"""The sentences on the design, the nuisances and the missing values, for any kind of effect."""

from collections.abc import Iterator

import numpy as np

from dina.analyses.frame import spec_of
from dina.analyses.header import in_words
from dina.design.design import Design
from dina.errors import count, enumeration
from dina.estimation.plan import Fitting, Plan
from dina.numerics.survival import recurs
from dina.version import __version__

SOFTWARE = f"The analysis used the Python package dina, version {__version__}."
_LEARNERS = {
    "gam": "a penalised generalised additive model (GAM)",
    "glm": "a generalised linear model (GLM)",
    "forest": "a random forest on top of an additive model",
    "boosting": "gradient boosting on top of an additive model",
    "stack": "a stack of learners, weighted by cross-validation",
}


def learner(name: str) -> str:
    """Put a learner into words."""
    return _LEARNERS.get(name, f"the learner {name}")


def unit_of(design: Design) -> str:
    """Name what a row of the data is."""
    alone = design.people is None and design.reading.form != "cbind"
    return "participant" if alone and not design.frequency_name else "observation"


def estimand(design: Design) -> Iterator[str]:
    """Say what was estimated, and in which model."""
    spec = spec_of(design)
    names = spec.arm_names
    yield (
        f"We estimated the {spec.effect_on_outcome()}, comparing "
        f"{'each of ' * (len(names) > 2)}{enumeration(names[1:])} with {names[0]}, in "
        f"{design.family.in_words()}."
    )
    if order := spec.order:
        yield f"The categories were {order}."


def adjustment(design: Design) -> Iterator[str]:
    """Name the covariates, and the other parts of the design."""
    book, reading, family = design.codebook, design.reading, design.family
    if terms := in_words(design, reading.nuisance):
        conditional = ", and is a conditional effect" * (not family.collapsible)
        yield f"The estimate was adjusted for {enumeration(terms)}{conditional}."
    else:
        yield "The estimate was not adjusted for any covariate."
    if strata := [book.variable(stratum.label) for stratum in reading.strata]:
        yield f"Strata defined by {enumeration(strata)} {family.strata_in_words}."
    if offsets := [book.variable(offset.label) for offset in reading.offsets]:
        yield f"The model had {enumeration(offsets)} as an offset."
    if competing := reading.left.get("competing"):
        name = book.variable(competing.label)
        yield f"The competing event ({name}) {family.competing_in_words}."
    if design.sample.outcome.entry is not None:
        yield "Each interval of follow-up entered the risk sets at its own start time."
    if family.timed and recurs(design.sample.outcome):
        yield "Events could recur, so the ratio is of their rates, as in Andersen and Gill's model."
    if design.weights_name:
        yield f"Observations had sampling weights ({book.variable(design.weights_name)})."


def first_step(design: Design, plan: Plan) -> Iterator[str]:
    """Say how the outcome and the propensity were modelled."""
    known = design.sample.propensity is not None
    if not design.sample.covariates.learnable:
        shares = "the probabilities of treatment were the arms' shares"
        yield (
            "In the first step, the outcome was modelled on the arm alone, and "
            f"{_known_propensity(design) if known else shares}."
        )
        if plan.fitting is not Fitting.FULL_SAMPLE:
            yield _fitting(design, plan)
        return
    names = [plan.learner.name, *[plan.propensity_learner.name] * (not known)]
    outcome = f"the outcome was modelled by {learner(names[0])}"
    if known:
        models = f"{outcome}, and {_known_propensity(design)}"
    elif names[0] == names[1]:
        models = f"the outcome and the propensity score were each modelled by {learner(names[0])}"
    else:
        models = f"{outcome}, and the propensity score by {learner(names[1])}"
    yield f"In the first step, {models}{', assuming no unmeasured confounding' * (not known)}."
    if "gam" in names:
        thresholds = "; it also searched for thresholds in the choice of treatment"
        yield (
            "The GAM could add natural splines and pairwise products to the main effects, and "
            "learned a ridge penalty for each from the data (Wood and Fasiolo 2017). It took any "
            "skewed covariate by its normal scores, and gave any extreme outlier a term of its own"
            f"{thresholds * (names[1:] == ['gam'])}."
        )
    yield _fitting(design, plan)


def _known_propensity(design: Design) -> str:
    known = np.asarray(design.sample.propensity)
    text = "the probabilities of treatment (the propensity) were known"
    if np.ptp(known, axis=1).any():
        return text
    if not np.ptp(known.round(9)):
        return f"{text} to be equal"
    shares = zip(known[:, 0], spec_of(design).arm_names, strict=True)
    return f"{text} to be {enumeration(f'{e:.3g} for {arm}' for e, arm in shares)}"


def _fitting(design: Design, plan: Plan) -> str:
    subject = (
        "These models were"
        if design.sample.propensity is None
        else "The outcome model was"
    )
    if plan.fitting is Fitting.FULL_SAMPLE:
        return (
            f"{subject} fitted once, to all the data, where the published algorithm uses "
            "cross-fitting."
        )
    if plan.fitting is Fitting.LEAVE_ONE_OUT:
        unit = "observation" if design.sample.outcome.unit is None else "cluster"
        return f"{subject} used to predict each {unit} with that {unit} left out."
    folds = f"{plan.folds} {'given ' * bool(design.fold_labels)}folds"
    splits = f", and results averaged over {plan.repeats} random splits" * (
        plan.repeats > 1
    )
    return f"{subject} cross-fitted in {folds}{splits} (seed {plan.seed})."


def missing(design: Design, frames: int) -> Iterator[str]:
    """Say what was done about missing values, and how many were analysed."""
    mask, book, unit = design.mask, design.codebook, unit_of(design)
    if dropout := design.dropout:
        everyone = dropout.everyone
        terms = [
            *in_words(everyone, everyone.reading.nuisance),
            *map(book.variable, dropout.terms),
        ]
        yield (
            f"The outcome was missing in {count(len(mask.lost), unit)}. The others were "
            "weighted by the inverse of their probability of being observed, modelled in each "
            f"arm from {enumeration(terms) or 'no covariates'}, "
            "with augmentation (Robins et al. 1994), assuming that outcomes were missing at "
            "random."
        )
    if frames > 1:
        imputed_here = design.imputer is not None
        how = (
            ", by chained equations with predictive mean matching in each arm"
            * imputed_here
        )
        yield (
            f"Missing values were handled by multiple imputation{how}, assuming that they "
            f"were missing at random; the {frames} imputed data sets were pooled by "
            "Rubin's rules (Rubin 1987; Barnard and Rubin 1999)."
        )
    if outside := len(mask.weightless):
        yield f"The analysis left out {count(outside, unit)} with a weight of zero."
    if mask.dropped:
        gaps = enumeration(
            f"{book.variable(name)} ({n:,})" for name, n in mask.gaps.items()
        )
        yield (
            f"Of {len(design.frame) - outside:,} {'other ' * bool(outside)}{unit}s, "
            f"{mask.dropped:,} "
            f"{'was' if mask.dropped == 1 else 'were'} excluded for missing values of {gaps}"
            f"{', in a complete-case analysis' * (frames == 1)}."
        )
    elif frames == 1 and not design.dropout:
        yield "No values of these variables were missing."
    size = count(design.nobs, unit)
    if design.people is not None:
        size += f" of {count(design.people.max() + 1, 'participant')}"
    elif design.reading.form == "cbind":
        size = f"{count(design.sample.outcome.size, 'trial')} in {count(design.nobs, 'group')}"
    yield f"The analysis included {size}."
