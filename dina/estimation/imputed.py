"""The studies of a call: one, or one for each imputed frame."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dina.design.alike import alike
from dina.design.arguments import argument_columns
from dina.design.building import covariate_columns
from dina.design.design import Design
from dina.design.frames import is_list_of_frames
from dina.design.imputation import imputed_frames, imputer_for, stopgaps
from dina.design.table import Table
from dina.errors import DinaError, Notes, caller_names, count, listing
from dina.estimation.options import Options
from dina.estimation.study import Study, prepare
from dina.families import FamilyLike
from dina.formula.syntax import split


class _LaterNotes(Notes):
    """The notes of the frames after the first, less those that only change a figure."""

    def add(self, text: str) -> None:
        if self._is_new(text):
            super().add(text)

    def warn(self, text: str) -> None:
        if self._is_new(text):
            super().warn(text)

    def _is_new(self, text: str) -> bool:
        new, *old = (re.sub(r"\b\d[\d,.]*", "", line) for line in (text, *self.lines))
        return new not in old


def prepare_each(
    formula: str,
    data: object,
    family: FamilyLike | None,
    methods: Sequence[str],
    options: Options,
) -> list[Study]:
    """Prepare each frame, with the same coefficients, plan and notes in all."""
    notes, impute = Notes(), options.missing == "impute"
    options = replace(options, missing="drop") if impute else options
    later = _LaterNotes(notes.lines)

    def prepared(frame: object, notes: Notes = notes) -> Study:
        return prepare(formula, frame, family, methods, options, notes=notes)

    if is_list_of_frames(data):
        if impute:
            raise DinaError(
                'The frames are imputed already. Leave out missing="impute".'
            )
        studies: list[Study] = []
        for number, frame in enumerate(data, start=1):
            try:
                studies.append(prepared(frame, later if studies else notes))
            except DinaError as error:
                if number == 1:
                    raise
                raise DinaError(f"In frame {number}: {error}") from None
        first, designs = studies[0], [study.design for study in studies]
        _compare(designs, notes)
        frames = [design.frame for design in designs]
    elif impute and (stopgap := _with_imputer(formula, data, family, options, notes)):
        assert stopgap.imputer is not None
        frames = list(imputed_frames(stopgap, stopgap.imputer))
        first = prepared(frames[0])
        designs = [replace(first.design, imputer=stopgap.imputer)] * len(frames)
    else:
        return [prepared(data)]
    if len(frames) == 1:
        return [first]
    return [
        replace(first, design=design, notes=later if number else notes)
        for number, design in enumerate(alike(designs, frames))
    ]


def _with_imputer(
    formula: str,
    data: object,
    family: FamilyLike | None,
    options: Options,
    notes: Notes,
) -> Design | None:
    """Give a design with stopgaps in its covariates, and their imputer, if it has gaps."""
    table = Table(data, notes)
    for_data = options.for_data(family, table.names)
    names = covariate_columns(split(formula), table, for_data, caller_names())
    gaps = {name: gap for name in names if (gap := table[name].isna().to_numpy()).any()}
    if not gaps:
        return None
    if options.dropout:
        raise DinaError(
            f'dropout= needs the covariates of those who are lost, and missing="impute" would not '
            f"fill their gaps in {listing(gaps)}. Impute the covariates of all the rows "
            "yourself, with the outcome as a predictor, and pass the list of frames."
        )
    person = argument_columns(table, {"id": options.id}).get("id")
    filled, seen = stopgaps(table, list(gaps), person)
    design = prepare(
        formula, filled, family, ["dina"], options, notes=Notes(quiet=True)
    ).design
    counts = {name: int(gap[design.used].sum()) for name, gap in gaps.items()}
    if not any(counts.values()):
        return None
    people = None if person is None else pd.factorize(table[person], sort=True)[0]
    seed = int(np.random.default_rng(options.seed).integers(2**31))
    imputer = imputer_for(design, seen, people, seed)
    listed = ", ".join(f"{name}: {gaps:,}" for name, gaps in counts.items() if gaps)
    notes.add(
        f"Imputed within each arm, from the outcome and the other covariates: "
        f"{count(sum(counts.values()), 'value')} ({listed})."
    )
    if whole := [
        column.name for column in imputer.incomplete if column.groups is not None
    ]:
        notes.add(
            f"Imputed once for each cluster or group that shares its value: {listing(whole)}."
        )
    return replace(design, imputer=imputer)


def _compare(designs: Sequence[Design], notes: Notes) -> None:
    """Refuse frames that ask different questions, and point out those with other rows."""
    first = designs[0]
    for number, other in enumerate(designs, start=1):
        if other.arms.labels != first.arms.labels or other.estimand != first.estimand:
            raise DinaError(
                f"The frames differ in their arms or their outcome: the first has "
                f"{listing(first.arms.labels)}, and frame {number} {listing(other.arms.labels)}. "
                "Code them alike, and drop from all of them an arm that some lack."
            )
    sizes = [design.nobs for design in designs]
    if min(sizes) < max(sizes):
        notes.add(
            f"The frames keep different rows, from {min(sizes):,} to {max(sizes):,}; the rows "
            "and arms counted here are the first frame's. They are pooled as imputations of "
            "one study: to analyse several studies, concatenate them."
        )
