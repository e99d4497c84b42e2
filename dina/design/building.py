"""The one place where a frame and a formula become a design."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dina.design import labels
from dina.design.arguments import argument_columns
from dina.design.codebook import Codebook
from dina.design.codes import add_value_labels, value_labels
from dina.design.covariates import build_covariates
from dina.design.design import Design
from dina.design.frequencies import Repetition, warn_if_counts
from dina.design.inputs import Column
from dina.design.outcomes import check_offset
from dina.design.propensity import (
    known_propensity,
    propensity_columns,
    question_propensity,
)
from dina.design.response import read_left
from dina.design.rows import choose_rows
from dina.design.survey import read_survey
from dina.design.table import Table
from dina.design.terms import Modifiers, Terms, Values, evaluate
from dina.design.treatment import coded_column, question_codes, question_dose, read_arms
from dina.design.values import Labelled, Selection
from dina.errors import Notes
from dina.families import Family, FamilyLike, family_for
from dina.families.variables import Label, Variable
from dina.formula import limits
from dina.formula.expressions import Expression, Scope
from dina.formula.reading import Reading, read
from dina.formula.syntax import Parts
from dina.formula.transforms import Columns
from dina.numerics.arrays import ALL, Floats, Ints, Rows, take
from dina.numerics.columns import Scaling
from dina.numerics.groups import cross, renumber
from dina.numerics.sample import Outcome, Sample, Survey

_WEIGHTS = ("weights", "freq_weights")


@dataclass(frozen=True, eq=False)
class DataOptions:
    """The arguments that say how to read the data.

    The weights, cluster, id, survey strata and folds are each a column's name, a vector or None.
    """

    family: FamilyLike | None = None
    reference: Label | None = None
    weights: Column | None = None
    freq_weights: Column | None = None
    cluster: Column | None = None
    id: Column | None = None
    survey_strata: Column | None = None
    folds: object = None
    propensity: object = None
    missing: str = "drop"
    dropout: bool | str = False
    labels: Mapping[str, str] | None = None
    value_labels: Mapping[str, Mapping[Any, str]] | None = None


def _resolve(
    parts: Parts, table: Table, options: DataOptions, caller: Mapping[str, object]
) -> tuple[Reading, dict[str, str], dict[Any, str | float], list[str]]:
    """Find the columns of the formula, of each argument, and of a known propensity."""
    table.require_unique_names()
    roles = argument_columns(
        table,
        {
            role: getattr(options, role)
            for role in (*_WEIGHTS, "cluster", "id", "survey_strata", "folds")
        },
    )
    given = options.propensity
    known = {} if given is None else propensity_columns(given, table)
    taken = [*roles.values(), *(n for n in known.values() if isinstance(n, str))]
    return read(parts, Scope(table, caller), taken), roles, known, taken


def covariate_columns(
    parts: Parts, table: Table, options: DataOptions, caller: Mapping[str, object]
) -> list[str]:
    """Name the columns that serve as covariates and as nothing else."""
    reading, _, _, taken = _resolve(parts, table, options, caller)
    others = (*reading.outcome, reading.treatment, *reading.offsets, *reading.strata)
    kept = {*taken, *(name for part in others for name in part.columns)}
    return [name for name in reading.columns if name not in kept]


def build_design(
    formula: str,
    parts: Parts,
    table: Table,
    options: DataOptions,
    caller: Mapping[str, object],
    changed: Callable[[Reading], Reading] = lambda reading: reading,
) -> Design:
    """Read the formula, choose the rows, and compute every array of the fit.

    `changed` makes the design of another response of the same rows.
    """
    notes = table.notes
    add_value_labels(table, options.value_labels)
    reading, roles, known, taken = _resolve(parts, table, options, caller)
    reading = changed(reading)
    family = family_for(options.family, reading.form)

    names = list(dict.fromkeys(reading.columns + taken))
    weighted = [roles[role] for role in _WEIGHTS if role in roles]
    outcome_columns, keep = set(reading.measured) - set(taken), bool(options.dropout)
    mask = choose_rows(
        table, names, weighted, options.missing, outcome_columns, keep_lost=keep
    )
    selection = Selection.of(table, names, mask.rows, fitting=True)
    if weighted == [roles.get("weights")] and reading.form != "cbind":
        warn_if_counts(selection, roles["weights"], reading.columns)
    left = read_left(reading, family, table, selection, roles, taken)
    outcome, estimand = left.outcome, left.estimand
    if not np.array_equal(left.rows, mask.rows):
        selection = Selection.of(table, names, left.rows, fitting=True)
    arms, codes = read_arms(
        selection.groups(reading.treatment), options.reference, notes
    )
    if (coded := coded_column(reading.treatment)) and table[coded].dtype.kind == "f":
        words = value_labels(table, coded)
        question_codes(arms, words, notes, chosen=options.reference is not None)
        if reading.treatment.is_column and not words:
            question_dose(arms, notes)

    given = {role: Expression.column(name) for role, name in roles.items()}
    weights = _weights(selection, given.get("weights"))
    survey = read_survey(table, roles, left.rows)
    cluster = _cluster(selection, given, survey)
    outcome = replace(
        outcome,
        weights=weights,
        strata=_strata(reading, selection),
        cluster=_unless_singletons(cluster, notes),
        survey=survey,
    )
    offset, offset_centre = _offset(reading, selection, family, outcome)
    outcome = replace(outcome, offset=offset)
    family.check(outcome)
    if reading.offsets:
        estimand = family.with_exposure(estimand)
    folds = selection.groups(given["folds"]).variable if "folds" in given else None
    people = selection.groups(given["id"]).variable if "id" in given else None
    propensity = {key: _numbers(selection, value) for key, value in known.items()}

    most = limits.EFFECT_COEFFICIENTS // (len(arms.labels) - 1)
    modifier_factors = dict.fromkeys(
        factor for term in reading.modifiers.terms for factor in term
    )
    values = evaluate(modifier_factors, selection, most, "effect modifiers")
    others = (factor for factor in reading.factors if factor not in modifier_factors)
    values |= evaluate(others, selection, limits.NUISANCE_COLUMNS, "nuisance terms")
    labels.warn_of_numbers(
        {f.label: table[f.label] for f in values if f.is_column}, notes
    )
    effect = Terms.of(reading.modifiers, values, most, "effect modifiers")
    outcome, order = _arranged(outcome, left.repetition)
    ordered = {factor: _taken(value, order) for factor, value in values.items()}
    covariates, nuisance_terms, adjustment = build_covariates(
        reading.nuisance, ordered, outcome.weights, outcome.strata, notes
    )
    modifiers, scaling = _standardised(effect, ordered, outcome.weights)
    propensity = {k: take(e, order) if e.size > 1 else e for k, e in propensity.items()}
    codes = codes[order]
    shares = (
        known_propensity(propensity, arms, codes, outcome, notes) if known else None
    )
    sample = Sample(
        outcome,
        codes,
        len(arms.labels),
        modifiers,
        covariates,
        fold=None if folds is None else folds.values[order],
        propensity=shares,
    )
    if not (keep and len(mask.lost)):
        # Else the arms' sizes are judged with the rows that lack an outcome.
        question_propensity(sample, arms, notes)
    return Design(
        formula=" ".join(formula.split()),
        family=family,
        estimand=estimand,
        sample=sample,
        arms=arms,
        modifiers=Modifiers.of(effect, selection, values),
        scaling=scaling,
        nuisance_terms=nuisance_terms,
        frame=table.holding(reading.columns),
        rows=selection.rows[order],
        mask=mask,
        weights_name=roles.get("weights"),
        frequency_name=roles.get("freq_weights"),
        cluster_name=None if cluster is None else cluster.name,
        id_name=roles.get("id"),
        survey_name=roles.get("survey_strata"),
        fold_labels=None if folds is None else folds.levels,
        reading=reading,
        adjustment=adjustment,
        codebook=Codebook.of(table, options.labels, options.value_labels),
        people=None if people is None else people.values[order],
        offset_centre=offset_centre,
        start=None if left.start is None else left.start[order],
        heads=left.heads,
    )


def _arranged(outcome: Outcome, repetition: Repetition | None) -> tuple[Outcome, Rows]:
    """Choose the rows of the sample, and their order."""
    if repetition is None or (frequency := repetition.frequency) is None:
        # In order of time, sums over risk sets run through memory and do not jump about.
        time = outcome.time
        order = ALL if time is None else np.argsort(-time, kind="stable")
        return outcome.take(order), order
    outcome = outcome.take(repetition.kept)
    weights = outcome.weights * frequency
    weights *= frequency.sum() / weights.sum()
    return replace(outcome, weights=weights, frequency=frequency), repetition.kept


def _taken(value: Columns | Labelled, rows: Rows) -> Columns | Labelled:
    if isinstance(value, Columns):
        return replace(value, values=take(value.values, rows))
    variable = replace(value.variable, values=value.variable.values[rows])
    return replace(value, variable=variable)


def _unless_singletons(cluster: Variable | None, notes: Notes) -> Ints | None:
    """Give the clusters' codes. Clusters of one row each are no clusters."""
    if cluster is None:
        return None
    if len(cluster.levels or ()) == len(cluster.values):
        notes.add(
            f"Each cluster of {cluster.name} has one row, which is the same as no clusters. "
            'For a regression\'s robust errors, give inference="sandwich".'
        )
        return None
    return cluster.values


