"""The rules that a search looks through: one or two conditions on the candidates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from keyword import iskeyword
from typing import Self

import numpy as np
import pandas as pd

from dina.analyses.fit import Fit
from dina.analyses.groups import Groups, aligned
from dina.analyses.subgroups.variables import as_declared, cuts_at
from dina.constants import (
    DENSE_LEVELS,
    MOST_LEVEL_VALUES,
    PAIRED_CUTS,
    SINGLE_CUTS,
    SMALL_SET,
)
from dina.design.table import Table
from dina.design.values import Labelled, Selection
from dina.formula.algebra import Term
from dina.formula.expressions import Expression
from dina.formula.syntax import parse, tokenize
from dina.inference.selection import Block
from dina.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Candidate:
    """A variable that may be cut.

    Attributes
    ----------
    values
        In each frame, its numbers or the codes of its levels; NaN where it is missing.
    levels
        None for a number.
    """

    code: str
    columns: tuple[str, ...]
    values: list[Floats]
    levels: list[object] | None
    ordered: bool

    @classmethod
    def of(cls, key: Expression, fit: Fit, tables: Sequence[Table]) -> Self:
        """Evaluate a column or an expression in every frame."""
        groups = aligned(
            [
                as_declared(
                    Groups.of(key, table, frame.design.rows), frame.design, table
                )
                for frame, table in zip(fit.frames, tables, strict=True)
            ]
        )
        index = groups[0].index
        numeric = groups[0].numeric and len(index) > 2
        known = index.to_numpy(dtype=float) if numeric else np.arange(len(index))
        column = tables[0][key.columns[0]]
        return cls(
            _code(key),
            key.columns,
            [np.append(known, np.nan)[grouping.codes] for grouping in groups],
            None if numeric else index.tolist(),
            numeric or (key.is_column and getattr(column.dtype, "ordered", False)),
        )

    @property
    def name(self) -> str:
        """Give its name in a table."""
        return self.code.strip("`")

    @property
    def codes(self) -> list[Ints]:
        """Give each frame's codes of the levels, and one more for the rows that have none."""
        return [np.searchsorted(self.distinct, values) for values in self.values]

    @cached_property
    def distinct(self) -> Floats:
        """Give its values that occur."""
        values = np.unique(self.values)
        return values[~np.isnan(values)]

    @property
    def size(self) -> int:
        """Count its levels. A number has some if a subgroup table would not cut it."""
        discrete = self.levels is not None or len(self.distinct) <= MOST_LEVEL_VALUES
        return len(self.distinct) * discrete

    def among(self, codes: Ints) -> str:
        """Write the condition that it has one of some levels."""
        levels = [repr((self.levels or [])[code]) for code in sorted(codes)]
        if len(levels) == 1:
            return f"{self.code} == {levels[0]}"
        return f"{self.code} %in% c({', '.join(levels)})"

    def conditions(self, shares: Floats, least: float) -> Iterator["Condition"]:
        """List both sides of each cut; of labels without an order, each level and the rest."""
        values, levels = self.values[0], self.levels
        if levels is None:
            paired = cuts_at(values, shares, PAIRED_CUTS)
            # The outermost cuts show whether `least` stands in the way.
            ends = [least / 2, *[least] * (least < SINGLE_CUTS[0])]
            quantiles = [*SINGLE_CUTS, *ends, *(1 - end for end in ends)]
            for cut in sorted({*paired, *cuts_at(values, shares, quantiles)}):
                for sign, low, high in (("<=", -np.inf, cut), (">", cut, np.inf)):
                    text = f"{self.code} {sign} {cut:.17g}"
                    if float(f"{cut:.12g}") == cut:
                        text = f"{self.code} {sign} {cut:.12g}"
                    yield Condition(self, text, low, high, paired=cut in paired)
            return
        for code, level in enumerate(levels):
            if self.ordered and len(levels) > 2:
                for low, high in ((-1, code), (code - 1, len(levels))):
                    listed = ", ".join(map(repr, levels[low + 1 : high + 1]))
                    yield Condition(self, f"{self.code} %in% c({listed})", low, high)
            elif isinstance(level, bool):
                yield Condition(self, "!" * (not level) + self.code, code - 1, code)
            else:
                yield Condition(self, f"{self.code} == {level!r}", code - 1, code)
                if len(levels) > 2:
                    text = f"{self.code} != {level!r}"
                    yield Condition(self, text, code - 1, code, outside=True)

    def main_effect(self) -> Floats:
        """Give columns for its main effect: its ranks, or the indicators of its levels."""
        if self.ordered:
            return self.trend(0)[None]
        levels = np.clip(len(self.levels or ()), 2, DENSE_LEVELS)
        return 1.0 * (self.values[0] == np.arange(1, levels)[:, None])

    def trend(self, frame: int) -> Floats:
        """Give the ranks between zero and one; a missing value stands in the middle."""
        return pd.Series(self.values[frame]).rank(pct=True).fillna(0.5).to_numpy()


@dataclass(frozen=True, eq=False)
class Condition:
    """The rows whose value is above `low` and at most `high`, or else the others.

    Attributes
    ----------
    paired
        It may be one of the two conditions of a rule.
    """

    candidate: Candidate
    text: str
    low: float
    high: float
    paired: bool = True
    outside: bool = False

    def holds(self, frame: int) -> Bools:
        """Mark those rows."""
        values = self.candidate.values[frame]
        inside = (values > self.low) & (values <= self.high)
        return ~inside & ~np.isnan(values) if self.outside else inside


