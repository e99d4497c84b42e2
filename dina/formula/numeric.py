"""NumPy's functions and pandas' methods, with the arguments that they have there."""

import re
from collections.abc import Callable
from functools import reduce
from inspect import Parameter, signature
from typing import Any

import numpy as np
import pandas as pd

from dina.formula.limits import BASIS_COLUMNS
from dina.formula.transforms import measured, numbers, plain

Function = Callable[..., Any]

_ELEMENTWISE = ("dtype", "where", "casting", "order", "subok")
_TYPE = re.compile(r"[<>=|]?([A-Za-z_]+\d{0,2}|\?)(\[[A-Za-z_, /]+\d{0,2}\])?")


def unless(undefined: Any, values: Any) -> Any:
    """Keep a value undefined where R would have NA."""
    return (
        np.where(undefined, np.nan, values) if np.asarray(undefined).any() else values
    )


def _taking(names: tuple[str, ...], function: Any) -> Function:
    """Name the keywords that ``**options`` stands for, so that no other is taken."""
    *declared, _ = signature(function).parameters.values()
    more = [Parameter(name, Parameter.KEYWORD_ONLY, default=None) for name in names]
    function.__signature__ = signature(function).replace(parameters=declared + more)
    return function


def _type(dtype: Any) -> Any:
    # NumPy would also take a size of any length, in text or in a tuple.
    written = isinstance(dtype, str | list | tuple | dict | np.ndarray)
    if written and not _TYPE.fullmatch(str(dtype)):
        raise ValueError("the type must be int, float, bool, str or 'category'")
    return dtype


def _elementwise(function: Function, *args: Any, **options: Any) -> Any:
    if not np.all(options.pop("where", True)):
        raise ValueError("where= would leave rows without a value; use ifelse()")
    _type(options.get("dtype"))
    return function(*map(numbers, args), **options)


def unary(function: Function) -> Function:
    """Apply a function to each number."""
    return _taking(
        _ELEMENTWISE,
        lambda x, out=None, **options: _elementwise(function, x, **options),
    )


def binary(function: Function) -> Function:
    """Apply a function to each pair of numbers."""
    return _taking(
        _ELEMENTWISE,
        lambda x, y, out=None, **options: _elementwise(function, x, y, **options),
    )


def parallel(keeping: Function, skipping: Function) -> Function:
    """Take an extreme row by row, either keeping undefined values or skipping them."""

    def extreme(x: Any, *more: Any, na_rm: bool = False, **options: Any) -> Any:
        way = skipping if na_rm else keeping
        return reduce(lambda a, b: _elementwise(way, a, b, **options), more, numbers(x))

    return _taking(_ELEMENTWISE, extreme)


def _log(x: Any, base: Any = None, *, out: None = None, **options: Any) -> Any:
    unit = 1 if base is None else np.log(numbers(base))
    return _elementwise(np.log, x, **options) / unit


def _round(x: Any, digits: Any = 0, out: None = None) -> Any:
    rounded = np.round(measured(x), int(max(-300, min(digits, 300))))
    # As in pandas, a Categorical stays one.
    labelled = isinstance(x, pd.Series) and x.dtype == "category"
    return rounded.astype("category") if labelled else rounded


def _clip(
    x: Any, lower: Any = None, upper: Any = None, out: None = None,
    *, axis: Any = None, inplace: bool = False, **options: Any,
) -> Any:  # fmt: skip
    # An ordered Categorical is clipped to two of its labels.
    if getattr(getattr(x, "dtype", None), "ordered", False):
        return x.clip(lower, upper)
    return _elementwise(np.clip, x, lower, upper, **options)


def _summarise(function: Function, x: Any, na_rm: bool = False, **options: Any) -> Any:
    """Summarise a column, or a list of columns as the rows of a matrix."""
    listed = isinstance(x, list | tuple)
    x = np.array([*map(plain, x)], float) if listed else plain(x)
    x = pd.Series(x).dropna() if na_rm else x
    _type(options.get("dtype"))
    # pandas takes few of NumPy's options.
    if options.keys() & {"keepdims", "where", "initial", "dtype", "mean"}:
        x = np.asarray(x)
    value = function(x, **options)
    if listed and np.ndim(value) > 1 and len(value) > BASIS_COLUMNS:
        raise ValueError(f"the limit on a matrix is {BASIS_COLUMNS} columns")
    return value


