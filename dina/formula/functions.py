"""The closed table of functions and operators. Each entry's signature is its contract.

A saved model may call these and nothing else. A formula names only those of `NAMED`.
"""

import builtins
import math
import operator
import re
from collections.abc import Mapping
from functools import cache, partial, reduce
from inspect import BoundArguments, signature
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from dina.errors import listing
from dina.formula import limits, numeric, transforms
from dina.formula.numeric import NUMPY, Function, ifelse, isin, unless
from dina.formula.transforms import Contrasts, numbers, plain
from dina.formula.tree import Node, constant

#: What may be written as a method of a column, besides any summary of it.
METHODS = ("abs", "astype", "between", "clip", "isin", "round")
#: Other packages' names for an argument.
_ALIASES = {"a": "x", "data": "x", "values": "x", "q": "probs", "decimals": "digits"}
_ALIASES |= {"a_min": "lower", "min": "lower", "a_max": "upper", "max": "upper"}
_ALIASES |= {"include_intercept": "intercept", "reference": "base", "rescale": "scale"}
_ALIASES |= {"element": "x", "test_elements": "values", "interpolation": "method"}
_ALIASES |= {"skipna": "na_rm"}
#: Arguments that would overwrite a column, each with the one value that does not.
_HARMLESS = {"out": None, "inplace": False}
#: What to write for the functions that users know from other packages.
_INSTEAD = {
    "cluster|frailty": "Name the column in the argument cluster=.",
    "s|rcs|pspline": "Write ns(x, 3) for a curved modifier. For a nuisance term write the "
    "column alone: the default learner fits its curve.",
    "offset|strata": "Add it on its own after the bar, in no interaction.",
    "interaction": "Write (a:b), or combine the columns in the data.",
    "tt": "Covariates that change with time cannot be used.",
    r"(.*\.)?(fillna|isna|isnull|notna|notnull|isnan|na)": "Rows with missing values are "
    "dropped first, so fill or flag the gaps in the data.",
}


def _compare(function: Function, x: Any, y: Any) -> Any:
    x, y = plain(x), plain(y)
    if np.ndim(x) and np.ndim(y) and function in (operator.eq, operator.ne):
        x, y = np.asarray(x), np.asarray(y)
    return unless(np.asarray(pd.isna(x)) | np.asarray(pd.isna(y)), function(x, y))


def check_comparable(x: object, y: object) -> None:
    """Refuse a comparison that is false in every row because of a slip."""
    for column, other in ((x, y), (y, x)):
        values = other if isinstance(other, list | tuple) else [other]
        column = column.values if isinstance(column, transforms.Labels) else column
        if not hasattr(column, "dtype") or not all(map(np.isscalar, values)):
            continue
        if isinstance(column.dtype, pd.CategoricalDtype):
            levels = column.dtype.categories
            if absent := listing(value for value in values if value not in levels):
                raise ValueError(f"{absent} is not among the labels {listing(levels)}")
        elif column.dtype.kind in "fiub" and any(isinstance(v, str) for v in values):
            raise ValueError("it compares numbers with text")


def _all(*tests: Any) -> Any:
    true = reduce(np.logical_and, tests := tuple(map(numbers, tests)))
    return unless(true & np.isnan(sum(np.abs(test) for test in tests)), true)


def _not(x: Any) -> Any:
    return unless(pd.isna(x := numbers(x)), np.logical_not(x))


def _chain(*links: Any) -> Any:
    triples = zip(links[::2], links[1::2], links[2::2], strict=False)
    return _all(*(COMPARISONS[op](x, y) for x, op, y in triples))


def _sequence(start: Any, end: Any) -> list[int]:
    if not all(isinstance(v, Real) and float(v) % 1 == 0 for v in (start, end)):
        raise ValueError("here a:b is a range of whole numbers, and no interaction")
    if abs(end - start) >= limits.SEQUENCE:
        raise ValueError(f"the limit on a range is {limits.SEQUENCE:,} numbers")
    step = 1 if end >= start else -1
    return list(range(int(start), int(end) + step, step))


def _as_numeric(x: Any) -> Any:
    if isinstance(x, transforms.Labels):
        raise ValueError("R would give the codes; write ifelse(), or cut(labels=FALSE)")
    return pd.Series(plain(x)).astype(object).astype(float)


