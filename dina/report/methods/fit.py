"""The paragraph on a fit."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from dina.analyses.fit import Fit
from dina.analyses.frame import FrameFit
from dina.analyses.header import in_words, inference
from dina.analyses.hypotheses import can_vary
from dina.analyses.model import Model
from dina.design.design import Design
from dina.errors import count, enumeration
from dina.estimation.plan import Fitting
from dina.inference.influence import Estimate
from dina.report.methods import study

METHODS = {
    "dina": "the difference in natural parameters (DINA; Gao and Hastie 2025)",
    "e": "the extended R-learner (E in Gao and Hastie 2025)",
    "x": "the X-learner (X in Gao and Hastie 2025)",
    "pa-x": "the propensity-adjusted X-learner (PA-X in Gao and Hastie 2025)",
    "se": "separate estimation in each arm (SE in Gao and Hastie 2025)",
}

_OFFSET = "the effect was estimated with {} as an offset"
_SECOND_STEPS = {
    "dina": _OFFSET.format("those predictions"),
    "e": _OFFSET.format("those predictions"),
    "x": _OFFSET.format("the reference arm's predictions")
    + ", and without the propensity",
    "pa-x": _OFFSET.format(
        "the reference arm's predictions, made with the propensity as a covariate,"
    ),
    "se": "the differences between the arms' predictions were regressed on the modifiers by least "
    "squares, without the propensity",
}


def paragraph(model: Model, fit: Fit) -> str:
    """Say how the effect was estimated."""
    design = fit.design
    sentences = (
        *study.estimand(design),
        _modifiers(model, fit),
        *study.adjustment(design),
        *_estimation(model, fit.first),
        *_intervals(model, fit),
        *study.missing(design, len(fit.frames)),
        study.SOFTWARE,
    )
    return " ".join(sentences)


def beside_the_regression(fit: Fit, estimate: Estimate) -> str:
    """Say how the conventional regression was fitted for comparison."""
    frame = replace(fit.first, plan=replace(fit.plan, inference="auto"))
    errors = _errors(inference(frame), estimate, frame)
    return (
        "For comparison we fitted the conventional regression on the treatment and the same "
        f"terms, with {errors}."
    )


def of_modifiers(model: Model) -> str:
    """Say how each of several modifiers was tested."""
    separated = ", or under separation by a score test" * bool(
        model.estimate.separation
    )
    small = " referred to the F distribution" * model.estimate.df.finite
    return (
        "Each modifier's interaction was tested given the others, by a Wald "
        f"test{small}{separated}."
    )


def of_checks(checks: Iterable[str]) -> Iterator[str]:
    """Say how some of the diagnostics were made."""
    how = {
        "overlap": "overlap (by the range of the propensities)",
        "effective size": "the weights (by their effective sample size)",
        "balance": "balance (by standardised differences after weighting)",
        "outcome model": "the outcome model (by its held-out deviance)",
        "propensity": "the propensity model (by its held-out deviance)",
        "curvature": "linearity of the effect (by a score test)",
        "proportional hazards": "proportional hazards (by a score test on the rank of time)",
        "proportional odds": "proportional odds (by a score test)",
        "splits": "the folds (by the variation between random splits)",
    }
    if made := dict.fromkeys(how[check.partition(" for ")[0]] for check in checks):
        yield f"We checked {enumeration(made)}."


def score_test(fit: Fit) -> str:
    """Name the score test, with the distribution to which it was referred."""
    flips = len(fit.frames) == 1 and not fit.design.survey_name
    flipped = ", referred to its sign-flipping distribution (Hemerik et al. 2020)"
    return f"a robust score test{flipped * flips}"


def firth(what: str, design: Design) -> str:
    """Say what stands in the place of an infinite estimate."""
    return (
        f"Where separation made {what} infinite, we give the penalised-likelihood estimate "
        "(Firth 1993) with a profile-likelihood interval "
        f"(Heinze and Schemper {2001 if design.family.timed else 2002})."
    )


def _modifiers(model: Model, fit: Fit) -> str:
    design = fit.design
    if not (modifiers := in_words(design, design.reading.modifiers)):
        return "The effect was modelled as constant."
    return (
        f"The {design.estimand.effect} was modelled with terms for {enumeration(modifiers)}, and "
        "the overall effect was estimated by fitting it again as a constant"
        f"{', by DINA' * model.is_comparator}{', without the penalty' * bool(fit.plan.penalty)}."
    )


def _estimation(model: Model, frame: FrameFit) -> Iterator[str]:
    plan, record = frame.plan, frame.record
    if frame.is_regression:
        yield (
            "The model was a conventional regression on the treatment and these terms"
            f"{', with interactions of treatment and modifiers' * can_vary(model)}."
        )
        return
    yield f"The effect was estimated in two steps, by {METHODS[frame.method.name]}."
    yield from study.first_step(frame.design, plan)
    second = f"In the second step, {_SECOND_STEPS[frame.method.name]}"
    yield f"{second}{', in each fold apart, and averaged' * (not plan.pool)}."
    additions = []
    if record.refined and frame.design.sample.covariates.learnable:
        ending = (
            "until convergence"
            if record.settled
            else "without reaching convergence, so the first estimate was kept"
        )
        additions.append(f"the two steps were updated in turn {ending}")
    if record.bias_corrected:
        additions.append(
            "the coefficients were corrected for the first-order bias that fitting the "
            "covariates brings"
        )
    if plan.pool and plan.fitting is not Fitting.FULL_SAMPLE:
        additions.append("the second step pooled all the held-out predictions")
    if additions:
        yield f"Beyond the published algorithm, {', and '.join(additions)}."
    if shrinkage := record.shrinkage:
        chosen = ", chosen by cross-validation" * bool(
            plan.penalty and plan.penalty[1] is None
        )
        yield (
            f"The modifiers were shrunk by a {shrinkage.kind} penalty, whose strength was "
            f"{shrinkage.strength:.3g}{chosen}."
        )


def _intervals(model: Model, fit: Fit) -> Iterator[str]:
    if model.withheld:
        yield "No confidence intervals or tests were computed for the coefficients."
        return
    errors = _errors(model.inference, model.estimate, fit.first)
    yield f"Confidence intervals and two-sided P values used {errors}."
    if can_vary(model):
        if model.inference == "bootstrap":
            yield "Those of the overall effect used sandwich standard errors."
        test = "a Wald test" if model.heterogeneity is None else score_test(fit)
        yield f"Heterogeneity of the effect was tested by {test}."
    if model.estimate.separation:
        yield firth("an effect", fit.design)


def _errors(kind: str, estimate: Estimate, frame: FrameFit) -> str:
    """Name the standard errors, and the distribution of the estimate over them."""
    design, df = frame.design, estimate.df
    errors = (
        f"{'model-based' if kind == 'model' else 'robust (sandwich)'} standard errors"
    )
    if kind == "bootstrap":
        failed = f", of which {estimate.failed} failed" * bool(estimate.failed)
        errors = (
            f"standard errors from a Bayesian bootstrap of {frame.plan.n_boot:,} "
            f"replicates{failed}, "
            "which refitted both steps under the same tuning and had the linearised estimate as a "
            "control variate"
        )
    if (cluster := design.sample.cluster) is not None:
        name = design.codebook.variable(design.cluster_name or "")
        errors += f", clustered by {name} ({count(cluster.max() + 1, 'cluster')})"
    if survey := design.sample.outcome.survey:
        name = design.codebook.variable(design.survey_name or "")
        return (
            f"{errors}, by Taylor linearisation within the {len(survey.design.sizes):,} sampling "
            f"strata of {name} (Binder 1983), and the t distribution with at most the "
            f"design's {survey.df:,.0f} degrees of freedom"
        )
    if df.moments:
        return (
            f"{errors}, corrected for leverage, and the t distribution with Satterthwaite's "
            "degrees of freedom (Bell and McCaffrey 2002)"
        )
    return f"{errors}, and the {'t' if df.finite else 'normal'} distribution"
