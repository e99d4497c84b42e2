"""The arguments that give a value for each row: weights, cluster, id, strata and folds."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from dina.design.dtypes import LONG_INTEGER
from dina.design.frames import as_frame, is_frame
from dina.design.table import Table
from dina.errors import DinaError, listing
from dina.numerics.arrays import Ints

_MOST_SPLITS = 1_000


def argument_columns(table: Table, given: Mapping[str, object]) -> dict[str, str]:
    """Name the column of each argument that is given, and add any that is a vector."""
    names: dict[str, str] = {}
    for role, value in given.items():
        if role == "folds" and _is_splitter(value):
            unit = names.get("cluster", names.get("id"))
            groups = None if unit is None else _codes(table, unit)
            value = _fold_labels(value, len(table), groups)
        if value is not None:
            names[role] = _one_column(table, role, value)
    for role in ("cluster", "id"):
        if role in names:
            _warn_of_rounding(table, names[role])
    return names


def _one_column(table: Table, role: str, value: object) -> str:
    names = _columns(table, role, value)
    if len(names) == 1:
        return names[0]
    if role != "cluster":
        raise DinaError(
            f"{role} must be one column, but it is given {len(names)}. Compute the one "
            "that you mean as a column of the data."
        )
    codes = {name: _codes(table, name) for name in names}
    outer = min(names, key=lambda name: codes[name].max(initial=0))
    pairs = (
        np.unique([column_codes, codes[outer]], axis=1)[0]
        for column_codes in codes.values()
    )
    if all(len(inner) == len(set(inner)) for inner in pairs):
        remedy = (
            f"They are nested, so give the outer one, {outer!r}: it covers the rest."
        )
    else:
        remedy = (
            "Two-way clustering is not supported. Cluster by the one at which the treatment "
            "was assigned, or else the coarser, and adjust for the other with C(). Combine "
            "them into one column only if one is numbered afresh within the other (as "
            "households within a village) and only those small groups are dependent: "
            "otherwise the intervals come out too narrow."
        )
    raise DinaError(f"cluster takes one column, but has {listing(names)}. {remedy}")


def _columns(table: Table, role: str, value: object) -> list[str]:
    """Find the columns that an argument gives, be it one or several."""
    if isinstance(value, str):
        pieces = re.split(r"[+,:*/]", value.strip().removeprefix("~"))
        if value in table or not all(piece in table for piece in pieces):
            pieces = [value]
        return [table.resolve(piece) for piece in pieces]
    if isinstance(value, list | tuple) and 0 < len(value) < min(len(table), 10):
        if all(isinstance(item, str) for item in value):
            return [table.resolve(name) for name in value]
        if all(np.ndim(item) == 1 for item in value):
            return [table.add(role, column) for column in value]
    if is_frame(value) and len(frame := as_frame(value)) == len(table):
        by_index = isinstance(value, pd.DataFrame)
        return [table.add(role, v if by_index else v.array) for _, v in frame.items()]
    if isinstance(value, np.ndarray) and value.ndim == 2 and len(value) == len(table):
        return [table.add(role, column) for column in value.T]
    return [table.add(role, value)]


def _codes(table: Table, name: str) -> Ints:
    return pd.factorize(table[name], sort=True)[0]


def _warn_of_rounding(table: Table, name: str) -> None:
    column = table[name]
    if column.dtype.kind == "f" and LONG_INTEGER < column.max() < np.inf:
        ids = np.unique(column.dropna())
        if (np.diff(ids) <= 4 * np.spacing(ids[1:])).any():
            table.notes.warn(
                f"The ids in {name!r} have more digits than a float holds, so some clusters "
                'may have run together. Read them from the file as text, or as "Int64".'
            )


def _is_splitter(folds: object) -> bool:
    """Tell whether this is what scikit-learn takes as ``cv``: a splitter, or its splits."""
    if isinstance(folds, list | tuple) and folds:
        first = folds[0]
        return isinstance(first, list | tuple) and [*map(np.ndim, first)] == [1, 1]
    return isinstance(folds, Iterator) or (
        hasattr(folds, "split") and not isinstance(folds, str)
    )


def _fold_labels(splitter: Any, rows: int, groups: Ints | None) -> Ints:
    """Turn splits of the table's rows into a label for each."""
    name = (
        type(splitter).__name__ if hasattr(splitter, "split") else "The list of splits"
    )

    def refusal(cause: str) -> DinaError:
        return DinaError(
            f"{name} cannot give the folds: {cause}. Give folds as a count, which is "
            "seeded, stratifies by arm and event and keeps clusters whole (repeats= "
            "repeats it), or as a label for each row."
        )

    if isinstance(splitter, type):
        raise DinaError(
            f"folds is the class {splitter.__name__}. Pass an instance, a count, or a "
            "label for each row."
        )
    if "Stratified" in name:
        raise refusal("it is not told what to stratify by")
    if "Group" in name and groups is None:
        raise refusal("it takes its groups from cluster=, which is not given")
    if getattr(splitter, "shuffle", False) and not isinstance(
        getattr(splitter, "random_state", 0), int | np.integer
    ):
        raise refusal(
            "without a number as its random_state, they would change each time"
        )
    fold, every = np.full(rows, -1), np.arange(rows)
    try:
        if hasattr(splitter, "split"):
            extra = {"groups": groups} if "Group" in name else {}
            splitter = splitter.split(every[:, None], **extra)
        for k, (train, test) in enumerate(splitter):
            if k == _MOST_SPLITS:
                raise ValueError(f"it makes more than {_MOST_SPLITS:,} splits")
            if (fold[test] >= 0).any():
                raise ValueError("it holds some rows out more than once")
            fold[test] = k
            if not np.array_equal(np.sort(every[train]), every[fold != k]):
                raise ValueError("a fold must be predicted from all the other rows")
    except (ValueError, TypeError, IndexError) as error:
        raise refusal(str(error).rstrip(".")) from None
    if (fold < 0).any():
        raise refusal("it never holds some rows out")
    return fold
