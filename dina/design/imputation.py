"""The imputation model of a design: its outcome, terms and clusters, as the analysis reads them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from dina.constants import DENSE_LEVELS
from dina.design.chained import Imputer, Incomplete, imputed_together, standardised
from dina.design.design import Design
from dina.design.table import Table
from dina.design.values import Labelled, Selection
from dina.errors import DinaError, Notes
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.groups import (
    indicators,
    is_constant_within,
    mean_by,
    occurring,
    renumber,
    total_by,
)


def stopgaps(
    table: Table, names: Sequence[str], person: str | None
) -> tuple[pd.DataFrame, dict[str, Bools]]:
    """Fill missing values with placeholders, so that the rows, arms and outcome can be read.

    A column that never varies within a person gets one value for each person, so that their
    rows are joined as they will be once imputed. Also returns, by column, the rows whose value
    was observed in that row or for that person.
    """
    rows, sources, seen_by_column = np.arange(len(table)), {}, {}
    ids = rows if person is None else pd.factorize(table[person])[0]
    people = renumber(np.where(ids < 0, len(rows) + rows, ids))
    for name in names:
        codes = pd.factorize(table[name])[0]
        seen = np.flatnonzero(codes >= 0)
        if not len(seen):
            raise DinaError(
                f"{name!r} is missing in every row, so it cannot be imputed. Leave it out."
            )
        unit = people if is_constant_within(codes[seen], people[seen]) else rows
        source = np.resize(seen, unit.max() + 1)
        source[unit[seen]] = seen
        sources[name], seen_by_column[name] = source[unit], np.isin(unit, unit[seen])
    return _with_values_of(table, table.holding(names), sources), seen_by_column


def imputer_for(
    design: Design, seen: Mapping[str, Bools], people: Ints | None, seed: int
) -> Imputer:
    """Build the model from a design whose values are stopgaps where they are not `seen`.

    `seen` and `people` are by row of the frame.
    """
    sample, rows, outcome = design.sample, design.rows, design.sample.outcome
    if len(design.used) < outcome.size:
        raise DinaError(
            'missing="impute" needs one row for each person, but those of cbind() or '
            "freq_weights= hold several. Repeat the rows first."
        )
    gapped = [name for name in seen if not seen[name][rows].all()]
    table = Table(design.frame, Notes(quiet=True))
    selection = Selection.of(table, design.reading.columns, rows, fitting=False)
    response = total_by(design.family.imputation_predictors(outcome), outcome.person)
    predictors, factors = _complete(design, selection, set(gapped))
    groups = [outcome.strata, outcome.cluster]
    if outcome.survey and outcome.cluster is None:
        groups.append(renumber(outcome.survey.design.stratum[outcome.survey.unit]))
    if people is not None and design.cluster_name != design.id_name:
        groups.append(renumber(people[rows]))
    factors += [codes for codes in groups if codes is not None]
    incomplete = []
    for name in gapped:
        observed, codes = seen[name][rows], pd.factorize(selection.columns[name])[0]
        features = _features(design, selection, name, observed, [response, predictors])
        column = Incomplete(
            name, observed, features, _shared_within(codes, observed, factors)
        )
        _check(design, column)
        incomplete.append(column)
    known = frozenset([*design.reading.columns, *design.argument_names])
    return Imputer(
        tuple(incomplete), sample.arm, response, predictors, (*factors,), known, seed
    )


def imputed_frames(design: Design, imputer: Imputer) -> Iterator[pd.DataFrame]:
    """Yield the design's frame with fresh values in its gaps."""
    table, rows = Table(design.frame, Notes(quiet=True)), design.rows
    for donors in imputer.donors():
        sources = {name: np.arange(len(table)) for name in donors}
        for name, source in sources.items():
            source[rows] = rows[donors[name]]
            if design.heads is not None:
                source[design.mask.rows] = source[design.heads]
        yield _with_values_of(table, table.frame, sources)


def as_predictors(column: pd.Series) -> Floats | Ints:
    """Give the codes of labels, or else numbers with a flag for their gaps."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return renumber(column.cat.codes.to_numpy(np.intp))
    values = pd.to_numeric(column).where(column.notna()).to_numpy(float)
    known = np.isfinite(values)
    filled = np.where(known, values, values[known].mean() if known.any() else 0)
    return filled[None] if known.all() else np.array([filled, known])


def _with_values_of(
    table: Table, frame: pd.DataFrame, sources: Mapping[str, Ints]
) -> pd.DataFrame:
    """Copy a table's frame, with each row of some columns taken from the row that is named."""
    frame, names = (
        frame.copy(deep=False),
        [*table.names, *frame.columns[len(table.names) :]],
    )
    for name, source in sources.items():
        position = names.index(name)
        frame.isetitem(position, frame.iloc[source, position].array)
    return frame


