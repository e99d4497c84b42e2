"""Give imputed frames, or studies, one basis, so that a coefficient means the same in all."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from dina.design.covariates import build_covariates
from dina.design.design import Design
from dina.design.table import Table
from dina.design.terms import ColumnType, Terms, Values
from dina.design.values import Labelled, Selection
from dina.errors import DinaError, Notes
from dina.formula import limits
from dina.formula.algebra import TermList
from dina.formula.expressions import Expression
from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.columns import Scaling
from dina.numerics.groups import is_constant_within, occurring, renumber


def alike(designs: Sequence[Design], frames: Sequence[pd.DataFrame]) -> list[Design]:
    """Compute each design's terms from its frame, with one basis for the modifiers."""
    first, selections = designs[0], []
    for design, frame in zip(designs, frames, strict=True):
        names = dict.fromkeys(
            n for factor in design.reading.factors for n in factor.columns
        )
        table = Table(frame, Notes(quiet=True))
        selections.append(Selection.of(table, names, design.rows, fitting=False))
    terms, values = shared_terms(
        first.reading.modifiers, selections, first.sample.arms, "effect modifiers"
    )
    stack = _stacked(selections, first.modifiers.types)
    types = {name: ColumnType.of(column) for name, column in stack.columns.items()}
    modifiers = replace(first.modifiers, terms=terms, types=types)
    x = [
        terms.build(v, len(design.rows))
        for v, design in zip(values, designs, strict=True)
    ]
    scaling = Scaling.of(x[0], first.sample.weights, centred=terms.intercept)
    scaling.centre[: terms.intercept] = 0
    aligned = []
    for design, frame, selection, unscaled in zip(
        designs, frames, selections, x, strict=True
    ):
        design = _with_covariates(design, selection, values[0])
        sample = replace(design.sample, modifiers=scaling.apply(unscaled))
        aligned.append(
            replace(
                design, frame=frame, sample=sample, modifiers=modifiers, scaling=scaling
            )
        )
    return aligned


def part_of(design: Design, rows: Ints) -> Design:
    """Keep some rows of the sample, with the modifiers' basis, and the nuisance terms afresh."""
    arms = occurring(design.sample.arm[rows])
    if len(arms) < 2 or arms[0]:
        raise DinaError("it lacks the reference arm, or has no other.")
    sample = design.sample.take(rows)
    outcome, known = sample.outcome, sample.propensity
    strata = (
        outcome.strata if outcome.strata is not None and outcome.strata.any() else None
    )
    weights = outcome.weights * outcome.size / outcome.weights.sum()
    sample = replace(
        sample,
        outcome=replace(outcome, weights=weights, strata=strata),
        arm=renumber(sample.arm).astype(sample.arm.dtype),
        arms=len(arms),
        fold=None if sample.fold is None else renumber(sample.fold),
        propensity=None if known is None else known[arms] / known[arms].sum(axis=0),
    )
    part = replace(
        design,
        sample=sample,
        arms=replace(
            design.arms, labels=tuple(design.arms.labels[arm] for arm in arms)
        ),
        rows=design.rows[rows],
        mask=replace(design.mask, gaps={}),
        people=None if design.people is None else renumber(design.people[rows]),
        start=None if design.start is None else design.start[rows],
        heads=None,
        dropout=None,
    )
    names = dict.fromkeys(
        name for factor in design.reading.factors for name in factor.columns
    )
    table = Table(design.frame, Notes(quiet=True))
    selection = Selection.of(table, names, part.rows, fitting=False)
    try:
        return _with_covariates(part, selection, design.modifiers.terms.factors)
    except DinaError:
        # A term may have no values of its own here, as a spline of a constant has none.
        return part


def shared_terms(
    terms: TermList, selections: Sequence[Selection], arms: int, what: str
) -> tuple[Terms, list[Values]]:
    """Give a coding of the terms that suits every frame, and its factors' values in each.

    A factor takes the first frame's knots and levels. Where those do not cover the values of
    another frame, it learns them from all the frames together.
    """
    shared, by_factor, recipe = {}, {}, {}
    for given in dict.fromkeys(factor for term in terms.terms for factor in term):
        factor = given.unfitted()
        try:
            replace(selections[0], fitting=True).value(factor)
            frame_values = [selection.value(factor) for selection in selections]
        except DinaError:
            factor = given.unfitted()
            replace(_stacked(selections, factor.columns), fitting=True).value(factor)
            frame_values = [selection.value(factor) for selection in selections]
        shared[given], by_factor[factor], recipe[factor] = (
            factor,
            frame_values,
            frame_values[0],
        )
        if (
            len(
                {
                    value.variable.levels
                    for value in frame_values
                    if isinstance(value, Labelled)
                }
            )
            > 1
        ):
            recipe[factor] = _stacked(selections, factor.columns).value(factor)
    most = limits.EFFECT_COEFFICIENTS // (arms - 1)
    return Terms.of(_renamed(terms, shared), recipe, most, what), [
        {factor: frame_values[i] for factor, frame_values in by_factor.items()}
        for i in range(len(selections))
    ]


