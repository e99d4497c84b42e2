"""The recipe for a model's modifier columns, to and from plain JSON values.

A factor is a tree: ``[function, *arguments]``, where an argument is another tree,
``{"column": name}``, ``{"value": constant}`` or ``{"name": keyword, "is": argument}``.
"""

from math import prod
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from dina.design.terms import Coded, ColumnType, Modifiers, Terms
from dina.errors import DinaError
from dina.families.variables import Label
from dina.formula import limits
from dina.formula.expressions import Expression
from dina.formula.functions import FUNCTIONS, TYPES, checked
from dina.formula.interpreter import OPEN
from dina.formula.transforms import Contrasts
from dina.formula.tree import Node
from dina.numerics.arrays import Floats

T = TypeVar("T")


def write(modifiers: Modifiers) -> dict[str, object]:
    """Describe the recipe, or refuse one that another process could not follow."""
    modifiers.require_row_wise()
    terms, factors = modifiers.terms, modifiers.terms.factors

    def coded(coded_factor: Coded) -> dict[str, object]:
        return {
            "factor": factors.index(coded_factor.factor),
            "names": list(coded_factor.names),
            "levels": None
            if coded_factor.levels is None
            else list(coded_factor.levels),
            "matrix": None
            if coded_factor.matrix is None
            else coded_factor.matrix.tolist(),
        }

    return {
        "columns": {
            name: {
                "kind": kind.kind,
                "levels": list(kind.levels),
                "ordered": kind.ordered,
            }
            for name, kind in modifiers.types.items()
        },
        "factors": list(map(_write_factor, factors)),
        "intercept": terms.intercept,
        "labels": list(terms.labels),
        "terms": [
            [list(map(coded, product)) for product in term] for term in terms.products
        ],
    }


def read(saved: dict[str, Any], factors: list[Expression] | None = None) -> Modifiers:
    """Rebuild the recipe. An older layout brings its own `factors`."""
    if factors is None:
        factors = list(map(_read_factor, several(saved["factors"], dict, limits.TERMS)))
    _check_sizes(saved["terms"])
    by_place = dict(enumerate(factors))

    def coded(entry: dict[str, Any]) -> Coded:
        factor, names = by_place[entry["factor"]], several(entry["names"], str)
        if entry["levels"] is None:
            return Coded(factor, names)
        levels = labels(entry["levels"])
        return Coded(
            factor, names, levels, array(entry["matrix"], len(names), len(levels))
        )

    products = tuple(
        tuple(tuple(map(coded, product)) for product in term) for term in saved["terms"]
    )
    types = {
        name: ColumnType(
            typed(kind["kind"], str),
            labels(kind["levels"]),
            typed(kind["ordered"], bool),
        )
        for name, kind in saved["columns"].items()
    }
    terms = Terms(
        typed(saved["intercept"], bool), several(saved["labels"], str), products
    )
    used = {name for factor in terms.factors for name in factor.columns}
    if not used <= set(types) or len(terms.labels) != len(products):
        raise ValueError("its terms do not match their columns and labels")
    return Modifiers(terms, types)


def typed(value: object, kind: type[T]) -> T:
    """Take a JSON value of one type."""
    if type(value) is not kind:
        raise TypeError(
            f"it has a {type(value).__name__} in place of a {kind.__name__}"
        )
    return value


def several(values: Any, kind: type[T], most: float = np.inf) -> tuple[T, ...]:
    """Take a list of values of one type."""
    if len(typed(values, list)) > most:
        raise ValueError(f"a list in it is past the limit of {most:,}")
    return tuple(typed(value, kind) for value in values)


def counted(body: dict[str, Any], key: str, least: int) -> int:
    """Take a count."""
    if not least <= typed(body[key], int) <= np.iinfo(np.int64).max:
        raise ValueError(f"its {key!r} is no count of {least} or more")
    return body[key]


def labels(values: Any) -> tuple[Label, ...]:
    """Take a list of distinct labels."""
    if None in typed(values, list) or len(set(values)) < len(values):
        raise ValueError("its labels are missing or repeated")
    return tuple(values)


def array(values: object, *shape: int) -> Floats:
    """Take finite numbers in this shape, where -1 is any length."""
    numbers = np.array(values, dtype=float)
    if numbers.ndim > len(shape) or not np.isfinite(numbers).all():
        raise ValueError("it has something else in place of numbers")
    return numbers.reshape(shape)


def expression(tree: Node, label: str) -> Expression:
    """Check a tree against the table of functions."""

    def check(node: Node) -> Node:
        if node.op in ("value", "column"):
            return node
        if node.op != "=" and node.op not in FUNCTIONS:
            raise ValueError(
                f"it asks for {node.op[:40]!r}, which is not a known transform"
            )
        node = node._replace(args=tuple(map(check, node.args)))
        return node if node.op == "=" else checked(node)

    nodes = list(tree.walk())
    columns = tuple(dict.fromkeys(node.value for node in nodes if node.op == "column"))
    if not columns or tree.op == "=" or len(nodes) > 2 * limits.EXPRESSION_NODES:
        raise ValueError("a modifier has no column, or is past the limit on its length")
    return Expression(check(tree), label, columns)


