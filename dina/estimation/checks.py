"""Whether a design can give an estimate, with a refusal in the user's terms if not."""

import numpy as np

from dina.design.design import Design
from dina.errors import DinaError, Notes, count, listing
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.columns import gram, independent
from dina.numerics.groups import occurring
from dina.numerics.lazy import at
from dina.numerics.newton import maximise
from dina.numerics.problem import Problem

_FEW_EVENTS = 5
_ROWS_TO_TRY_FIRST = 20_000
#: A row is in poor overlap if some arm's propensity is under this times its share.
POOR_OVERLAP = 0.05


def check_counts(design: Design, folds: int | None, notes: Notes) -> None:
    """Refuse arms with too few rows, clusters or events."""
    sample, arms = design.sample, design.arms
    events = design.family.events(sample.outcome)
    sizes = np.bincount(sample.arm)
    after = f" ({design.mask.describe()})" if design.mask.gaps else ""
    remedy = (
        "Merge or drop the arm."
        if sample.arms > 2
        else 'Report the counts, or for a binary outcome the risk difference (family="gaussian").'
    )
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
        seen = int(events[mine].sum())
        always = design.family.saturates and sample.outcome.y[mine].min() == 1
        if seen == 0 or always:
            raise DinaError(
                f"{arm} has {'only' if always else 'no'} events ({design.estimand.outcome}"
                f" in {seen:,} of {count(sizes[code], 'row')}){after}, so its "
                f"{design.estimand.ratio} is zero or infinite. {remedy}"
            )
        if seen < _FEW_EVENTS:
            notes.warn(
                f"{arm} has only {count(seen, 'event')}; its intervals are rough."
            )


def check_identified(design: Design) -> None:
    """Refuse modifiers whose effect is undefined or infinite in some arm."""
    sample = design.sample
    # What a part of the rows identifies, all of them do.
    stride = len(sample) // _ROWS_TO_TRY_FIRST
    if stride > 1 and _flaw(design, np.arange(0, len(sample), stride)) is None:
        return
    if flaw := _flaw(design, np.arange(len(sample))):
        raise DinaError(flaw)


def _flaw(design: Design, rows: Ints) -> str | None:
    sample, names = design.sample, design.modifiers.terms.names
    groups = [rows[sample.arm[rows] == code] for code in range(sample.arms)]
    products = [gram(at(sample.modifiers, group)) for group in groups]
    if not (fine := independent(np.sum(products, axis=0))).all():
        return (
            f"The modifier {listing(np.array(names)[~fine].tolist())} is aliased: it is "
            "constant, or collinear with the modifiers before it. Remove it, or centre it "
            "if it is a power of a large number."
        )
    for label, group, product in zip(design.arms.labels, groups, products, strict=True):
        arm = f"arm {design.arms.name} = {label}"
        if not (fine := independent(product)).all():
            where = _describe(
                design, np.linalg.eigh(product)[1][:, 0], int(fine.argmin())
            )
            return (
                f"The effect of the modifier {where} cannot be estimated: within {arm} "
                f"({count(len(group), 'row')}) the term is constant or aliased, as when a "
                "level has no rows there. Merge levels, or remove the term."
            )
        likelihood = design.family.separation(sample.outcome.take(group))
        if likelihood.quadratic:
            continue
        x, weights = at(sample.modifiers, group), np.ones((1, 1, len(group)))
        level = np.full(len(group), likelihood.level(None, weights[0, 0]))
        problem = Problem(likelihood, x, weights)
        start = np.linalg.solve(product, x @ level)[None]
        solution = maximise(problem, start)
        if not solution.converged[0]:
            return (
                f"The estimate for the modifier {_describe(design, solution.step[0])} "
                f"diverges: in {arm} it separates the outcomes, as when a level has no "
                "events or only events there. Merge levels, or remove the term from "
                "the modifiers; it can stay among the nuisance terms."
            )
    return None


def _describe(design: Design, direction: Floats, column: int | None = None) -> str:
    """Name the term that a direction moves along, and the levels that it moves."""
    terms, x = design.modifiers.terms, design.sample.modifiers
    if column is None:
        size = np.abs(direction)
        size[: terms.intercept] *= 1e-6
        column = int(size.argmax())
    term = terms.term_of[column]
    if term < 0:
        return "'Intercept'"
    name = repr(terms.names[column])
    (coded, *others), *_ = terms.products[term]
    if others or coded.levels is None or coded.matrix is None:
        return name
    moved = np.abs(direction @ x) > 1e-4 * np.abs(direction @ x).max()
    own = np.array(terms.term_of) == term
    raw = (
        x[own][:, moved] * design.scaling.scale[own, None]
        + design.scaling.centre[own, None]
    )
    patterns = np.unique(raw.round(6), axis=1).T
    levels = [
        level
        for level, code in zip(coded.levels, coded.matrix.T, strict=True)
        if len(code) == len(raw)
        and np.isclose(patterns, code, atol=1e-5).all(axis=1).any()
    ]
    if not levels or len(levels) == len(coded.levels):
        return name
    return f"{name} (level {listing(levels)} of {terms.labels[term]!r})"


def poor_overlap(design: Design, propensity: Floats) -> Bools:
    """Mark the rows that had almost no chance of some arm."""
    sample = design.sample
    share = np.bincount(sample.arm, sample.weights) / len(sample)
    return np.asarray((propensity < POOR_OVERLAP * share[:, None]).any(axis=0))


def warn_of_overlap(design: Design, propensity: Floats, notes: Notes) -> None:
    """Warn when many rows could hardly have been in some arm."""
    poor = poor_overlap(design, propensity)
    if poor.mean() > 0.1:
        notes.warn(
            f"Poor overlap: in {poor.sum():,} of {len(poor):,} rows the propensity of some "
            f"arm of {design.arms.name} is under {POOR_OVERLAP:.0%} of that arm's share. "
            "The effect there is extrapolated. See diagnostics(), and restrict the sample "
            "to rows that could have been in any arm. Keep every confounder."
        )
