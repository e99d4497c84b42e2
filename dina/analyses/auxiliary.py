"""Fitting again, for an analysis that needs other imputations, or each observation apart.

Values imputed without a variable carry none of its interaction with the treatment, and pull
the effects of its subgroups towards each other.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from dina.analyses.fit import Fit
from dina.analyses.frame import FrameFit
from dina.design.alike import alike
from dina.design.design import Design
from dina.design.imputation import as_predictors, imputed_frames
from dina.design.table import Table
from dina.estimation.algorithm import estimate_effect, step_one
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import renumber


def imputed_with(
    fit: Fit, variables: Iterable[tuple[Sequence[str], Floats | Ints]]
) -> Fit:
    """Give the fit itself, or a new one to frames whose imputation knows the variables.

    A variable is the names of the columns that it is made of, and its value in the first frame:
    the codes of its levels, or lines of numbers. Each arm is imputed apart, so the
    interactions come with it.
    """
    design, imputer = fit.design, fit.design.imputer
    if imputer is None:
        return fit
    table, added = Table(design.frame), []
    for names, value in variables:
        lacking = [name for name in names if name not in imputer.known]
        if any(column.name in names for column in imputer.incomplete):
            # Its value holds the first frame's imputations, which must not steer the others.
            added += [
                as_predictors(table[n].take(design.rows)) for n in lacking if n in table
            ]
        elif lacking:
            added.append(value)
    if not added:
        return fit
    imputer = replace(
        imputer,
        predictors=np.vstack([imputer.predictors, *(x for x in added if x.ndim == 2)]),
        factors=(
            *imputer.factors,
            *(renumber(x.astype(np.intp)) for x in added if x.ndim == 1),
        ),
    )
    frames = list(imputed_frames(design, imputer))
    return replace(_fitted_to(fit, alike(fit.designs, frames)), imputed_again=True)


def with_rows_repeated(fit: Fit, needed_by: str) -> Fit:
    """Give the fit itself, or a new one in which each observation has a row of its own."""
    if fit.design.sample.outcome.frequency is None:
        return fit
    return _fitted_to(fit, [design.repeated(needed_by) for design in fit.designs])


def _fitted_to(fit: Fit, designs: Sequence[Design]) -> Fit:
    frames = []
    for frame, design in zip(fit.frames, designs, strict=True):
        study = replace(frame.study, design=design)
        splits, tuning = step_one(study)
        solved = estimate_effect(study, splits, frame.method)
        frames.append(FrameFit.of(study, splits, tuning, solved))
    return Fit(frames)
