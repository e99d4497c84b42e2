"""The variables of a subgroup table: columns, expressions, or the baseline risk."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dina.analyses.fitted import Fitted
from dina.analyses.groups import Groups, keys_of, warn_if_joined
from dina.design.design import Design
from dina.design.table import Table
from dina.design.values import Labelled, Selection
from dina.errors import DinaError, listing, whole_number
from dina.estimation.variants import Variant
from dina.formula.expressions import Expression
from dina.formula.syntax import parse, tokenize
from dina.formula.tree import label
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import cross, indicators, mean_by, renumber
from dina.numerics.sample import DENSE_LEVELS

# A number that is asked for by name is a set of labels if it has no more values.
_MOST_VALUES = 8


@dataclass(frozen=True, eq=False)
class Grouping:
    """A variable's levels, and each row's in each frame; ``len(levels)`` if it has none."""

    name: str
    levels: list[Any]
    codes: Sequence[Ints]

    def __post_init__(self) -> None:
        if len(self.levels) > DENSE_LEVELS:
            raise DinaError(
                f"{self.name!r} has {len(self.levels):,} levels, past the limit of "
                f"{DENSE_LEVELS} on subgroups. Merge its levels."
            )

    @property
    def variants(self) -> list[Variant]:
        """Give each level an effect of its own, in each frame."""
        size = len(self.levels)
        return [Variant(1.0 * indicators(one, size), one) for one in self.codes]


def groupings(designs: Sequence[Design], by: Any) -> list[Grouping]:
    """Read ``by=``, each entry of which is one variable."""
    first, tables = designs[0], [Table(design.frame) for design in designs]
    keys = _modifiers(first, tables[0]) if by is None else keys_of(by, tables[0])
    found = []
    for key in keys:
        groups = [
            Groups.of(key, table, design.rows)
            for design, table in zip(designs, tables, strict=True)
        ]
        check_role(first, groups[0].columns)
        found.append(joined(groups, 2 if by is None else _MOST_VALUES))
    return found


def check_role(design: Design, columns: Collection[str]) -> None:
    """Refuse a variable that is made of the outcome or of the treatment."""
    for _, part in design.reading.not_covariates:
        # A baseline value may both define a change score and make subgroups.
        if part.columns and set(part.columns).issubset(columns):
            raise DinaError(
                f"{listing(sorted(part.columns))} is the outcome or the treatment, so it "
                "cannot modify the effect. Use what was known before the treatment."
            )
    warn_if_joined(design, columns)


def _modifiers(design: Design, table: Table) -> list[Any]:
    """List the modifiers; for a transform or a basis of numbers, the numbers."""
    modifiers, keys = design.modifiers, {}
    selection = Selection.of(table, modifiers.types, design.rows, fitting=False)
    for factor in modifiers.terms.factors:
        value = selection.value(factor)
        numbers = all(modifiers.types[n].kind == "numbers" for n in factor.columns)
        if isinstance(value, Labelled) or (
            not value.fields and (value.spans_intercept or not numbers)
        ):
            keys[factor.label] = factor
        elif inner := _made_of_dates(factor, selection):
            keys[inner.label] = inner
        else:
            keys.update({name: Expression.column(name) for name in factor.columns})
    return list(keys.values())


def _made_of_dates(basis: Expression, selection: Selection) -> Expression | None:
    """Give the number under a basis of dates that are too many to be levels."""
    columns = [selection.columns[name] for name in basis.columns]
    if not any(c.dtype.kind in "mM" and c.nunique() > DENSE_LEVELS for c in columns):
        return None
    written, first = parse(tokenize(basis.label)), basis.tree.args[0]
    if not written.called or first.op in ("value", "="):
        return None
    return Expression(first, label(written.args[1]), basis.columns)


def joined(groups: Sequence[Groups], most: int) -> Grouping:
    """Give the frames the same levels, and cut a number of more than `most` values."""
    name, index = ", ".join(map(str, groups[0].index.names)), groups[0].index
    for other in groups[1:]:
        index = index.append(other.index.difference(index))
    if groups[0].numeric and len(index) > most:
        values = [np.append(one.index, np.nan)[one.codes] for one in groups]
        cut = _median(np.concatenate(values))
        codes = [np.where(np.isnan(one), 2, one > cut) for one in values]
        return Grouping(name, [f"≤ {cut:.12g}", f"> {cut:.12g}"], codes)
    places = [np.append(index.get_indexer(one.index), len(index)) for one in groups]
    codes = [place[one.codes] for place, one in zip(places, groups, strict=True)]
    levels = [", ".join(map(str, one)) if index.nlevels > 1 else one for one in index]
    return Grouping(name, levels, codes)


def _median(values: Floats) -> float:
    """Give the shortest number that parts the rows as the median does, and leaves two."""
    values = values[~np.isnan(values)]
    low = min(
        np.quantile(values, 0.5, method="lower"), values[values < values.max()].max()
    )
    high = values[values > low].min()
    middle = low if low == round(low) else (low + high) / 2
    rounded = (float(f"{x:.{d}g}") for d in range(3, 13) for x in (low, middle))
    return next((cut for cut in rounded if low <= cut < high), float(low))


def by_risk(fits: Sequence[Fitted], groups: int) -> Grouping:
    """Cut the rows at the quantiles of their held-out risk under the reference arm."""
    groups, codes = whole_number("groups", groups, 2), []
    for fit in fits:
        risk, weights = _risk(fit, groups), fit.design.sample.weights
        # Tied rows stay together, in the group where the middle of them falls.
        tie = np.unique(risk, return_inverse=True)[1]
        mass = np.bincount(tie, weights)
        share = (np.cumsum(mass) - mass / 2) / mass.sum()
        codes.append(renumber((share * groups).astype(int)[tie]))
    if (size := max(int(one.max()) + 1 for one in codes)) < 2:
        raise DinaError(
            "The formula has no covariates that tell one row's risk from another's. Put "
            "the prognostic variables among the nuisance terms."
        )
    levels = ["1 (lowest)", *map(str, range(2, size)), f"{size} (highest)"]
    return Grouping("Baseline risk", levels, codes)


def _risk(fit: Fitted, groups: int) -> Floats:
    sample, family = fit.design.sample, fit.design.family
    risk: Floats = np.zeros(len(sample))
    for one in fit.splits:
        eta = one.nuisances.eta[0, 0]
        if family.scales_with_offset and sample.outcome.offset is not None:
            eta = eta - sample.outcome.offset
        if one.fold is not None and not family.has_level(sample.outcome):
            eta = eta - mean_by(eta, sample.weights, one.fold)[one.fold]
        risk += eta
    # Among rows with the same covariates, those with an event are predicted lower when
    # left out. A cut through many such rows would sort them by their outcomes.
    covariates = sample.covariates
    alike: Ints = np.zeros(len(sample), dtype=np.intp)
    for line in (*covariates.columns, *(f.codes for f in covariates.all_factors)):
        alike = cross(alike, pd.factorize(line)[0])
    many = np.bincount(alike) > len(sample) / (4 * groups)
    return np.where(many[alike], mean_by(risk, sample.weights, alike)[alike], risk)