def summary(function: Function, *names: str) -> Function:
    """Summarise one column. `names` are the function's options besides the usual."""

    def summarise(x: Any, *more: Any, out: None = None, **options: Any) -> Any:
        if more:
            raise ValueError("it takes one column; row by row, use pmin(), pmax() or +")
        return _summarise(function, x, **options)

    return _taking(("axis", "na_rm", "keepdims", *names), summarise)


def _std(
    x: Any, axis: Any = None, dtype: Any = None, out: None = None, ddof: float = 0,
    keepdims: bool = False, **options: Any,
) -> Any:  # fmt: skip
    options |= {"dtype": dtype, "keepdims": keepdims} if dtype or keepdims else {}
    ddof = options.pop("correction", ddof)
    return _summarise(np.std, x, axis=axis, ddof=ddof, **options)


def _quantile(
    x: Any, probs: Any, axis: Any = None, out: None = None, overwrite_input: bool = False,
    method: Any = "linear", keepdims: bool = False, *, weights: Any = None, na_rm: bool = False,
) -> Any:  # fmt: skip
    quantile = np.nanquantile if na_rm else np.quantile
    probs, weights = numbers(probs), numbers(weights)

    def of(values: Any) -> Any:
        if axis is not None and np.ndim(values) > 1 and np.size(probs) > BASIS_COLUMNS:
            raise ValueError(f"the limit on a matrix is {BASIS_COLUMNS} columns")
        options = {"method": method, "keepdims": keepdims, "weights": weights}
        return quantile(measured(values), probs, axis, **options)

    return _summarise(of, x)


def _median(x: Any, overwrite_input: bool = False, **options: Any) -> Any:
    """Leave the column as it is, whatever NumPy is allowed."""
    return np.median(x, **options)


def ifelse(test: Any, yes: Any, no: Any) -> Any:
    """Choose row by row."""
    sides = (np.array(v, object) if isinstance(v, str) else plain(v) for v in (yes, no))
    return unless(pd.isna(test := numbers(test)), np.where(test, *sides))[()]


def isin(
    x: Any, values: Any, assume_unique: bool = False, invert: bool = False, *, kind: Any = None
) -> Any:  # fmt: skip
    """Test each row for membership. `assume_unique` and `kind` only pick an algorithm."""
    x, values = pd.Series(plain(x)), [values] if np.isscalar(values) else values
    if isinstance(values, list | tuple):
        values = [
            v for value in values for v in np.ravel(np.array(plain(value), object))
        ]
    values = np.ravel(values) if isinstance(values, np.ndarray) else plain(values)
    return unless(x.isna(), x.isin(values) ^ bool(invert))


def astype(x: Any, dtype: Any, copy: Any = None, errors: Any = "raise") -> Any:
    """Convert a column, which is never changed in place."""
    return pd.Series(plain(x)).astype(_type(dtype), errors=errors)


def between(x: Any, left: Any, right: Any, inclusive: Any = "both") -> Any:
    """Test each row for lying in a range."""
    x = pd.Series(plain(x))
    return unless(x.isna(), x.between(plain(left), plain(right), inclusive))


_UNARY = "abs ceil cos exp exp2 expm1 floor log10 log1p log2 sign sin sqrt square tanh"
#: The functions that may have ``np.`` in front.
NUMPY: dict[str, Function] = {
    **{name: unary(vars(np)[name]) for name in _UNARY.split()},
    **{name: binary(vars(np)[name]) for name in ("minimum", "maximum")},
    **{name: summary(vars(np)[name], "initial", "where") for name in ("min", "max")},
    "mean": summary(np.mean, "dtype", "where"),
    "median": summary(_median, "overwrite_input"),
    "std": _taking(("where", "correction", "mean"), _std),
    "quantile": _quantile,
    "log": _taking(_ELEMENTWISE, _log),
    "round": _round,
    "clip": _taking(_ELEMENTWISE, _clip),
    "power": binary(np.float_power),
    "where": ifelse,
    "isin": isin,
}
