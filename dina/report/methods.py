"""The paragraph for a paper's methods, from the plan that was really followed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dina.analyses.fit import Fit
from dina.analyses.frame import FrameFit
from dina.analyses.header import in_words
from dina.analyses.hypotheses import can_vary
from dina.analyses.model import Model
from dina.analyses.subgroups.table import FIRTH, SubgroupTable
from dina.design.design import Design
from dina.errors import count, enumeration
from dina.estimation.plan import Fitting
from dina.measures.population import is_matched
from dina.report.sources import with_references
from dina.version import __version__

_LEARNERS = {
    "gam": "a penalised generalised additive model (GAM)",
    "glm": "a generalised linear model (GLM)",
    "forest": "a random forest on top of an additive model",
    "boosting": "gradient boosting on top of an additive model",
    "stack": "a stack of learners, weighted by cross-validation",
}
_METHODS = {
    "dina": "the difference in natural parameters (DINA; Gao and Hastie 2025)",
    "e": "the extended R-learner (E in Gao and Hastie 2025)",
    "x": "the X-learner (X in Gao and Hastie 2025)",
    "pa-x": "the propensity-adjusted X-learner (PA-X in Gao and Hastie 2025)",
    "se": "separate estimation in each arm (SE in Gao and Hastie 2025)",
}


def methods_text(model: Model, fit: Fit) -> str:
    """Give the paragraph, and below it the sources that it cites."""
    return with_references(paragraph(model, fit))


def paragraph(model: Model, fit: Fit) -> str:
    """Give the paragraph alone."""
    told = _Account(model, fit.first, len(fit.frames))
    parts = (told.estimand, told.design, told.estimation, told.intervals, told.missing)
    software = f"The analysis used the Python package dina, version {__version__}."
    return " ".join([*(sentence for part in parts for sentence in part()), software])


@dataclass(frozen=True)
class _Account:
    """The sentences on each topic."""

    model: Model
    frame: FrameFit
    frames: int

    def estimand(self) -> Iterator[str]:
        spec, design = self.model.spec, self.frame.design
        estimand, names = spec.estimand, spec.arm_names
        yield (
            f"We estimated the {estimand.ratio or estimand.effect} "
            f"{'for' if estimand.ratio else 'in'} {spec.outcome}, comparing "
            f"{'each of ' * (len(names) > 2)}{enumeration(names[1:])} with {names[0]}, in "
            f"{design.family.in_words()}."
        )
        if order := spec.order:
            yield f"The categories were {order}."
        if modifiers := in_words(design, design.reading.modifiers):
            yield (
                f"The {estimand.effect} was modelled with terms for "
                f"{enumeration(modifiers)}, and the overall effect was estimated by fitting "
                "it again as a constant."
            )
        else:
            yield "The effect was modelled as constant."
        if terms := in_words(design, design.reading.nuisance):
            conditional = ", and is a conditional effect" * (
                not design.family.collapsible
            )
            yield f"The estimate was adjusted for {enumeration(terms)}{conditional}."
        else:
            yield "The estimate was not adjusted for any covariate."

    def design(self) -> Iterator[str]:
        design = self.frame.design
        book, reading, outcome = design.codebook, design.reading, design.sample.outcome
        if strata := [book.variable(stratum.label) for stratum in reading.strata]:
            yield f"Strata defined by {enumeration(strata)} {design.family.strata_in_words}."
        if offsets := [book.variable(offset.label) for offset in reading.offsets]:
            yield f"The model had {enumeration(offsets)} as an offset."
        if competing := reading.left.get("competing"):
            name = book.variable(competing.label)
            yield f"The competing event ({name}) {design.family.competing_in_words}."
        if outcome.entry is not None:
            yield "Each interval of follow-up entered the risk sets at its own start time."
        if design.weights_name:
            yield f"Observations had sampling weights ({book.variable(design.weights_name)})."

    def estimation(self) -> Iterator[str]:
        plan, method = self.frame.plan, self.frame.method
        if self.frame.is_regression:
            yield (
                "The model was a conventional regression on the treatment and these terms"
                f"{', with interactions of treatment and modifiers' * can_vary(self.model)}."
            )
            return
        yield f"The effect was estimated in two steps, by {_METHODS[method.name]}."
        yield from self._first_step()
        record, covariates = self.frame.record, self.frame.design.sample.covariates
        second = "In the second step, the effect was estimated with those predictions as an offset"
        yield f"{second}{', in each fold apart, and averaged' * (not plan.pool)}."
        additions = []
        if record.refined and (covariates.names or covariates.absorbed):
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

    def _first_step(self) -> Iterator[str]:
        sample = self.frame.design.sample
        if sample.covariates.names or sample.covariates.absorbed:
            learner = _learner(self.frame.plan.learner.name)
            yield (
                f"In the first step, the outcome was modelled by {learner}, and "
                f"{self._propensity()}."
            )
            yield self._fitting()
            return
        shares = "the probabilities of treatment were the arms' shares"
        yield (
            "In the first step, the outcome was modelled on the arm alone, and "
            f"{shares if sample.propensity is None else self._propensity()}."
        )
        if self.frame.plan.fitting is not Fitting.FULL_SAMPLE:
            yield self._fitting()

    def _propensity(self) -> str:
        known = self.frame.design.sample.propensity
        if known is None:
            learner = _learner(self.frame.plan.propensity_learner.name)
            return (
                f"the propensity score by {learner}, assuming no unmeasured confounding"
            )
        text = "the probabilities of treatment (the propensity) were known"
        if np.ptp(known, axis=1).any():
            return text
        if not np.ptp(known.round(9)):
            return f"{text} to be equal"
        shares = zip(known[:, 0], self.model.spec.arm_names, strict=True)
        return f"{text} to be {enumeration(f'{e:.3g} for {arm}' for e, arm in shares)}"

    def _fitting(self) -> str:
        plan, design = self.frame.plan, self.frame.design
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

    def intervals(self) -> Iterator[str]:
        model, design, df = self.model, self.frame.design, self.model.estimate.df
        if model.withheld:
            yield "No confidence intervals or tests were computed for the coefficients."
            return
        errors = "model-based" if model.inference == "model" else "robust (sandwich)"
        if model.inference == "bootstrap":
            failed = f", of which {model.estimate.failed} failed" * bool(
                model.estimate.failed
            )
            errors = (
                f"bootstrap standard errors, from {self.frame.plan.n_boot:,} replicates that "
                f"refitted both steps{failed}"
            )
        else:
            errors += " standard errors"
        if (cluster := design.sample.cluster) is not None:
            name = design.codebook.variable(design.cluster_name or "")
            errors += f", clustered by {name} ({count(cluster.max() + 1, 'cluster')})"
        if survey := design.sample.outcome.survey:
            name = design.codebook.variable(design.survey_name or "")
            errors += (
                f", by Taylor linearisation within the {len(survey.design.sizes):,} sampling "
                f"strata of {name} (Binder 1983), and the t distribution with at most the "
                f"design's {survey.df:,.0f} degrees of freedom"
            )
        elif df.moments:
            errors += (
                ", corrected for leverage, and the t distribution with Satterthwaite's degrees "
                "of freedom (Bell and McCaffrey 2002)"
            )
        elif np.isfinite(df.most) or df.imputed:
            errors += ", and the t distribution"
        else:
            errors += ", and the normal distribution"
        yield f"Confidence intervals and two-sided P values used {errors}."
        if model.inference == "bootstrap" and can_vary(model):
            yield "Those of the overall effect used sandwich standard errors."
        if can_vary(model):
            yield f"Heterogeneity of the effect was tested by {self._test()}."
        if model.estimate.separation:
            yield _firth("an effect", design)

    def _test(self) -> str:
        if self.model.heterogeneity is None:
            return "a Wald test"
        flipped = ", referred to its sign-flipping distribution (Hemerik et al. 2020)"
        flips = self.frames == 1 and not self.frame.design.survey_name
        return f"a robust score test{flipped * flips}"

    def missing(self) -> Iterator[str]:
        design = self.frame.design
        mask, book, unit = design.mask, design.codebook, unit_of(design)
        if dropout := design.dropout:
            everyone = dropout.everyone
            lost = int(everyone.sample.outcome.counts @ (1 - everyone.sample.outcome.y))
            terms = [
                *in_words(everyone, everyone.reading.nuisance),
                *map(book.variable, dropout.terms),
            ]
            yield (
                f"The outcome was missing in {count(lost, unit)}. The others were weighted by the "
                "inverse of their probability of being observed, modelled in each arm from "
                f"{enumeration(terms) or 'no covariates'}, "
                "with augmentation (Robins et al. 1994), assuming that outcomes were missing at "
                "random."
            )
        if self.frames > 1:
            imputed_here = design.imputer is not None
            how = (
                ", by chained equations with predictive mean matching in each arm"
                * imputed_here
            )
            yield (
                f"Missing values were handled by multiple imputation{how}, assuming that they "
                f"were missing at random; the {self.frames} imputed data sets were pooled by "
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
                f"{', in a complete-case analysis' * (self.frames == 1)}."
            )
        elif self.frames == 1 and not design.dropout:
            yield "No values of these variables were missing."
        size = count(design.nobs, unit)
        if design.people is not None:
            size += f" of {count(design.people.max() + 1, 'participant')}"
        elif design.reading.form == "cbind":
            size = f"{count(design.sample.outcome.size, 'trial')} in {count(design.nobs, 'group')}"
        yield f"The analysis included {size}."


def of_subgroups(table: SubgroupTable, fit: Fit) -> str:
    """Say how a subgroup table was computed."""
    return " ".join([*_comparisons(table, fit.design), *_absolute(table, fit.first)])


def _comparisons(table: SubgroupTable, design: Design) -> Iterator[str]:
    variables, family = (
        table.rows[table.rows["place"] > 0].drop_duplicates("place"),
        design.family,
    )
    if variables.empty:
        return
    own = family.level_baseline and not is_matched(design.sample.outcome)
    yield (
        "For each subgroup variable in turn, the effect was estimated again within its levels, "
        "under the same adjustment and with that variable's main effect"
        f"{f'; its levels {family.strata_in_words}' * bool(own)}."
    )
    if table.within:
        yield f"Levels were compared within {table.within}."
    tests = [
        f"{'a robust score test' if by_scores else 'a Wald test'}"
        + f" for {enumeration(headings)}" * (len(headings) < len(variables))
        for by_scores, headings in variables.groupby("by_scores")["heading"]
    ]
    yield f"The interaction with treatment was tested by {', and by '.join(tests)}."
    if len(variables) > 1:
        yield f"The {len(variables)} P values for interaction were not adjusted for multiplicity."
    if table.shrunk:
        yield "The levels' effects were also shrunk towards the overall effect."
    if table.rows["reason"].eq(FIRTH).any():
        yield _firth("a subgroup's effect", design)


def _absolute(table: SubgroupTable, frame: FrameFit) -> Iterator[str]:
    if not (measure := table.measure):
        return
    sample = frame.design.sample
    weights = [
        "the known propensity"
        if sample.propensity is not None
        else "a model of the propensity"
    ]
    if measure.time is not None and sample.outcome.entry is None:
        weights.append("a Cox model of censoring")
    if frame.design.dropout:
        weights.append("the model of being observed")
    yield (
        "Absolute differences were estimated by standardisation, in which the predictions of the "
        f"outcome model were corrected by weights from {enumeration(weights)}."
    )
    if measure.is_risk:
        yield "The number needed to treat is their inverse (Altman 1998)."


def unit_of(design: Design) -> str:
    """Name what a row of the data is."""
    alone = design.people is None and design.reading.form != "cbind"
    return "participant" if alone and not design.frequency_name else "observation"


def _firth(what: str, design: Design) -> str:
    return (
        f"Where separation made {what} infinite, we give the penalised-likelihood estimate "
        "(Firth 1993) with a profile-likelihood interval "
        f"(Heinze and Schemper {2001 if design.family.timed else 2002})."
    )


def _learner(name: str) -> str:
    return _LEARNERS.get(name, f"the learner {name}")
