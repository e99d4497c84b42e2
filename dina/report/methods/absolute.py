"""The sentences on absolute effects, and on E-values."""

from collections.abc import Iterator

from dina.analyses.evalue import EValues
from dina.analyses.fit import Fit
from dina.analyses.marginal.contrasts import MarginalEffects
from dina.errors import count, enumeration
from dina.measures.base import Measure
from dina.measures.population import is_matched
from dina.report.methods import study
from dina.report.tables.listings import limits, population


def of_marginal_effects(effects: MarginalEffects) -> Iterator[str]:
    """Say how a table of marginal effects was computed."""
    fit, measure = effects.fit, effects.measures[0]
    whom = population(effects)
    if effects.others:
        whom += f", of which {count(effects.others, 'member')} were sampled"
    if names := [str(name) for name in effects.table.index.names if name]:
        whom += f", within each level of {enumeration(map(fit.design.codebook.variable, names))}"
    yield (
        f"The {measure.contrast(effects.scale)} was estimated by standardisation "
        f"(g-computation) to {whom}."
    )
    yield from limits(effects)
    yield from imputed_again(fit)
    yield from standardisation(fit, effects.measures[-1], carried=bool(effects.others))
    if effects.scale != "difference":
        yield "They were taken on the scale of the logarithm."


def standardisation(
    fit: Fit, measure: Measure, *, carried: bool = False
) -> Iterator[str]:
    """Name the models behind an absolute effect, which may be `carried` to another population."""
    frame, design = fit.first, fit.design
    used = frame.standardising
    plan = frame.full_sample.plan if carried else used.plan
    model = "a model of the arm alone"
    if design.sample.covariates.learnable:
        model = study.learner(plan.learner.name)
    if used.family is not design.family:
        model += f" in the form of {used.family.in_words()}"
    each = ""
    if measure.time is not None:
        causes = " and competing cause" * (design.sample.outcome.competing is not None)
        each = f", and a baseline hazard for each arm{causes}"
    weights = [_treatment(fit)]
    if design.dropout:
        weights.append("the model of being observed")
    if carried:
        weights.append(
            "a logistic GAM of being in that population (Dahabreh et al. 2020)"
        )
    censoring = None if measure.time is None else frame.censoring(measure.time)
    if censoring is not None:
        weights.append(
            "a Cox model of censoring"
            if design.sample.covariates.learnable and censoring.any()
            else "each arm's curve of censoring"
        )
    held_out = ", without its own value," * (not (used.models or carried))
    yield f"Each outcome was predicted under every arm{held_out} by {model}{each}."
    if measure.time is None:
        how = "corrected in a targeting step (van der Laan and Rubin 2006)"
    elif censoring is None:
        how = "not augmented for censoring, since entry was delayed; the baselines were fitted"
    else:
        how = "augmented (Robins and Rotnitzky 1992)"
    yield (
        f"The predictions were {how} with inverse-probability weights from "
        f"{enumeration(weights)}."
    )
    both = ", and allow for both samples" * carried
    yield f"Intervals came from the influence function{both}."


def _treatment(fit: Fit) -> str:
    design = fit.design
    if is_matched(design.sample.outcome):
        return "the arms' shares of each matched set"
    if design.sample.propensity is not None:
        return "the known propensity"
    if not design.sample.covariates.learnable:
        return "the arms' shares"
    name = fit.first.standardising.plan.propensity_learner.name
    return f"a model of the propensity ({name.upper() if name in ('gam', 'glm') else name})"


def imputed_again(fit: Fit) -> Iterator[str]:
    """Say that an analysis had imputations of its own, if it had."""
    if fit.imputed_again:
        yield (
            "For this analysis the missing values were imputed again, with its variables among "
            "the predictors."
        )


def of_evalues(evalues: EValues) -> Iterator[str]:
    """Say of what the E-values are, and how a risk ratio was reached."""
    ratio = evalues.spec.effect_name()
    limit = ", and of its confidence limit nearer to one"
    yield (
        "To gauge unmeasured confounding we computed the E-value (VanderWeele and Ding 2017) of "
        f"{evalues.whose} {ratio}{limit * bool(evalues.table['lower'].notna().any())}."
    )
    if evalues.converted:
        yield (
            f"The outcome was taken to be common, so the {ratio} was first converted to an "
            "approximate risk ratio."
        )
    elif ratio != "risk ratio":
        yield f"The {ratio} was taken as a risk ratio, without conversion."