_SCHEMES: dict[str, Any] = {
    "treatment": lambda base=None: Contrasts("treatment", base),
    "SAS": lambda base=None: Contrasts("SAS", base),
    "sum": lambda: Contrasts("sum"),
    "poly": lambda scores=None: Contrasts("poly", None, {"scores": scores}),
    "diff": lambda backward=True: Contrasts("diff", None, {"backward": backward}),
    "helmert": lambda reverse=True, scale=False: Contrasts(
        "helmert", None, {"reverse": reverse, "scale": scale}
    ),
}
_CONTRASTS = {f"contr.{name}": make for name, make in _SCHEMES.items()}
_CONTRASTS |= {name.title(): make for name, make in _SCHEMES.items() if name != "SAS"}
TYPES = {kind.__name__: kind for kind in (bool, float, int, str)}
CONSTANTS: dict[str, object] = {
    name: make() for name, make in _CONTRASTS.items()
} | TYPES
CONSTANTS |= {"pi": np.pi, "np.pi": np.pi, "Inf": np.inf, "np.inf": np.inf}
CONSTANTS |= {"TRUE": True, "True": True, "T": True, "NULL": None, "None": None}
CONSTANTS |= {"FALSE": False, "False": False, "F": False}
_ORDERS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
COMPARISONS: dict[str, Function] = {"in": isin, "notin": partial(isin, invert=True)}
COMPARISONS |= {op: partial(_compare, vars(operator)[f]) for op, f in _ORDERS.items()}
NAMED: dict[str, Any] = {
    **NUMPY,
    **{f"np.{name}": function for name, function in NUMPY.items()},
    **{
        name: partial(lambda kind, x, *more: kind(x, *more), kind)
        for name, kind in TYPES.items()
    },
    **{
        n: vars(transforms)[n]
        for n in ("relevel", "cut", "scale", "poly", "bs", "ns", "cr")
    },
    **_CONTRASTS,
    "I": lambda x: x,
    "c": lambda *all: [
        v for argument in all for v in np.atleast_1d(plain(argument)).tolist()
    ],
    "ceiling": NUMPY["ceil"],
    "ifelse": ifelse,
    "pmin": numeric.parallel(np.minimum, np.fmin),
    "pmax": numeric.parallel(np.maximum, np.fmax),
    "sd": numeric.summary(partial(np.std, ddof=1)),
    "as.numeric": _as_numeric,
    "as_numeric": _as_numeric,
    "C": transforms.factor,
    "factor": lambda x, levels=None, labels=None: transforms.factor(
        x, None, levels, labels
    ),
    "as.factor": lambda x, levels=None, labels=None: NAMED["factor"](x, levels, labels),
    "center": lambda x: transforms.scale(x, scale=False),
    "standardize": lambda x, center=True, scale=True, ddof=0: transforms.scale(
        x, center, scale, ddof
    ),
    "cs": transforms.cr,
    "cc": partial(transforms.cr, cyclic=True),
}
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_ARITHMETIC |= {"//": np.floor_divide, "%": np.mod, "**": np.float_power}
FUNCTIONS: dict[str, Function] = {
    **NAMED,
    **COMPARISONS,
    **{op: numeric.binary(function) for op, function in _ARITHMETIC.items()},
    "-x": numeric.unary(np.negative),
    "+x": numeric.unary(np.positive),
    "~x": _not,
    "notx": _not,
    "and": _all,
    "or": lambda *tests: _not(_all(*map(_not, tests))),
    "if": lambda yes, test, no: ifelse(test, yes, no),
    "chain": _chain,
    ":": _sequence,
    "list": lambda *items: list(items),
    "tuple": lambda *items: items,
    "pair": lambda key, value: (key, value),
    "dict": lambda *pairs: dict(pairs),
    "slice": lambda *ends: slice(*ends),
    "[": lambda x, *index: x[index if len(index) > 1 else index[0]],
    "astype": numeric.astype,
    "between": numeric.between,
    "dt.days": lambda x: x.dt.days,
    "dt.month": lambda x: x.dt.month,
    "dt.year": lambda x: x.dt.year,
    "dt.round": lambda x, freq: x.dt.round(freq),
    "rescaled by": lambda x, at, by: (
        (np.asarray(transforms.measured(x)) - numbers(at)) / numbers(by)
    ),
    "orthogonal polynomials": transforms.polynomials,
    "B splines": transforms.b_splines,
    "cubic splines": transforms.cubic,
}
_signature = cache(signature)


def arguments(call: Node, function: Function) -> BoundArguments:
    """Match a call's arguments to a signature, and refuse any that has no place."""
    taken, named = _signature(function), [n for n in call.args if n.op == "="]
    names = _ALIASES | {name: name for name in taken.parameters}
    keywords = {names.get(n.value, n.value): n.args[0] for n in named}
    try:
        if len(keywords) < len(named):
            raise TypeError("an argument is given twice")
        bound = taken.bind(*(n for n in call.args if n.op != "="), **keywords)
        for name, value in _HARMLESS.items():
            given = bound.arguments.get(name, constant(value))
            if given.op != "value" or given.value is not value:
                raise TypeError(f"too many arguments, as {name!r} overwrites a column")
        return bound
    except TypeError as error:
        raise call.error(
            f"This use of {call.op}() is not supported: {error}. Its arguments are "
            f"{listing(taken.parameters, 12)}."
        ) from None


def checked(call: Node) -> Node:
    """Give a call of the table's with its arguments in the order of its signature."""
    bound = arguments(call, FUNCTIONS[call.op])
    given = bound.arguments
    # Along an axis, c(a, b) is two columns side by side and not one long one.
    if along_axis(bound) and given["x"].op == "c" and given["x"].reads:
        given["x"] = given["x"]._replace(op="list")
    named = (Node("=", (arg,), name) for name, arg in bound.kwargs.items())
    return Node(call.op, (*bound.args, *named))


def along_axis(bound: BoundArguments) -> bool:
    """Tell whether a call names an axis."""
    axis = bound.arguments.get("axis", constant(None))
    return axis.op != "value" or axis.value is not None


def attribute(node: Node, *path: str) -> Node:
    """Follow attributes, by the table where it has them, as for ``.dt.year``."""
    for name in path:
        known = (
            node.op == "." and node.args[1].value == "dt" and f"dt.{name}" in FUNCTIONS
        )
        node = (
            Node(f"dt.{name}", node.args[:1])
            if known
            else Node(".", (node, constant(name)))
        )
    return node


def is_overridden(name: str, caller: Mapping[str, object], *, called: bool) -> bool:
    """Tell whether the caller has a meaning of their own for a name."""
    if not callable(value := caller.get(name)):
        return name in caller and not called
    usual = any(vars(module).get(name) is value for module in (builtins, math, np))
    origin = (getattr(value, "__module__", None) or "").split(".")[0]
    return not usual and origin not in ("formulaic", "patsy")


def instead_of(name: str) -> str | None:
    """Say what to write for a function that the table lacks on purpose."""
    return next((v for k, v in _INSTEAD.items() if re.fullmatch(k, name)), None)