@dataclass(frozen=True, eq=False)
class Rules:
    """Every rule of enough rows, and after them each ordered candidate's trend.

    Attributes
    ----------
    first, second
        The conditions of each rule; they are the same in a rule of one.
    small
        The conditions that are too small to be a rule, yet large enough to be tested.
    """

    conditions: list[Condition]
    first: Ints
    second: Ints
    trends: list[Candidate]
    small: Sequence[Condition] = ()

    @classmethod
    def of(
        cls, candidates: Sequence[Candidate], weights: Floats, depth: int, least: float
    ) -> Self:
        """Keep the rules that have the share `least` of the weight on each side."""
        shares, least = weights / weights.sum(), least - 1e-9
        conditions, lines, small = [], [], []
        for candidate in candidates:
            known = shares @ ~np.isnan(candidate.values[0])
            for condition in candidate.conditions(shares, least):
                size = shares @ (holds := condition.holds(0))
                # A condition that leaves out too few could only pad another rule.
                if least <= size <= known - least:
                    conditions.append(condition)
                    lines.append((size, known))
                elif size < least and holds.sum() > SMALL_SET:
                    small.append(condition)
        sizes, known_shares = np.reshape(lines, (-1, 2)).T
        # A cut is one rule, which is named by its smaller side.
        first = second = np.flatnonzero(sizes <= known_shares / 2 + 1e-9)
        cut = dict.fromkeys(conditions[j].candidate for j in first)
        paired = np.flatnonzero([condition.paired for condition in conditions])
        if depth == 2 and len(paired):
            holds = np.array([conditions[j].holds(0) for j in paired])
            both = np.array([holds[:, holding] @ shares[holding] for holding in holds])
            new = both < np.minimum.outer(sizes[paired], sizes[paired]) - 1e-9
            j, k = np.nonzero(np.triu(new & (both >= least) & (both <= 1 - least)))
            first, second = np.append(first, paired[j]), np.append(second, paired[k])
        return cls(
            conditions,
            first,
            second,
            [candidate for candidate in cut if candidate.ordered],
            small,
        )

    @classmethod
    def each(cls, conditions: Sequence[Condition]) -> Self:
        """Make each condition a rule."""
        every = np.arange(len(conditions))
        return cls(list(conditions), every, every, [])

    def __len__(self) -> int:
        return len(self.first)

    @property
    def kinds(self) -> Ints:
        """Give each rule its number of conditions, and each trend zero."""
        return np.append(
            1 + (self.first != self.second), np.zeros(len(self.trends), int)
        )

    def candidates(self, number: int) -> frozenset[Candidate]:
        """Give the variables of a rule or a trend."""
        if number >= len(self):
            return frozenset([self.trends[number - len(self)]])
        return frozenset(condition.candidate for condition in self._conditions(number))

    def text(self, number: int) -> str:
        """Write a rule as an expression."""
        return " & ".join(condition.text for condition in self._conditions(number))

    def columns(
        self, frame: int, rows: Ints, most: int, nulls: Mapping[Candidate, int]
    ) -> Iterator[Block]:
        """Yield the rules' indicators and the trends in some rows, `most` at a time.

        A rule is tested at the null fit of its first variable that has one of its own.
        """
        holds = np.array(
            [condition.holds(frame)[rows] for condition in self.conditions]
        )
        variables = list(dict.fromkeys(c.candidate for c in self.conditions))
        owner = np.array([variables.index(c.candidate) for c in self.conditions])
        known = ~np.isnan([variable.values[frame][rows] for variable in variables])
        null = np.array([nulls.get(variable, 0) for variable in variables])

        def block(columns: Floats, first: Ints, second: Ints) -> Block:
            both = None if known.all() else known[first] & known[second]
            at = np.where(null[first] > 0, null[first], null[second])
            return Block(columns.astype(np.float32), both, at)

        for start in range(0, len(self), most):
            first, second = self.first[start:][:most], self.second[start:][:most]
            yield block(holds[first] & holds[second], owner[first], owner[second])
        for candidate in self.trends:
            place = np.array([variables.index(candidate)])
            yield block(candidate.trend(frame)[None, rows], place, place)

    def _conditions(self, number: int) -> list[Condition]:
        numbers = dict.fromkeys([self.first[number], self.second[number]])
        return [self.conditions[j] for j in numbers]


def keys_of_terms(terms: Sequence[Term], table: Table, rows: Ints) -> list[Expression]:
    """List what to cut: of a transform or a basis of one number, the number itself."""
    keys: dict[str, Expression] = {}
    for factor in dict.fromkeys(factor for term in terms for factor in term):
        columns = {name: table[name] for name in factor.columns}
        known = np.all(
            [column.notna().to_numpy()[rows] for column in columns.values()], 0
        )
        first, *others = columns.values()
        whole = not known.any()
        if not whole:
            value = Selection.of(table, columns, rows[known], fitting=True).value(
                factor
            )
            if isinstance(value, Labelled):
                # `C(x)` and its kin are the column, unless they merge or rename its levels.
                column_levels = set(first.iloc[rows[known]].unique())
                whole = (
                    bool(others) or set(value.variable.levels or ()) != column_levels
                )
                whole |= first.dtype.kind == "f"
            else:
                derived = (
                    bool(others) or first.dtype.kind != "f" or value.spans_intercept
                )
                whole = derived and len(value.values) == 1
        for key in [factor] if whole else map(Expression.column, columns):
            keys[key.label] = key
    return list(keys.values())


def _code(key: Expression) -> str:
    """Write a column or an expression so that it can stand before a comparison."""
    label = key.label
    if key.is_column:
        plain = label.isidentifier() and not iskeyword(label)
        return label if plain else f"`{label}`"
    return label if parse(tokenize(label)).called else f"({label})"