def _check_sizes(terms: Any) -> None:
    """Count the columns from the lengths of the lists, without naming them."""
    width = 0.0
    for term in several(terms, list, limits.EFFECT_COEFFICIENTS):
        for product in several(term, list):
            sizes = [
                len(c["names"])
                for c in several(product, dict, limits.INTERACTION_ORDER)
            ]
            width += prod(sizes) or np.inf
    if width > limits.EFFECT_COEFFICIENTS:
        raise ValueError("a term is empty, or past the limit on coefficients")


def _write_factor(factor: Expression) -> dict[str, object]:
    try:
        return {
            "label": factor.label,
            "tree": _write_tree(factor.tree),
        }
    except TypeError as error:
        raise DinaError(
            f"The modifier {factor.label} needs {error}, which is not among the known "
            "transforms, and a saved model holds no code. Compute the term as a column "
            "of the data and refit, or keep the fit with pickle."
        ) from None


def _write_tree(node: Node) -> object:
    if node.op in OPEN:
        raise TypeError("your own function or a method")
    if node.op == "=":
        return {"name": node.value, "is": _write_tree(node.args[0])}
    if isinstance(ends := node.value, slice):
        return [
            "slice",
            *({"value": _encode(v)} for v in (ends.start, ends.stop, ends.step)),
        ]
    if node.op in ("column", "value"):
        return {node.op: _encode(node.value)}
    return [node.op, *map(_write_tree, node.args)]


def _read_factor(saved: dict[str, Any]) -> Expression:
    if saved.keys() != {"label", "tree"}:
        raise ValueError("a modifier has other fields than a label and a tree")
    return expression(_read_tree(saved["tree"]), typed(saved["label"], str))


def _read_tree(saved: Any, depth: int = 0) -> Node:
    match saved:
        case [str(function), *args] if depth < limits.EXPRESSION_NODES * 0.7:
            if function not in ("=", "column", "value"):
                return Node(
                    function, tuple([_read_tree(arg, depth + 1) for arg in args])
                )
        case {"name": str(name), "is": [*_] | {"column": _} | {"value": _} as arg}:
            return Node("=", (_read_tree(arg, depth + 1),), name)
        case {"column": str(name)}:
            return Node("column", (), name)
        case {"value": value}:
            return Node("value", (), decode(value))
    raise ValueError("a modifier is no tree of known transforms")


def _encode(value: Any) -> object:
    """Tag what JSON would lose: arrays, tuples, keys that are not text, infinities."""
    if isinstance(value, np.generic) and value.dtype.kind not in "mM":
        value = value.item()
    match value:
        # The contrasts' matrix is saved with the term.
        case None | Contrasts():
            return None
        case float() if not np.isfinite(value):
            return {"float": str(value)}
        case str() | int() | float():
            return value
        case list() | set() | range():
            return list(map(_encode, value))
        case tuple():
            return {"tuple": list(map(_encode, value))}
        case np.ndarray() if value.dtype.kind not in "mM":
            return {"array": _encode(value.tolist())}
        case pd.Series() if value.dtype.kind in "fiub":
            return _encode(value.to_numpy())
        case dict():
            return {
                "dict": [[_encode(key), _encode(item)] for key, item in value.items()]
            }
        case pd.Timestamp(tz=None):
            return {"nanoseconds": value.value}
        case type() if value in TYPES.values():
            return {"type": value.__name__}
        case type() if issubclass(value, np.number | np.bool_):
            return np.dtype(value).name
    raise TypeError(f"a {type(value).__name__}")


def _small_matrix(rows: Any) -> Any:
    """Make an array of a matrix that cannot outgrow a basis when it meets a column."""
    if not (isinstance(rows, list) and all(isinstance(row, list) for row in rows)):
        return rows
    cells = [cell for row in rows for cell in row]
    small = max(len(rows), len(cells)) <= limits.BASIS_COLUMNS
    numeric = all(isinstance(cell, int | float) for cell in cells)
    return np.array(rows) if small and numeric else rows


def decode(value: Any, depth: int = 0) -> Any:
    """Read a constant. A large matrix stays a list, which no arithmetic takes."""
    if depth > limits.NESTING:
        raise ValueError("a constant nests past the limit")
    match value:
        case list():
            return [decode(item, depth + 1) for item in value]
        case {"float": str(text)}:
            return float(text)
        case {"tuple": list(items)}:
            return tuple(decode(items, depth))
        case {"array": items}:
            items = decode(items, depth + 1)
            flat = isinstance(items, list) and all(map(np.isscalar, items))
            return pd.Series(items).to_numpy() if flat else _small_matrix(items)
        case {"dict": list(pairs)}:
            return dict(decode(pairs, depth))
        case {"nanoseconds": int(time)}:
            return pd.Timestamp(time)
        case {"type": str(name)}:
            return TYPES[name]
        case dict():
            raise ValueError("a constant is of no known kind")
    return value
