"""Evaluate the syntax tree of an expression, without Python's `eval`.

Walking the tree lets operators mean what they do in R, lets a summary such as
``mean(x)`` keep its value from the fit, and lets a saved model be read without running
code from it.
"""

import ast
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from dina.errors import listing
from dina.formula.functions import METHODS, Factor, known

_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.float_power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_LOGIC: dict[type, Callable[..., Any]] = {
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Not: np.logical_not,
    ast.Invert: np.logical_not,
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: lambda left, right: pd.Series(left).isin(right),
    ast.NotIn: lambda left, right: ~pd.Series(left).isin(right),
}
_NODES = (
    *(ast.Constant, ast.Name, ast.Attribute, ast.Call, ast.keyword, ast.Load),
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp),
    *(ast.List, ast.Tuple, ast.Dict, ast.Subscript, ast.Slice),
    *_ARITHMETIC,
    *_LOGIC,
    *_COMPARISONS,
)
# Row by row, as R's users write them, these must not shrink to one number.
_SUMMARIES_OF_ONE = (np.min, np.max, np.mean, np.median)


def unsupported(tree: ast.expr) -> str | None:
    """Name a construct that the interpreter does not read, if the tree has one."""
    others = (node for node in ast.walk(tree) if not isinstance(node, _NODES))
    return next((type(node).__name__ for node in others), None)


def foreign(tree: ast.AST, names: set[str]) -> str | None:
    """Name something in the tree that is neither known nor one of `names`."""
    if isinstance(tree, ast.Name | ast.Attribute):
        text = ast.unparse(tree)
        # Only a bare name can be one of `names`: a dotted one would read attributes.
        if text in known() or (isinstance(tree, ast.Name) and text in names):
            return None
        if isinstance(tree, ast.Name) or tree.attr not in METHODS:
            return text
    found = (foreign(child, names) for child in ast.iter_child_nodes(tree))
    return next((name for name in found if name), None)


@dataclass(frozen=True, eq=False)
class Interpreter:
    """Evaluates trees over `rows` rows.

    Attributes
    ----------
    state
        What each call learned from the data; filled in while `fitting`.
    """

    names: Mapping[str, Any]
    state: dict[str, Any]
    rows: int
    fitting: bool

    def __call__(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return self.names[name] if name in self.names else known()[name]
            case ast.Attribute(owner, attribute):
                text = ast.unparse(node)
                if text in known() and text.split(".")[0] not in self.names:
                    return known()[text]
                return getattr(self(owner), attribute)
            case ast.Call():
                return self._call(node)
            case ast.BinOp(left, op, right):
                return _ARITHMETIC[type(op)](self._number(left), self._number(right))
            case ast.UnaryOp(op, operand):
                return {**_ARITHMETIC, **_LOGIC}[type(op)](self._number(operand))
            case ast.BoolOp(op, values):
                return reduce(_LOGIC[type(op)], map(self._number, values))
            case ast.Compare(left, ops, rights):
                sides = [_plain(self(side)) for side in (left, *rights)]
                return reduce(np.logical_and, map(self._compare, ops, sides, sides[1:]))
            case ast.IfExp(test, yes, no):
                return np.where(self(test), self(yes), self(no))
            case ast.List(items):
                return [self(item) for item in items]
            case ast.Tuple(items):
                return tuple(self(item) for item in items)
            case ast.Dict(keys, values):
                return {
                    self(k): self(v) for k, v in zip(keys, values, strict=True) if k
                }
            case ast.Slice(lower, upper, step):
                return slice(*(end and self(end) for end in (lower, upper, step)))
            case ast.Subscript(owner, index):
                return self(owner)[self(index)]
        raise ValueError(f"{type(node).__name__} is not supported")

    def _call(self, node: ast.Call) -> Any:
        key = ast.unparse(node)
        if not self.fitting and "summary" in self.state.get(key, ()):
            return self.state[key]["summary"]
        function = self(node.func)
        args = [self(arg) for arg in node.args]
        kwargs = {str(item.arg): self(item.value) for item in node.keywords}
        if len(args) > 1 and any(function is one for one in _SUMMARIES_OF_ONE):
            raise ValueError("it takes one column; row by row, use pmin() or pmax()")
        if getattr(function, "__is_stateful_transform__", False):
            return function(*args, _state=self.state.setdefault(key, {}), **kwargs)
        result = function(*args, **kwargs)
        inputs: list[Any] = [getattr(function, "__self__", None), *args]
        from_rows = any(
            np.shape(one) == (self.rows,) for one in inputs if _is_vector(one)
        )
        shrunk = np.isscalar(result) or (
            _is_vector(result) and len(result) != self.rows
        )
        if self.fitting and from_rows and (shrunk or isinstance(result, pd.Timestamp)):
            self.state[key] = {
                "summary": np.asarray(result) if _is_vector(result) else result
            }
        return result

    def _number(self, node: ast.expr) -> Any:
        value = _plain(self(node))
        dtype = getattr(value, "dtype", None)
        if isinstance(dtype, pd.CategoricalDtype) or isinstance(value, str):
            raise ValueError("it does arithmetic on labels or text")
        # NumPy would take the sum of two truth values to be their "or".
        return value.astype(float) if dtype == np.dtype(bool) else value

    def _compare(self, op: ast.cmpop, left: Any, right: Any) -> Any:
        for column, other in ((left, right), (right, left)):
            if self.fitting and isinstance(column, pd.Series) and not _is_vector(other):
                _check_comparable(
                    column, other if isinstance(other, list | tuple) else [other]
                )
        if (
            _is_vector(left)
            and _is_vector(right)
            and isinstance(op, ast.Eq | ast.NotEq)
        ):
            left, right = np.asarray(left), np.asarray(right)
        return _COMPARISONS[type(op)](left, right)


def _plain(value: Any) -> Any:
    return value.values if isinstance(value, Factor) else value


def _is_vector(value: Any) -> bool:
    return isinstance(value, pd.Series | np.ndarray) and value.ndim > 0


def _check_comparable(column: pd.Series, values: Any) -> None:
    """Refuse a comparison that is false in every row because of a slip."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = list(column.cat.categories)
        if absent := [value for value in values if value not in levels]:
            raise ValueError(
                f"{listing(absent)} is not among the labels {listing(levels)}"
            )
    elif column.dtype.kind in "fb" and any(isinstance(value, str) for value in values):
        raise ValueError("it compares numbers with text")
