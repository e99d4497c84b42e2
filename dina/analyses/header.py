"""The head of a summary: what was fitted to which rows, and how."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TypeAlias

import numpy as np

from dina.analyses.frame import FrameFit, spec_of
from dina.analyses.model import Model
from dina.design.design import Design
from dina.errors import count
from dina.estimation.plan import Fitting, Plan
from dina.estimation.study import Study
from dina.formula.algebra import TermList
from dina.inference.influence import Estimate
from dina.numerics.arrays import ALL, Ints
from dina.numerics.groups import cross, occurring

Header: TypeAlias = Iterator[tuple[str, str]]

_MOST_TERMS = 24


def of_data(design: Design) -> Header:
    """Describe the family, the rows and the arms."""
    sample = design.sample
    yield "Family", design.family.describe()
    if order := spec_of(design).order:
        yield "Order", order
    rows = [f"{design.nobs:,} used"]
    if design.frequency_name:
        rows[0] += f", counted by {design.frequency_name} in {len(design.used):,}"
    if design.dropout:
        by = ", ".join(["the covariates", *design.dropout.terms])
        rows.append(
            f"{len(design.mask.lost):,} of them lack the outcome, and the rest are weighted "
            f"for that by {by}"
        )
    if design.mask.gaps:
        rows.append(design.mask.describe())
    if design.heads is not None:
        rows.append(f"joined into {count(len(sample), 'spell')}")
    entry, person = sample.outcome.entry, sample.outcome.person
    first = ALL if person is None else occurring(sample.outcome.first_rows())
    if entry is not None and np.ptp(entry[first]):
        rows.append("with delayed entry")
    if design.weights_name:
        rows.append(f"weighted by {design.weights_name}")
    if sample.cluster is not None:
        rows.append(
            f"{count(sample.cluster.max() + 1, 'cluster')} of {design.cluster_name}"
        )
    if survey := sample.outcome.survey:
        strata = len(survey.design.sizes)
        rows.append(f"sampled in {strata:,} strata of {design.survey_name}")
    if sample.outcome.strata is not None:
        rows.append(f"{sample.outcome.strata.max() + 1:,} strata")
    yield "Rows", "; ".join(rows)

    counts = sample.outcome.counts
    sizes = np.bincount(sample.arm[first], counts[first]).astype(int)
    people = sizes if design.people is None else _people(design.people, sample.arm)
    y, competing = sample.outcome.y, sample.outcome.competing
    shown = partial(design.codebook.level, design.estimand.outcome)
    for arm, label in enumerate(design.arms.labels):
        outcome = design.family.describe_outcomes(
            y[sample.arm == arm], counts[sample.arm == arm], design.estimand, shown
        )
        if competing is not None:
            outcome += f", {competing[sample.arm == arm].sum():,.0f} competing"
        role = "" if arm else " (reference)"
        size = f"n = {people[arm]:,}"
        if people[arm] < sizes[arm]:
            size += f" people in {sizes[arm]:,} rows"
        name = design.codebook.value(design.arms.name, label)
        yield "" if arm else "Arms", f"{name}{role}: {size}, {outcome}"


def _people(person: Ints, arm: Ints) -> Ints:
    """Count the people in each arm; in a crossover one is in several."""
    return np.bincount(arm[np.unique(cross(person, arm), return_index=True)[1]])


def in_words(design: Design, terms: TermList) -> list[str]:
    """Name some of the formula's terms for a sentence."""
    book = design.codebook
    return [" × ".join(book.variable(f.label) for f in term) for term in terms.terms]


