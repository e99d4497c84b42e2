"""The variables of a subgroup table: columns, expressions, or the baseline risk."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from dina.analyses.groups import Groups, aligned, keys_of, warn_if_joined
from dina.constants import DENSE_LEVELS, MISPLACED_BY_ROUNDING, MOST_LEVEL_VALUES
from dina.design.codebook import Codebook
from dina.design.design import Design
from dina.design.inputs import By
from dina.design.table import Table
from dina.design.values import Labelled, Selection
from dina.errors import DinaError, listing, quoted
from dina.formula import limits
from dina.formula.expressions import Expression
from dina.formula.syntax import parse, tokenize
from dina.formula.tree import label
from dina.numerics.arrays import Floats, Ints

_RANGE = re.compile(
    r"[<>≤≥(\[]=? ?-?(\d|inf)|\d ?([-\u2013+]|to\b|or\b)", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Grouping:
    """A variable's levels, and each row's in each frame; ``len(levels)`` if it has none.

    Attributes
    ----------
    median
        Where a number was cut, and that figure as a paper would round it.
    """

    name: str
    levels: list[Any]
    codes: Sequence[Ints]
    notes: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    heading: str = ""
    words: tuple[str, ...] = ()
    ordered: bool = False
    median: tuple[float, float] | None = None

    @property
    def shown(self) -> tuple[str, list[str]]:
        """Give the heading and the levels as a reader sees them."""
        return self.heading or self.name, list(self.words or map(str, self.levels))


def within_limit(grouping: Grouping, arms: int) -> Grouping:
    """Refuse a variable with too many levels for each to have an effect."""
    size, most = len(grouping.levels), limits.EFFECT_COEFFICIENTS // (arms - 1)
    # Many levels that could not have five rows in each arm are nearer to an identifier.
    most = min(most, max(DENSE_LEVELS, len(grouping.codes[0]) // (5 * arms)))
    if size > most:
        raise DinaError(
            f"{grouping.name!r} has {size:,} levels, past the limit of {most} on subgroups "
            "of these rows. Merge its levels."
        )
    return grouping


def groupings(designs: Sequence[Design], by: By | None) -> list[Grouping]:
    """Read ``by=``, each entry of which is one variable; a dict's keys are headings."""
    first, tables = designs[0], [Table(design.frame) for design in designs]
    entries: Iterable[tuple[Any, Any]]
    if isinstance(by, Mapping):
        entries = by.items()
    else:
        keys = _modifiers(first, tables[0]) if by is None else keys_of(by, tables[0])
        entries = (("", key) for key in keys)
    by_variable = []
    for heading, key in entries:
        if not isinstance(heading, str) or key is None:
            raise DinaError(
                "A dict for by= gives each variable its heading, as in "
                f"{{'Age': 'age >= 65'}}; got {quoted(heading)}: {quoted(key)}."
            )
        groups = [
            as_declared(Groups.of(key, table, design.rows), design, table)
            for design, table in zip(designs, tables, strict=True)
        ]
        check_role(first, groups[0].columns)
        grouping = joined(groups, 2 if by is None else MOST_LEVEL_VALUES, designs)
        index = aligned(groups)[0].index
        grouping = _worded(grouping, index, first.codebook)
        grouping = replace(grouping, ordered=_is_ordered(index, groups[0], tables[0]))
        by_variable.append(
            replace(grouping, name=heading, heading=heading) if heading else grouping
        )
    return by_variable


def _is_ordered(index: pd.Index, groups: Groups, table: Table) -> bool:
    """Tell whether the levels are numbers, ranges of them, or declared to be in order."""
    if index.nlevels > 1:
        return False
    name, column = str(index.name), table.frame.get(groups.columns[0])
    return bool(
        index.dtype.kind in "ifmM"
        or re.match(r"(\w+\.)?(q?cut|ordered)\(", name)
        or getattr(getattr(column, "dtype", None), "ordered", False)
        or all(_RANGE.search(str(level)) for level in index)
    )


