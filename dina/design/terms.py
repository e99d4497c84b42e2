"""Turn terms into columns, in the same way at the fit and at prediction."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import product
from math import prod
from typing import Self

import numpy as np
import pandas as pd

from dina.design.table import Table
from dina.design.values import Labelled, Selection
from dina.errors import DinaError, listing
from dina.families.variables import Label
from dina.formula import limits
from dina.formula.algebra import Place, TermList, codings, without_margin
from dina.formula.expressions import Expression
from dina.formula.interpreter import may_mix
from dina.formula.transforms import Columns, coding
from dina.numerics.arrays import Floats, Ints, stacked, take

Values = Mapping[Expression, Columns | Labelled]


@dataclass(frozen=True, eq=False)
class Coded:
    """One factor as it enters one product.

    Attributes
    ----------
    matrix
        ``(columns, levels)`` for labels. Numbers have none, and enter with their last
        ``len(names)`` columns. A truth value with two names enters as false and true.
    """

    factor: Expression
    names: tuple[str, ...]
    levels: tuple[Label, ...] | None = None
    matrix: Floats | None = None

    @classmethod
    def of(cls, factor: Expression, value: Columns | Labelled, reduced: bool) -> Self:
        """Choose the coding from the value at the fit."""
        label = factor.label
        if isinstance(value, Columns):
            if value.spans_intercept and not (value.fields or reduced):
                return cls(factor, (f"{label}[False]", f"{label}[True]"))
            names = [f"{label}[{field}]" for field in value.fields[reduced:]]
            return cls(factor, tuple(names) if value.fields else (label,))
        levels = value.variable.levels or ()
        matrix, names = coding(label, levels, value.contrasts, reduced=reduced)
        return cls(factor, tuple(names), levels, matrix)

    def columns(self, value: Columns | Labelled) -> Floats:
        """Code the factor's value."""
        if isinstance(value, Columns) and self.matrix is None:
            numbers = value.values
            if not value.fields and len(self.names) == 2:
                return np.vstack([1 - numbers, numbers])
            if len(numbers) - len(self.names) in (0, value.spans_intercept):
                return numbers[-len(self.names) :]
        if isinstance(value, Columns) or self.levels is None or self.matrix is None:
            raise DinaError(
                f"{self.factor.label} does not give the columns that it gave at the fit. "
                "Compute it as a column of the data, and refit."
            )
        place = _places(self.factor.label, value.variable.levels or (), self.levels)
        return take(self.matrix, place[value.variable.values])


@dataclass(frozen=True, eq=False)
class Terms:
    """A recipe for columns. Each term is one or more products of coded factors."""

    intercept: bool
    labels: tuple[str, ...]
    products: tuple[tuple[tuple[Coded, ...], ...], ...]

    @classmethod
    def of(cls, terms: TermList, values: Values, most: int, what: str) -> Self:
        """Work out the recipe, and refuse one of more than `most` columns."""
        spanning = {
            factor
            for factor, value in values.items()
            if isinstance(value, Labelled) or value.spans_intercept
        }
        single = _single_flags(terms.modifiers or terms, values, spanning)
        plans = codings(terms, spanning, single)
        width = terms.intercept + sum(
            prod(
                _width(values[factor]) - reduced
                for factor, reduced in factor_codings.items()
            )
            for plan in plans
            for factor_codings in plan
        )
        if width > most:
            raise _too_wide(what, f"{width:,}", most)
        products = tuple(
            tuple(
                tuple(
                    Coded.of(f, values[f], reduced)
                    for f, reduced in factor_codings.items()
                )
                for factor_codings in plan
            )
            for plan in plans
        )
        labels = tuple(
            ":".join(factor.label for factor in term) for term in terms.terms
        )
        return cls(terms.intercept, labels, products)

    @property
    def factors(self) -> list[Expression]:
        """List the distinct factors."""
        return list(
            dict.fromkeys(
                c.factor
                for t in self.products
                for coded_factors in t
                for c in coded_factors
            )
        )

    @property
    def names(self) -> list[str]:
        """Name the columns."""
        return ["Intercept"] * self.intercept + [
            n for t in self.products for n in _names(t)
        ]

    @property
    def term_of(self) -> list[int]:
        """Give each column's term; the intercept's is -1."""
        term_numbers = [i for i, term in enumerate(self.products) for _ in _names(term)]
        return [-1] * self.intercept + term_numbers

    def build(self, values: Values, rows: int) -> Floats:
        """Compute ``(columns, rows)``."""
        return stacked(self.column_list(values, rows), rows)

    def column_list(self, values: Values, rows: int) -> list[Floats]:
        """Compute each column, without copying one that the data already holds."""
        ones = np.broadcast_to(1.0, rows)
        built: list[Floats] = [ones] * self.intercept
        for coded_factors in (
            coded_factors for term in self.products for coded_factors in term
        ):
            blocks = [coded.columns(values[coded.factor]) for coded in coded_factors]
            # The first factor varies fastest, as in R.
            for choice in product(*reversed(blocks)):
                built.append(reduce(np.multiply, choice) if choice else ones)
        return built