def _complete(
    design: Design, selection: Selection, gapped: set[str]
) -> tuple[Floats, list[Ints]]:
    """Give the numbers and the factors of all that is adjusted for and has no gaps."""
    outcome, covariates = design.sample.outcome, design.sample.covariates
    reads = {
        ":".join(factor.label for factor in term): {
            n for factor in term for n in factor.columns
        }
        for term in design.reading.nuisance.terms
    }
    whole = {label for label, names in reads.items() if not names & gapped}
    factors = [factor for factor in covariates.all_factors if factor.name in whole]
    numeric = whole - {factor.name for factor in factors}
    kept = [design.adjustment.labels[term] in numeric for term in covariates.terms]
    blocks = [covariates.columns[np.array(kept, dtype=bool)], outcome.weights]
    blocks += [] if outcome.offset is None else [outcome.offset]
    codes = [factor.codes for factor in factors]
    # Those that the formula has only beside a column with gaps, as in I(x / z).
    covered = gapped.union(*(reads[label] for label in whole))
    for name in sorted(set().union(*reads.values()) - covered):
        for value in _values(design, selection, name, np.ones(len(design.rows), bool)):
            if value.ndim == 2:
                blocks.append(value.astype(float))
            else:
                codes.append(value.astype(np.intp))
    return np.vstack(blocks), codes


def _values(
    design: Design, selection: Selection, name: str, seen: Bools
) -> list[Floats | Ints]:
    """Give a column as the formula reads it: a factor's codes, or numeric columns.

    The column itself is added where the formula loses some of it, as ``cut()`` does.
    """
    column = selection.columns[name]
    encodings: list[Floats | Ints] = []
    for factor in design.reading.factors:
        if factor.columns == (name,):
            value = selection.value(factor)
            if isinstance(value, Labelled):
                encodings.append(value.variable.values)
            elif len(value.values) == 1:
                encodings.append(value.values)
    distinct = column[seen].nunique()
    if not any(
        len(np.unique(encoding[..., seen])) == distinct for encoding in encodings
    ):
        encodings.append(as_predictors(column))
    return encodings


def _features(
    design: Design,
    selection: Selection,
    name: str,
    seen: Bools,
    complete: Sequence[Floats],
) -> Floats:
    """Give the numbers by which a column with gaps is predicted, and predicts the others."""
    blocks = []
    for value in _values(design, selection, name, seen):
        if value.ndim == 1:
            codes = np.zeros(len(seen), dtype=np.intp)
            codes[seen] = renumber(value[seen].astype(np.intp))
            if codes.max() < DENSE_LEVELS:
                blocks.append(1.0 * indicators(codes, int(codes.max()) + 1)[:, seen])
                continue
            # A factor of many levels is described by what its levels' rows are like.
            arms = indicators(design.sample.arm, design.sample.arms)[1:]
            predictors = standardised(np.vstack([*complete, arms]))
            blocks.append(mean_by(predictors, 1.0 * seen, codes, 1.0)[:, codes[seen]])
        else:
            blocks.append(standardised(1.0 * value[:, seen]))
    features = np.zeros((sum(map(len, blocks)), len(seen)))
    if seen.any():
        features[:, seen] = np.vstack(blocks)
    return features


def _shared_within(codes: Ints, seen: Bools, factors: Sequence[Ints]) -> Ints | None:
    """Find the largest groups within which a column is observed repeatedly and is constant."""
    constant = [
        groups
        for groups in factors
        if len(occurring(groups[seen])) < seen.sum()
        and is_constant_within(codes[seen], groups[seen])
    ]
    return min(constant, key=lambda groups: int(groups.max()), default=None)


def _check(design: Design, column: Incomplete) -> None:
    """Refuse a column that has no donors, or that would give one person several histories."""
    sample, groups = design.sample, column.groups
    person = sample.outcome.person
    if person is not None and (
        groups is None or not is_constant_within(groups, person)
    ):
        raise DinaError(
            f'{column.name!r} has gaps and changes within a person, which missing="impute" '
            "cannot follow over time. Carry its last value forward, or impute it yourself and "
            "pass the list of frames as data."
        )
    part = imputed_together(sample.arm, groups)
    if not (donors := np.bincount(part, column.seen)).all():
        raise DinaError(
            f"{column.name!r} is missing in every row of arm {design.arms.name} = "
            f"{design.arms.labels[donors.argmin()]}, so it cannot be imputed there. Leave it out."
        )
