"""New rows as a part of a fit's sample, so that a learner can predict them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dina.design.design import Design
from dina.design.table import Table
from dina.design.terms import ColumnType, Modifiers, places_among
from dina.design.values import Labelled, Selection
from dina.errors import DinaError, choose, count, listing, warn
from dina.formula.expressions import Expression
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.sample import Factor, Sample
from dina.numerics.survival import causes, times


@dataclass(frozen=True, eq=False)
class Extended:
    """A sample that is followed by new rows of weight zero.

    Attributes
    ----------
    rows
        The positions in their table of the new rows, which are the complete ones.
    like
        For each, a row of the fit in the same stratum.
    """

    sample: Sample
    rows: Ints
    like: Ints


def extended(
    design: Design, table: Table, what: str = "newdata", *, lenient: bool = False
) -> Extended:
    """Build the covariates, modifiers, strata and offset of new rows; `what` names their table.

    Rows with a gap are left out. If `lenient`, so are those with an unseen level, and both are
    warned of.
    """
    reading, sample = design.reading, design.sample
    parts = [*reading.factors, *reading.offsets, *reading.strata]
    names = list(dict.fromkeys(name for part in parts for name in part.columns))
    if lacking := [name for name in names if name not in table]:
        raise DinaError(
            "An outcome or an absolute effect needs every variable that is adjusted for, but "
            f"{what} lacks {listing(lacking)}. Add those columns; predict() needs only the "
            "modifiers."
        )
    complete = np.ones(len(table), dtype=bool)
    for name in names:
        complete &= table[name].notna().to_numpy()
    rows = np.flatnonzero(complete)
    old = Selection.of(Table(design.frame), names, design.rows, fitting=False)
    if lenient and not complete.all():
        gaps = listing(name for name in names if table[name].isna().any())
        warn(
            f"The result is missing in {count((~complete).sum(), 'row')}, for lack of {gaps}."
        )
    if lenient and len(rows):
        rows = rows[_seen(design, old, Selection.of(table, names, rows, fitting=False))]
    if not len(rows):
        return Extended(sample, rows, rows)
    raw = Selection.of(table, names, rows, fitting=False)
    restored = {n: ColumnType.of(old.columns[n]).restore(n, raw) for n in names}
    new = Selection(restored, rows, fitting=False)

    def after(before: Floats, added: Floats) -> Floats:
        return np.concatenate([before, added], axis=-1)

    def coded(factor: Factor) -> Factor:
        term = [
            expression
            for expression in reading.factors
            if expression.label == factor.name
        ]
        codes = np.append(factor.codes, factor.codes[_alike(term, old, new)])
        return replace(factor, codes=codes)

    recipe, covariates = design.adjustment, sample.covariates
    values = {factor: old.value(factor) for factor in recipe.factors}
    columns = Modifiers.of(recipe, old, values).build(table, rows)
    kept = [recipe.names.index(name) for name in covariates.names]
    modifiers = design.scaling.apply(design.modifiers.build(table, rows))
    like, offset = _alike(reading.strata, old, new), sample.outcome.offset
    if offset is not None:
        before, added = (
            np.sum(
                [selection.variable(e).numbers("offset") for e in reading.offsets],
                axis=0,
            )
            for selection in (old, new)
        )
        # The fit may have centred its offset.
        offset = after(offset, added + (offset - before).mean())
    both = sample.take(np.append(np.arange(len(sample)), like))
    weights = after(sample.weights, np.zeros(len(rows)))
    both = replace(
        both,
        outcome=replace(both.outcome, weights=weights, offset=offset),
        modifiers=after(sample.modifiers, modifiers),
        covariates=replace(
            covariates,
            columns=after(covariates.columns, columns[kept]),
            factors=tuple(map(coded, covariates.factors)),
            absorbed=covariates.absorbed and coded(covariates.absorbed),
        ),
    )
    return Extended(both, rows, like)


def _seen(design: Design, old: Selection, new: Selection) -> Bools:
    """Mark the new rows whose labels all occur in the fit, and warn of the others."""
    reading, seen = design.reading, np.ones(len(new.rows), dtype=bool)
    labelled = [
        n for n in old.columns if ColumnType.of(old.columns[n]).kind == "labels"
    ]
    for part in (*reading.factors, *reading.strata):
        if part in reading.strata or isinstance(old.value(part), Labelled):
            # Numbers are labels if each has a level to itself, as in C(site).
            (name, *others), levels = part.columns, old.groups(part).variable.levels
            if not others and old.columns[name].nunique() == len(levels or ()):
                labelled.append(name)
    for name in dict.fromkeys(labelled):
        known, given = (s.groups(Expression.column(name)).variable for s in (old, new))
        levels, places = given.levels or (), places_among(known.levels or ())
        if unseen := [level for level in levels if str(level) not in places]:
            lacking = np.array([level in unseen for level in levels])[given.values]
            seen &= ~lacking
            warn(
                f"{name!r} has the level {listing(unseen)}, which was not seen in the fit, so "
                f"the result is missing in {count(lacking.sum(), 'row')}."
            )
    return seen


def entry_times(
    design: Design, table: Table | None, new: Extended, origin: str | None
) -> Floats:
    """Give the time from which each row's risk counts: zero, or the person's entry."""
    outcome = design.sample.outcome
    chosen = choose("origin", "entry" if origin is None else origin, ("entry", "zero"))
    if outcome.entry is None or chosen == "zero":
        return np.zeros(len(new.rows))
    entry = _entries(design, table, new)
    first_event = times(outcome)[causes(outcome).any(axis=0)].min()
    if origin is None and (entry[np.isfinite(entry)] >= first_event).any():
        warn(
            "Some people entered late, and each risk counts from the person's own entry. Confirm "
            'that with origin="entry", or give origin="zero" for risks from time zero.'
        )
    return entry


def _entries(design: Design, table: Table | None, new: Extended) -> Floats:
    outcome = design.sample.outcome
    assert outcome.entry is not None
    if table is None:
        return outcome.entry[outcome.first_rows()][new.like]
    start = design.reading.left["start"]
    if all(name in table for name in start.columns):
        known = np.all(
            [table[name].notna().to_numpy()[new.rows] for name in start.columns], axis=0
        )
        entry = np.full(len(new.rows), np.inf)
        if known.any():
            selection = Selection.of(
                table, start.columns, new.rows[known], fitting=False
            )
            entry[known] = selection.variable(start, durations=True).non_negative(
                "start time"
            )
        return entry
    if np.ptp(outcome.entry[outcome.first_rows()]):
        warn(
            f"newdata lacks {listing(start.columns)}, so each risk counts from time "
            f"{outcome.entry.min():g}, the first entry. Add it for risks from "
            "each person's own entry."
        )
    return np.zeros(len(new.rows))


def _alike(parts: Sequence[Expression], old: Selection, new: Selection) -> Ints:
    """Find for each new row an old one with the same labels."""
    if not parts:
        return np.zeros(len(new.rows), dtype=np.intp)

    def labels(selection: Selection) -> pd.MultiIndex:
        variables = [selection.groups(part).variable for part in parts]
        return pd.MultiIndex.from_arrays(
            [
                pd.Categorical(np.array(v.levels, dtype=object))[v.values]
                for v in variables
            ]
        )

    seen, wanted = labels(old), labels(new)
    first = np.flatnonzero(~seen.duplicated())
    place = seen[first].get_indexer(wanted)
    if (place < 0).any():
        unseen = [", ".join(map(str, key)) for key in wanted[place < 0].unique()]
        raise DinaError(
            f"{', '.join(part.label for part in parts)} has the level {listing(unseen)}, "
            "which was not seen in the fit; recode or drop those rows."
        )
    return first[place]