def as_declared(groups: Groups, design: Design, table: Table) -> Groups:
    """Read a column as the formula or the labels declare it: as a factor, in its order."""
    name, book, reading = str(groups.index.name), design.codebook, design.reading
    if groups.columns != (name,):
        return groups
    for factor in reading.factors:
        if not factor.is_column and book.column(factor.label) == name:
            declared = Groups.of(factor, table, design.rows)
            if set(declared.index) == set(groups.index):
                return replace(
                    declared, index=declared.index.rename(name), numeric=False
                )
            return replace(groups, numeric=False)
    stratifies = any(book.column(stratum.label) == name for stratum in reading.strata)
    if stratifies or all(
        book.value(name, level) != str(level) for level in groups.index
    ):
        return replace(groups, numeric=False)
    return groups


def _worded(grouping: Grouping, index: pd.Index, book: Codebook) -> Grouping:
    """Give a variable and its levels their words; `index` has them before any cut."""
    names = list(map(str, index.names))
    if len(names) > 1:
        words = (", ".join(map(book.level, names, cell)) for cell in index)
    else:
        words = (book.level(names[0], level, headed=True) for level in grouping.levels)
    heading = ", ".join(map(book.heading, names))
    return replace(grouping, heading=heading, words=tuple(words))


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


def _modifiers(design: Design, table: Table) -> list[Expression | str]:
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


def joined(groups: Sequence[Groups], most: int, designs: Sequence[Design]) -> Grouping:
    """Give the frames the same levels, and cut a number of more than `most` values."""
    name, groups = ", ".join(map(str, groups[0].index.names)), aligned(groups)
    index = groups[0].index
    if groups[0].numeric and len(index) > most:
        values = [
            np.append(frame_groups.index, np.nan)[frame_groups.codes]
            for frame_groups in groups
        ]
        shares = [
            design.sample.outcome.counts
            if (who := design.people) is None
            else 1 / np.bincount(who)[who]
            for design in designs
        ]
        pooled = np.concatenate(values)
        (cut,) = cuts_at(pooled, np.concatenate(shares), [0.5])
        codes = [np.where(np.isnan(column), 2, column > cut) for column in values]
        return Grouping(
            name,
            [f"≤ {cut:.12g}", f"> {cut:.12g}"],
            codes,
            columns=groups[0].columns,
            median=(cut, _rounded(cut, pooled)),
        )
    levels = [
        ", ".join(map(str, level)) if index.nlevels > 1 else level for level in index
    ]
    return Grouping(
        name,
        levels,
        [frame_groups.codes for frame_groups in groups],
        columns=groups[0].columns,
    )


def _rounded(cut: float, values: Floats) -> float:
    """Round a cut, as far as that leaves nearly everyone on the right side of it."""
    candidates = (float(f"{cut:.{digits}g}") for digits in range(3, 13))
    return next(
        (
            c
            for c in candidates
            if ((values > c) != (values > cut)).mean() <= MISPLACED_BY_ROUNDING
        ),
        cut,
    )


def cuts_at(values: Floats, shares: Floats, levels: Iterable[float]) -> list[float]:
    """Give the shortest numbers that part people as some quantiles do, and leave two sides."""
    order = np.argsort(values)[: (~np.isnan(values)).sum()]
    values, below = values[order], np.cumsum(shares[order])
    last = max(np.searchsorted(values, values[-1]) - 1, 0)

    def cut(level: float) -> float:
        low = values[min(np.searchsorted(below, below[-1] * (level - 1e-12)), last)]
        high = values[min(np.searchsorted(values, low, "right"), len(values) - 1)]
        middle = low if low == round(low) else (low + high) / 2
        rounded = (float(f"{x:.{d}g}") for d in range(3, 13) for x in (low, middle))
        return next((value for value in rounded if low <= value < high), float(low))

    return list(map(cut, levels))