def _cluster(
    selection: Selection, given: Mapping[str, Expression], survey: Survey | None
) -> Variable | None:
    """Give the clusters, or else the persons if someone has several rows."""
    if (column := given.get("cluster", given.get("id"))) is None:
        return None
    cluster = selection.groups(column).variable
    if survey is not None:
        units = renumber(survey.unit)
        cluster = Variable(cluster.name, units, tuple(range(units.max() + 1)))
    several = len(cluster.levels or ()) < len(selection.rows)
    return cluster if several or "cluster" in given else None


def _numbers(selection: Selection, value: str | float) -> Floats:
    if isinstance(value, str):
        return selection.variable(Expression.column(value)).numbers("propensity")
    return np.array([value])


def _weights(selection: Selection, given: Expression | None) -> Floats:
    if given is None:
        return np.ones(len(selection.rows))
    weights = selection.variable(given).numbers("weights column")
    weights = weights / weights.max()
    return weights / weights.mean()


def _offset(
    reading: Reading, selection: Selection, family: Family, outcome: Outcome
) -> tuple[Floats | None, float]:
    parts = [
        check_offset(
            selection.variable(e), family, selection.notes, is_column=e.is_column
        )
        for e in reading.offsets
    ]
    if not parts:
        return None, 0.0
    offset = np.sum(parts, axis=0)
    # Without an intercept to absorb its level, a large offset would overflow.
    level = 0.0 if family.has_intercept(outcome) else float(offset.mean())
    return offset - level, level


def _strata(reading: Reading, selection: Selection) -> Ints | None:
    strata = None
    for part in reading.strata:
        strata = cross(strata, selection.groups(part).variable.values)
    return strata if strata is not None and strata.any() else None


def _standardised(
    terms: Terms, values: Values, weights: Floats
) -> tuple[Floats, Scaling]:
    x = terms.build(values, len(weights))
    scaling = Scaling.of(x, weights, centred=terms.intercept)
    scaling.centre[: terms.intercept] = 0
    return scaling.apply(x, out=x), scaling
