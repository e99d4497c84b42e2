"""Whether a design can give an estimate, with a refusal in the user's terms if not."""

import numpy as np

from dina.constants import (
    FEW_EVENTS,
    LEAST_UNEXPLAINED,
    POOR_OVERLAP,
    POOR_OVERLAP_ROWS,
    PROPENSITY_FLOOR,
)
from dina.design.design import Design
from dina.errors import DinaError, Notes, count, listing
from dina.estimation.methods import DINA
from dina.estimation.plan import Plan
from dina.learners.glm import Glm
from dina.numerics.arrays import Bools, Floats
from dina.numerics.columns import gram, independent
from dina.numerics.groups import indicators, occurring


def check_counts(design: Design, folds: int | None, notes: Notes) -> None:
    """Refuse arms with too few rows, clusters or events."""
    sample, arms = design.sample, design.arms
    events = design.family.events(sample.outcome)
    counts = sample.outcome.counts
    sizes = np.bincount(sample.arm, counts)
    after = f" ({design.mask.describe()})" if design.mask.gaps else ""
    for code, label in enumerate(arms.labels):
        arm, mine = f"Arm {arms.name} = {label}", sample.arm == code
        units, noun = int(sizes[code]), "row"
        if sample.cluster is not None:
            units, noun = len(occurring(sample.cluster[mine])), "cluster"
        if units < 2:
            raise DinaError(
                f"{arm} has {count(units, noun)}{after}, too few to tell the effect from "
                "chance. Merge or drop the arm; a continuous treatment must be grouped first."
            )
        if sample.outcome.unit is None:
            units, noun = int(sizes[code]), "row"
        if folds and sample.fold is None and units < folds:
            raise DinaError(
                f"{arm} has {count(units, noun)}{after}, too few for {folds} folds. Use "
                "fewer folds, or merge or drop the arm; a continuous treatment must be "
                "grouped first."
            )
        if events is None:
            continue
        # A row of a table of counts may hold many events.
        if (
            0
            < (seen := np.maximum(events, sample.outcome.y)[mine] @ counts[mine])
            < FEW_EVENTS
        ):
            notes.warn(
                f"{arm} has only {count(seen, 'event')}; its intervals are rough "
                "approximations."
            )
    always = design.family.saturates and sample.outcome.y.min() == 1
    if events is not None and (always or not events.any()):
        raise DinaError(
            f"There are {'only' if always else 'no'} events ({design.estimand.outcome} in "
            f"{counts[events].sum():,.0f} of {count(counts.sum(), 'row')}){after}, so there is no "
            f"{design.estimand.ratio} to estimate. Check the outcome and the rows chosen."
        )


def check_finite(design: Design) -> None:
    """Refuse an arm without events, or with only events, where the effect has no Firth's fit."""
    sample, arms = design.sample, design.arms
    if (events := design.family.events(sample.outcome)) is None:
        return
    for code, label in enumerate(arms.labels):
        mine = sample.arm == code
        always = design.family.saturates and sample.outcome.y[mine].min() == 1
        if always or not events[mine].any():
            raise DinaError(
                f"Arm {arms.name} = {label} has {'only' if always else 'no'} events, so the "
                f"{design.estimand.ratio} is zero or infinite for everyone, and cannot be seen to "
                "vary. For Firth's estimate of it, call dina() without a penalty."
            )


def check_identified(design: Design) -> None:
    """Refuse modifiers that are aliased in the whole sample, whatever the arms."""
    terms = design.modifiers.terms
    for label, products in zip(terms.labels, terms.products, strict=True):
        if any(not coded.names for product in products for coded in product):
            raise DinaError(
                f"The modifier {label!r} has only one level in the rows used, so it is "
                "aliased with the intercept. Remove it."
            )
    if not (fine := independent(gram(design.sample.modifiers))).all():
        names = np.array(design.modifiers.terms.names)[~fine].tolist()
        raise DinaError(
            f"The modifier {listing(names)} is aliased: it is constant, or collinear with the "
            "modifiers before it. Remove it, or centre it if it is a power of a large number."
        )


def poor_overlap(design: Design, propensity: Floats) -> Bools:
    """Mark the rows that had almost no chance of some arm."""
    sample = design.sample
    share = np.bincount(sample.arm, sample.weights) / sample.outcome.size
    # A known zero says that an arm was not on offer, and nothing is extrapolated there.
    return np.asarray(
        ((propensity > 0) & (propensity < POOR_OVERLAP * share[:, None])).any(axis=0)
    )


def check_determined(
    design: Design, propensity: Floats, plan: Plan, notes: Notes
) -> None:
    """Object to a treatment that the terms all but determine, beyond what chance would fit.

    A flexible outcome model can take the jump for its own, which leaves DINA nothing.
    """
    sample = design.by_person.sample
    arms, columns = indicators(sample.arm, sample.arms), len(sample.covariates.columns)
    outcome = sample.outcome
    shares = arms @ sample.weights / outcome.size
    left = np.square(arms - propensity).sum(axis=0) @ sample.weights / outcome.size
    foreseen = outcome.counts @ (propensity.argmax(axis=0) == sample.arm) / outcome.size
    if not (
        foreseen >= 1 - PROPENSITY_FLOOR
        and left < LEAST_UNEXPLAINED * (1 - shares @ shares)
        and outcome.size > 5 * columns
    ):
        return
    cause = (
        f"The nuisance terms determine the treatment {design.arms.name!r}, as in a stepped "
        "wedge or at a threshold, so no row could have been in another arm"
    )
    groups = (
        "If whole groups were randomised, remove their factor from the formula, name it in "
        "cluster=, and give the known propensity."
    )
    if DINA in plan.methods and not isinstance(plan.learner, Glm):
        raise DinaError(
            f'{cause} and DINA has nothing to compare. Use method="regression", which relies '
            f"on the outcome model as it is written. {groups}"
        )
    notes.warn(
        f"{cause}. Without overlap the estimate extrapolates the outcome model, and is right "
        f"only if that is. {groups}"
    )


def warn_of_overlap(design: Design, propensity: Floats, notes: Notes) -> None:
    """Warn when many rows could hardly have been in some arm."""
    outcome = design.sample.outcome
    poor = outcome.counts[poor_overlap(design, propensity)].sum()
    if poor > POOR_OVERLAP_ROWS * outcome.size:
        notes.warn(
            f"Poor overlap: in {poor:,.0f} of {outcome.size:,} rows the propensity of some "
            f"arm of {design.arms.name} is under {POOR_OVERLAP:.0%} of that arm's share. "
            "The effect there is extrapolated. See diagnostics(), and restrict the sample "
            "to rows that could have been in any arm. If there are none, as in a stepped wedge, "
            "the estimate rests on the outcome model alone. Keep every confounder."
        )
