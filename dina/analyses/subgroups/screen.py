"""Which of many candidates modifies the effect, allowing for the search."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from dina.analyses.auxiliary import imputed_with
from dina.analyses.fit import Fit
from dina.analyses.frame import FrameFit
from dina.analyses.groups import Groups
from dina.analyses.subgroups.estimates import Modification, RefitRecord
from dina.analyses.subgroups.multiplicity import adjusted
from dina.analyses.subgroups.sites import between_strata, sites_of
from dina.analyses.subgroups.variables import Grouping, check_role, joined, within_limit
from dina.constants import DENSE_LEVELS, MOST_LEVEL_VALUES
from dina.design.alike import shared_terms
from dina.design.design import Design
from dina.design.inputs import Candidates, Column
from dina.design.table import Table
from dina.design.values import Labelled, Selection
from dina.errors import DinaError, caller_names, listing, quoted, warn
from dina.formula.algebra import Term, TermList
from dina.formula.expressions import Expression, Scope
from dina.formula.reading import read
from dina.formula.syntax import parse, split, tokenize
from dina.formula.tree import LEVEL
from dina.numerics.arrays import Floats
from dina.numerics.columns import Scaling, correlations, independent
from dina.numerics.groups import patterns


@dataclass(frozen=True, eq=False)
class Screen:
    """The candidates' tests, with how each was made and the words for any sites."""

    table: pd.DataFrame
    fit: Fit
    records: dict[str, RefitRecord]
    within: str


def screen(fit: Fit, terms: Candidates | None, within: Column | None) -> Screen:
    """Test each candidate as the only modifier, and adjust the p-values."""
    first = Table(fit.design.frame)
    candidates = candidate_terms(fit.design, first, terms, "screen")
    fit, tables = frames_for(fit, first, candidates.values())
    sites, tested, records = sites_of(fit, within), {}, {}
    for name, term in candidates.items():
        modification = _modification(term, fit, tables, sites)
        tested[name], records[name] = modification.interaction, modification.record
        if sites is None:
            between_strata(modification, name)
    tests = [result.test for result in tested.values()]
    table = pd.DataFrame(
        [(test.statistic, test.df, test.pvalue) for test in tests],
        pd.Index(list(tested), name="term"),
        ["statistic", "df", "p"],
    ).assign(p_adjusted=adjusted(list(tested.values()), fit.units))
    table = table.sort_values(["p", "statistic"], ascending=[True, False])
    known = table["p"].notna()
    if not known.all():
        warn(
            f"{listing(table.index[~known])} cannot be tested: the term is constant, or too "
            "few rows, clusters or events carry information about it. Merge levels, or leave "
            "it out."
        )
    return Screen(table, fit, records, sites.heading if sites else "")


def frames_for(
    fit: Fit, first: Table, terms: Collection[Term]
) -> tuple[Fit, list[Table]]:
    """Give the fits, imputed again if their imputation lacked some terms, and their tables."""
    names = [name for term in terms for name in _columns(term)]
    # The caller's own variables, which every frame must be given.
    outside = {name: first[name] for name in names if name not in first.names}
    fit = imputed_with(fit, (_variable(term, fit.first, first) for term in terms))
    tables = [Table(design.frame) for design in fit.designs]
    for table, (name, values) in product(tables, outside.items()):
        table.add(name, values.array)
    return fit, tables


def candidate_terms(
    design: Design, table: Table, terms: Candidates | None, verb: str
) -> dict[str, Term]:
    """Read the terms by their labels; by default, those that are adjusted for."""
    scope, parts = Scope(table, caller_names()), split(design.formula)
    taken = design.argument_names

    def terms_of(text: object) -> Sequence[Term]:
        if not isinstance(text, str):
            raise DinaError(
                f'terms must be text such as "age + sex", or a list of it; got {quoted(text)}.'
            )
        if text in table:
            return [(Expression.column(table.resolve(text)),)]
        if LEVEL.get(parse(tokenize(text)).op, np.inf) <= LEVEL["=="]:
            return [(scope.parse(text),)]
        head = design.formula[: parts[1][-1].start]
        return read(split(f"{head} | 1 | {text}"), scope, taken).nuisance.terms

    if terms is None:
        candidates = list(design.reading.nuisance.terms)
    else:
        listed = terms if isinstance(terms, list | tuple | pd.Index) else [terms]
        candidates = [term for text in listed for term in terms_of(text)]
    named = {":".join(factor.label for factor in term): term for term in candidates}
    if terms is None:
        factors = design.sample.covariates.all_factors
        large = {factor.name for factor in factors if factor.levels > DENSE_LEVELS}
        named = {
            n: named[n] for n in design.nuisance_terms if n in named.keys() - large
        }
    if not named:
        raise DinaError(
            f'There is nothing to {verb}. Name the candidates, as in {verb}(["age", "sex"]).'
        )
    for term in named.values():
        check_role(design, _columns(term))
    return named


def _modification(
    term: Term, fit: Fit, tables: Sequence[Table], within: Grouping | None = None
) -> Modification:
    """Give labels an effect for each level, and numbers a constant and their slopes."""
    names, designs = _columns(term), fit.designs
    known, selections = [], []
    for design, table in zip(designs, tables, strict=True):
        complete = np.all(
            [table[n].notna().to_numpy()[design.rows] for n in names], axis=0
        )
        if not complete.any():
            raise DinaError(f"{listing(names)} is missing in every row. Leave it out.")
        known.append(complete)
        selections.append(
            Selection.of(table, names, design.rows[complete], fitting=False)
        )
    value = replace(selections[0], fitting=True).value(term[0])
    if len(term) == 1 and (isinstance(value, Labelled) or _is_binary(value.values)):
        groups = [
            Groups.of([term[0]], table, design.rows)
            for design, table in zip(designs, tables, strict=True)
        ]
        grouping = within_limit(
            joined(groups, DENSE_LEVELS, designs), designs[0].sample.arms
        )
        return Modification.by_level(fit, grouping, within)
    recipe, values = shared_terms(
        TermList((term,), intercept=True),
        selections,
        designs[0].sample.arms,
        "candidate",
    )
    columns = [
        recipe.build(v, complete.sum())[1:]
        for v, complete in zip(values, known, strict=True)
    ]
    weights = designs[0].sample.weights[known[0]]
    keep = independent(correlations(columns[0], weights))
    scaling, modifiers = Scaling.of(columns[0], weights), []
    for complete, numbers in zip(known, columns, strict=True):
        x = np.zeros((1 + keep.sum(), len(complete)))
        x[0], x[1:, complete] = complete, scaling.apply(numbers)[keep]
        modifiers.append(x)
    # A number of few values has levels in a table, and so their baselines here.
    by_frame = [patterns(x, MOST_LEVEL_VALUES + 1) for x in modifiers]
    levels = [codes for codes in by_frame if codes is not None]
    shared = levels if len(levels) == len(modifiers) else None
    return Modification.of(fit, modifiers, np.eye(1, len(x)), shared, within)


def _columns(term: Term) -> list[str]:
    return list(dict.fromkeys(name for factor in term for name in factor.columns))


def _variable(term: Term, frame: FrameFit, table: Table) -> tuple[list[str], Floats]:
    """Give a candidate's columns of the data, and its numeric columns in one frame."""
    (refit,) = _modification(term, Fit([frame]), [table]).refit.frames
    x = np.zeros((len(refit.sample.modifiers), len(frame.design.sample)))
    x[:, refit.rows] = refit.sample.modifiers
    return _columns(term), x


def _is_binary(columns: Floats) -> bool:
    return len(columns) == 1 and len(pd.unique(columns[0])) <= 2