def of_nuisances(design: Design, plan: Plan, *, learned: bool = True) -> Header:
    """Describe the adjustment and the learners."""
    terms = [
        design.codebook.term(f.label for f in term)
        for term in design.reading.nuisance.terms
    ]
    rest = (
        f", and {len(terms) - _MOST_TERMS:,} more" if len(terms) > _MOST_TERMS else ""
    )
    offset = "; with an offset" if design.sample.outcome.offset is not None else ""
    yield "Adjusted", (", ".join(terms[:_MOST_TERMS]) or "for nothing") + rest + offset
    if not learned:
        return
    propensity = f"by {plan.propensity_learner.name}"
    if design.sample.propensity is not None:
        propensity = "known"
    folds = count(plan.folds, "given fold" if design.fold_labels else "fold")
    if plan.fitting is Fitting.FULL_SAMPLE:
        folds = "both fitted once, to all the rows"
    elif plan.fitting is Fitting.LEAVE_ONE_OUT:
        unit = "row" if design.sample.outcome.unit is None else "cluster"
        folds = f"each {unit} left out in turn"
    if plan.repeats > 1:
        folds += f", {plan.repeats} repeats"
    yield (
        "Nuisances",
        f"outcome by {plan.learner.name}, propensity {propensity}; {folds}",
    )


def of_flexible(study: Study, name: str, shares: Mapping[str, float]) -> Header:
    """Describe a flexible fit, with the weights of its blend."""
    yield from of_data(study.design)
    yield from of_nuisances(study.design, study.plan)
    parts = [f"{part} {share:.0%}" for part, share in shares.items() if share >= 0.005]
    yield "Effect", f"{name}: {', '.join(parts)}" if parts else f"by {name}"


def of_effect(frame: FrameFit, estimate: Estimate) -> Header:
    """Describe step two and the intervals."""
    plan, record, method = frame.plan, frame.record, [frame.method.label]
    if frame.is_regression:
        method.append("on the terms as written and the treatment's interactions")
    elif plan.fitting is Fitting.CROSS_FITTED:
        method.append("pooled over folds" if plan.pool else "averaged over folds")
    if record.refined:
        method.append("refined")
    if plan.penalty and (shrinkage := record.shrinkage):
        chosen = " (cross-validated)" if plan.penalty[1] is None else ""
        method.append(f"{shrinkage.kind} of strength {shrinkage.strength:.3g}{chosen}")
    yield "Method", ", ".join(method)
    yield "Intervals", _intervals(frame, estimate)


def inference(frame: FrameFit) -> str:
    """Name what made a method's intervals, as `Results.cov_type` does."""
    plan = frame.plan
    if frame.is_regression and plan.inference != "none":
        return "model" if plan.regression in ("model", "scaled") else "sandwich"
    return "sandwich" if plan.inference == "auto" else plan.inference


def _intervals(frame: FrameFit, estimate: Estimate) -> str:
    design, plan, kind, df = frame.design, frame.plan, inference(frame), estimate.df
    if kind == "none":
        return "withheld"
    text = "model-based" if kind == "model" else "sandwich"
    if kind == "bootstrap":
        text = f"refitting bootstrap, {plan.n_boot:,} replicates"
        text += f" ({estimate.failed} failed)" if estimate.failed else ""
    text += ", by cluster" if design.sample.cluster is not None else ""
    if survey := design.sample.outcome.survey:
        text += f"; design-based, with t and F on at most {survey.df:,.0f} df"
    elif df.moments:
        text += "; leverage-corrected, with t and F on Satterthwaite's df"
    else:
        text += "; normal" if np.isinf(df.most) else f"; t and F on {df.most:,.0f} df"
    if kind == "multiplier":
        text += f"; {plan.n_boot:,} multiplier replicates for percentiles"
    return text


def of_imputation(model: Model) -> Header:
    """Give the number of frames, and the share of the variance that their gaps add."""
    if imputed := model.estimate.df.imputed:
        shares = imputed.share(model.to_units.T)
        span = dict.fromkeys(f"{share:.0%}" for share in (shares.min(), shares.max()))
        yield (
            "Imputed",
            f"{imputed.frames} frames pooled by Rubin's rules, with Barnard and Rubin's df; "
            f"missing information {' to '.join(span)} of a coefficient's",
        )


def withheld(plan: Plan) -> str | None:
    """Say why a fit has no intervals, if it has none."""
    if plan.penalty:
        return (
            "Intervals and tests are withheld: a penalty biases the coefficients towards "
            "a constant effect, so an interval around them would not cover the truth. "
            "Fit without the penalty for inference."
        )
    if plan.inference == "none":
        return 'Intervals and tests are withheld. That is what inference="none" asks.'
    return None
