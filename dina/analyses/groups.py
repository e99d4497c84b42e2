"""Subgroups of rows, as the argument ``by=`` names them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np
import pandas as pd

from dina.design.codes import in_code_order
from dina.design.design import Design
from dina.design.inputs import By
from dina.design.ordering import in_natural_order
from dina.design.table import Table
from dina.design.values import Selection
from dina.errors import DinaError, caller_names, warn
from dina.formula.expressions import Expression, Scope
from dina.formula.transforms import Labels
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import cross, occurring, sum_by


@dataclass(frozen=True, eq=False)
class Groups:
    """Each row's group. A row without one has the code ``len(index)``.

    Attributes
    ----------
    numeric
        The groups are the values of one number, and not labels.
    """

    codes: Ints
    index: pd.Index
    columns: tuple[str, ...] = ()
    numeric: bool = False

    @classmethod
    def whole(cls, rows: int) -> Self:
        """Put all the rows into one group."""
        return cls(np.zeros(rows, dtype=np.intp), pd.Index(["all"]))

    @classmethod
    def of(
        cls, by: By | Expression | Sequence[Expression] | None, table: Table, rows: Ints
    ) -> Self:
        """Group `rows` by a column, an expression, a list of them, or a vector."""
        if by is None:
            return cls.whole(len(rows))
        keys = [expression_of(key, table, rows) for key in keys_of(by, table)]
        names = tuple(dict.fromkeys(name for _, key in keys for name in key.columns))
        known = np.all([table[name].notna().to_numpy()[rows] for name in names], axis=0)
        if not known.any():
            raise DinaError(
                f"by={[name for name, _ in keys]} is missing in every row, so there are no "
                "groups. Choose another column."
            )
        selection = Selection.of(table, names, rows[known], fitting=False)
        variables = [
            in_code_order(variable, table) or in_natural_order(variable)
            for variable in (selection.groups(key).variable for _, key in keys)
        ]
        inverse = reduce(cross, (v.values for v in variables))
        member = np.empty(inverse.max() + 1, dtype=np.intp)
        member[inverse] = np.arange(len(inverse))
        cells = [v.values[member] for v in variables]
        labels = [
            [(variable.levels or ())[code] for code in level_codes]
            for variable, level_codes in zip(variables, cells, strict=True)
        ]
        index: pd.Index = pd.MultiIndex.from_arrays(
            labels, names=[name for name, _ in keys]
        )
        codes = np.full(len(rows), len(index))
        codes[known] = inverse
        if len(keys) > 1:
            return cls(codes, index, names)
        index = index.get_level_values(0)
        if index.dtype.kind not in "if":
            return cls(codes, index, names)
        raw = keys[0][1].evaluate(selection.columns, fitting=False)
        labelled = isinstance(raw, Labels) or isinstance(raw.dtype, pd.CategoricalDtype)
        return cls(codes, index, names, numeric=not labelled)

    def sum(self, values: Floats) -> Floats:
        """Sum each column within the groups."""
        return sum_by(values, self.codes)[:, : len(self.index)]

    def mean(self, values: Floats, weights: Floats) -> Floats:
        """Average each column within the groups; NaN where a group has no weight."""
        with np.errstate(invalid="ignore"):
            return self.sum(values * weights) / self.sum(weights[None])


def aligned(by_frame: Sequence[Groups]) -> list[Groups]:
    """Give the imputed frames' groups one index."""
    index = by_frame[0].index
    for other in by_frame[1:]:
        index = index.append(other.index.difference(index))
    return [
        groups
        if groups.index is index
        else replace(
            groups,
            codes=np.append(index.get_indexer(groups.index), len(index))[groups.codes],
            index=index,
        )
        for groups in by_frame
    ]


def keys_of(by: object, table: Table) -> list[Any]:
    """List the keys of ``by=``, where a list may also be one value for each row."""
    several = (
        isinstance(by, list | tuple)
        and len(by) > 0
        and (
            len(by) != len(table)
            or all(isinstance(key, str) and key in table for key in by)
        )
    )
    return list(by) if several and isinstance(by, Iterable) else [by]


def expression_of(
    key: Any, table: Table, rows: Ints, role: str = "by"
) -> tuple[str, Expression]:
    """Give the name and the expression of one key."""
    if isinstance(key, Expression):
        return key.label, key
    if isinstance(key, str):
        if key in table:
            return key, Expression.column(table.resolve(key))
        return key, Scope(table, caller_names()).parse(key)
    name = getattr(key, "name", None)
    used = occurring(rows)
    if np.ndim(key) == 1 and len(key) == len(used) != len(table):
        # One value for each row in use, as something made from predict() has.
        part = Table(table.frame.iloc[used, :0])
        key = part[part.add(role, key)].set_axis(used).reindex(range(len(table))).array
    return name or role, Expression.column(table.add(role, key))


def warn_if_joined(design: Design, columns: Iterable[str]) -> None:
    """Point out the columns that change between rows which the fit joined."""
    if design.heads is None:
        return
    table = Table(design.frame)
    for name in filter(table.__contains__, columns):
        codes = pd.factorize(table[name])[0]
        if (codes[design.mask.rows] != codes[design.heads]).any():
            warn(
                f"{name!r} changes within a person, whose rows were joined, so its first "
                "value is used. To follow it over time, put it in the formula."
            )