def evaluate(
    factors: Iterable[Expression], selection: Selection, most: int, what: str
) -> dict[Expression, Columns | Labelled]:
    """Evaluate factors, but stop once their bases alone pass `most` columns."""
    values, width = {}, 0
    for factor in factors:
        value = values[factor] = selection.value(factor)
        if isinstance(value, Columns) and value.fields:
            width += len(value.fields) - value.spans_intercept
        if width > most:
            raise _too_wide(what, f"at least {width:,}", most)
    return values


def _single_flags(
    terms: TermList, values: Values, spanning: set[Expression]
) -> set[Place]:
    """Code the boolean in ``x:z + x:flag`` as one column, as R does; factors keep all levels."""
    labels = {f for f in spanning if isinstance(values[f], Labelled)}
    flags = {
        f for f in spanning if isinstance(v := values[f], Columns) and not v.fields
    }
    places = without_margin(terms, labels | flags, spanning)
    return {(term, factor) for term, factor in places if factor in flags}


def _too_wide(what: str, width: str, most: int) -> DinaError:
    return DinaError(
        f"The {what} make {width} columns, past the limit of {most:,}. Use fewer terms or "
        "interactions. One factor with many levels needs no columns if it is a nuisance term "
        "on its own (it is absorbed as fixed effects), and a second can go into strata()."
    )


def _width(value: Columns | Labelled) -> int:
    if isinstance(value, Labelled):
        return len(value.variable.levels or ())
    return len(value.fields) or 1 + value.spans_intercept


def _names(term: tuple[tuple[Coded, ...], ...]) -> list[str]:
    return [
        ":".join(reversed(choice))
        for coded_factors in term
        for choice in product(*(coded.names for coded in reversed(coded_factors)))
    ]


def places_among(levels: tuple[Label, ...]) -> dict[str, int]:
    """Give each level's place by its text. 1 and "1" are the same label."""
    places = {str(level): i for i, level in enumerate(levels)}
    return places | {
        str(int(level)): i for i, level in enumerate(levels) if type(level) is bool
    }


def _places(name: str, seen: tuple[Label, ...], levels: tuple[Label, ...]) -> Ints:
    """Find each label among the levels of the fit."""
    place = places_among(levels)
    if unseen := [label for label in seen if str(label) not in place]:
        raise DinaError(
            f"{name!r} has the level {listing(unseen)}, which was not seen in the fit. "
            f"Its levels were {listing(levels, 12)}; recode or drop those rows."
        )
    return np.array([place[str(label)] for label in seen], dtype=int)