def matched_rows(designs: Sequence[Design]) -> tuple[pd.Index, list[Ints]]:
    """Give the labels of the rows that any frame uses, and each frame's places among them."""
    first, indexes = designs[0], [design.frame.index for design in designs]
    # Frames that were split from one long table share no labels, and are matched by position.
    if all(
        len(index) == len(indexes[0])
        and (index.equals(indexes[0]) or not index.isin(indexes[0]).any())
        for index in indexes
    ):
        if all(np.array_equal(design.used, first.used) for design in designs):
            return first.index, [np.arange(len(first.used))] * len(designs)
        used = np.unique(np.concatenate([design.used for design in designs]))
        return indexes[0][used], [
            np.searchsorted(used, design.used) for design in designs
        ]
    labels = first.index.append([design.index for design in designs[1:]])
    place, _ = labels.factorize(sort=all(i.is_monotonic_increasing for i in indexes))
    arms = np.concatenate([design.sample.arm[design.sources] for design in designs])
    if not (
        all(design.index.is_unique for design in designs)
        and is_constant_within(arms, place)
    ):
        raise DinaError(
            "The frames keep different rows, and their index does not tell which row is which. "
            "Give each person one label in every frame, as with set_index('id'), or pass newdata."
        )
    places = np.split(place, np.cumsum([len(design.used) for design in designs[:-1]]))
    return labels[np.unique(place, return_index=True)[1]], places


def by_user_row(designs: Sequence[Design], by_frame: Sequence[Floats]) -> pd.Series:
    """Average a value of each sample's rows over the frames, under the user's labels."""
    index, places = matched_rows(designs)
    values = [take(v, d.sources)[None] for v, d in zip(by_frame, designs, strict=True)]
    return pd.Series(mean_by_row(values, places, len(index))[0], index)


def mean_by_row(
    by_frame: Sequence[Floats], places: Sequence[Ints], rows: int
) -> Floats:
    """Average each row's values, along the last axis, over the frames that have it."""
    total, frames = np.zeros((len(by_frame[0]), rows)), np.zeros(rows)
    for values, place in zip(by_frame, places, strict=True):
        total[:, place] += values
        frames[place] += 1
    with np.errstate(invalid="ignore"):
        return total / frames


def _with_covariates(
    design: Design, selection: Selection, modifiers: Iterable[Expression]
) -> Design:
    """Compute the nuisance terms: the modifiers in their shared basis, and the rest afresh."""
    reading, sample = design.reading, design.sample
    shared = {(factor.is_column, factor.label): factor for factor in modifiers}
    factors = {
        factor: shared.get((factor.is_column, factor.label)) or factor.unfitted()
        for factor in reading.factors
    }
    values = {
        factor: replace(selection, fitting=factor not in shared.values()).value(factor)
        for factor in factors.values()
    }
    nuisance = _renamed(reading.nuisance, factors)
    assert nuisance.modifiers is not None
    covariates, _, adjustment = build_covariates(
        nuisance, values, sample.weights, sample.outcome.strata, selection.notes
    )
    return replace(
        design,
        sample=replace(sample, covariates=covariates),
        reading=replace(reading, modifiers=nuisance.modifiers, nuisance=nuisance),
        adjustment=adjustment,
    )


def _renamed(terms: TermList, factors: Mapping[Expression, Expression]) -> TermList:
    return TermList(
        tuple(tuple(factors[factor] for factor in term) for term in terms.terms),
        terms.intercept,
        terms.modifiers and _renamed(terms.modifiers, factors),
    )


def _stacked(selections: Sequence[Selection], names: Iterable[str]) -> Selection:
    """Put some columns of all the frames end to end."""
    first, columns = selections[0], {}
    for name in names:
        parts = [selection.columns[name] for selection in selections]
        labelled = [
            part for part in parts if isinstance(part.dtype, pd.CategoricalDtype)
        ]
        if not labelled:
            columns[name] = pd.concat(parts, ignore_index=True)
            continue
        if len(labelled) < len(parts):
            raise DinaError(
                f"{name!r} holds labels in some frames and numbers in others. Code them alike."
            )
        joined = union_categoricals(labelled, ignore_order=True)
        levels = list(joined.categories)
        if name not in first.declared and all(
            isinstance(level, str) for level in levels
        ):
            levels.sort()
        columns[name] = pd.Series(
            joined.reorder_categories(
                pd.Index(levels, dtype=object), parts[0].cat.ordered
            )
        )
    rows = np.concatenate([selection.rows for selection in selections])
    return replace(first, columns=columns, rows=rows)
