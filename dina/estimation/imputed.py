"""The studies of a call: one, or one for each imputed frame."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dina.design.design import Design, covariate_columns
from dina.design.frames import is_list_of_frames
from dina.design.table import Table
from dina.errors import DinaError, Notes, caller_names, count, listing
from dina.estimation.options import Options
from dina.estimation.study import Study, prepare
from dina.formula.syntax import split
from dina.numerics.arrays import take


def prepare_each(
    formula: str, data: object, family: object, methods: Sequence[str], options: Options
) -> list[Study]:
    """Prepare each frame, with the same coefficients and the same notes in all."""
    notes = Notes()
    options, impute = (
        replace(options, missing=options.missing.replace("impute", "drop")),
        options.missing == "impute",
    )
    frames = [data]
    if is_list_of_frames(data):
        if impute:
            raise DinaError(
                'The frames are imputed already. Leave out missing="impute".'
            )
        frames = list(data)
    elif impute:
        frames = _imputed(formula, data, family, options, notes) or frames
    first, *others = (
        prepare(formula, one, family, methods, options, notes=notes) for one in frames
    )
    return [
        first,
        *(replace(one, design=_like(first.design, one.design)) for one in others),
    ]


def _imputed(
    formula: str, data: object, family: object, options: Options, notes: Notes
) -> list[object]:
    from dina.design.imputation import imputed_frames, with_values_of

    table = Table(data, notes)
    for_data = options.for_data(family, table.names)
    names = covariate_columns(split(formula), table, for_data, caller_names())
    gaps = {name: gap for name in names if (gap := table[name].isna().to_numpy()).any()}
    # Any values will do to learn the rows, the arms and the outcome.
    stopgaps = {
        name: np.where(
            gap, np.resize(np.flatnonzero(~gap), len(gap)), np.arange(len(gap))
        )
        for name, gap in gaps.items()
    }
    filled = with_values_of(table, stopgaps)
    design = prepare(
        formula, filled, family, ["dina"], options, notes=Notes(quiet=True)
    ).design
    counts = {name: int(gap[design.rows].sum()) for name, gap in gaps.items()}
    if not any(counts.values()):
        return []
    listed = ", ".join(f"{name}: {gaps:,}" for name, gaps in counts.items() if gaps)
    notes.add(
        f"Imputed within each arm, from the outcome and the other covariates: "
        f"{count(sum(counts.values()), 'value')} ({listed})."
    )
    seed = int(np.random.default_rng(options.seed).integers(2**31))
    return list(imputed_frames(design, table, names, seed))


def _like(first: Design, other: Design) -> Design:
    """Give a frame's modifiers the knots, levels and scales that the first one's have."""
    if not np.array_equal(other.mask.rows, first.mask.rows):
        raise DinaError(
            f"The frames must be imputations of the same rows, but one has {first.nobs:,} "
            f"complete rows and another {other.nobs:,}, or not the same ones. To analyse "
            "several studies, concatenate them."
        )
    if other.arms.labels != first.arms.labels or other.estimand != first.estimand:
        raise DinaError(
            f"The frames differ in their arms or their outcome: {listing(first.arms.labels)} "
            f"against {listing(other.arms.labels)}. Code them alike."
        )
    x = take(first.modifiers.build(Table(other.frame, Notes(quiet=True))), other.rows)
    sample = replace(other.sample, modifiers=first.scaling.apply(x))
    return replace(
        other, sample=sample, modifiers=first.modifiers, scaling=first.scaling
    )