@dataclass(frozen=True)
class ColumnType:
    """What a column held at the fit: "numbers", "labels" or "dates"."""

    kind: str
    levels: tuple[Label, ...] = ()
    ordered: bool = False

    @classmethod
    def of(cls, column: pd.Series) -> Self:
        """Describe a tidy column."""
        if isinstance(column.dtype, pd.CategoricalDtype):
            seen = column.cat.remove_unused_categories().cat.categories
            return cls("labels", tuple(seen), bool(column.cat.ordered))
        return cls("dates" if column.dtype.kind in "mM" else "numbers")

    def restore(self, name: str, selection: Selection) -> pd.Series:
        """Give a column of new data the type that it had at the fit."""
        column = selection.columns[name]
        if self.kind == "labels":
            seen = selection.groups(Expression.column(name)).variable
            codes = _places(name, seen.levels or (), self.levels)[seen.values]
            dtype = pd.CategoricalDtype(
                pd.Index(self.levels, dtype=object), self.ordered
            )
            return pd.Series(pd.Categorical.from_codes(codes, dtype=dtype))
        now = ColumnType.of(column)
        if now.kind == "labels" and not any(isinstance(v, str) for v in now.levels):
            return column.astype(float)
        if now.kind != self.kind:
            raise DinaError(
                f"Column {name!r} held {self.kind} at the fit, but now holds {now.kind} "
                f"such as {column.iloc[0]!r}. Convert it."
            )
        return column


@dataclass(frozen=True, eq=False)
class Modifiers:
    """All that it takes to build the columns of the effect for new rows.

    Attributes
    ----------
    entangled
        Factors whose value in one row depends on the other rows.
    """

    terms: Terms
    types: dict[str, ColumnType]
    entangled: tuple[str, ...] = ()

    @classmethod
    def of(cls, terms: Terms, selection: Selection, values: Values) -> Self:
        """Record the recipe, and try each factor on a few rows alone."""
        names = dict.fromkeys(
            name for factor in terms.factors for name in factor.columns
        )
        types = {name: ColumnType.of(selection.columns[name]) for name in names}
        entangled = [
            factor.label
            for factor in terms.factors
            if may_mix(factor.tree, len(selection.rows))
            and not _row_wise(factor, selection, values[factor])
        ]
        return cls(terms, types, tuple(entangled))

    def require_row_wise(self) -> None:
        """Refuse a recipe that cannot be followed for new rows."""
        if self.entangled:
            raise DinaError(
                f"The value of {self.entangled[0]} in one row depends on the other rows, "
                "so it cannot be computed for new data. Make it a column and refit, or "
                "use scale(), center(), or cut() with fixed breaks."
            )

    def build(self, table: Table, rows: Ints | None = None) -> Floats:
        """Compute the columns of some complete rows; or of all, with NaN for a missing modifier."""
        self.require_row_wise()
        if rows is None:
            complete = np.ones(len(table), dtype=bool)
            for name in self.types:
                complete &= table[name].notna().to_numpy()
            x = np.full((len(self.terms.names), len(table)), np.nan)
            if complete.any():
                x[:, complete] = self.build(table, np.flatnonzero(complete))
            return x
        raw = Selection.of(table, self.types, rows, fitting=False)
        columns = {name: kind.restore(name, raw) for name, kind in self.types.items()}
        selection, most = (
            Selection(columns, rows, fitting=False),
            limits.EFFECT_COEFFICIENTS,
        )
        values = evaluate(self.terms.factors, selection, most, "effect modifiers")
        return self.terms.build(values, len(rows))


def _row_wise(
    factor: Expression, selection: Selection, whole: Columns | Labelled
) -> bool:
    """Test that a factor's value in a row does not depend on the other rows.

    A few rows are evaluated alone: some evenly spaced, and the extremes, where a summary such as
    the mean would differ most.
    """
    trials = [np.linspace(len(selection.rows) - 1, 0, 7).astype(int)]
    for name in factor.columns:
        order = selection.columns[name].argsort(kind="stable").to_numpy()
        trials += [order[:7], order[-7:]]
    among = _comparable(whole)
    slack = 1e-9 * np.abs(among).max() if isinstance(whole, Columns) else 0
    for rows in trials:
        few = {
            n: selection.columns[n].take(rows).reset_index(drop=True)
            for n in factor.columns
        }
        try:
            alone = _comparable(Selection(few, rows, fitting=False).value(factor))
        except DinaError:
            return False
        if alone.shape != among[..., rows].shape:
            return False
        if (
            np.abs(alone - among[..., rows]) > slack
            if slack
            else alone != among[..., rows]
        ).any():
            return False
    return True


def _comparable(value: Columns | Labelled) -> np.ndarray:
    if isinstance(value, Columns):
        return value.values
    return np.array(list(map(str, value.variable.levels or ())))[value.variable.values]
