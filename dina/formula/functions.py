"""The functions that a formula knows: formulaic's transforms, and R's spellings.

A saved model may call these and nothing else.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from dina.arrays import Floats
from dina.errors import DinaError, listing, unknown
from dina.formula.table import as_label

#: Methods and attributes of a column that a saved model may use.
METHODS = frozenset(
    "abs astype between clip isin max mean median min quantile round std "  # noqa: SIM905
    "dt days month year".split()
)
_NUMPY = (
    "abs ceil clip cos exp exp2 expm1 floor isin log log10 log1p log2 max maximum mean "
    "median min minimum pi power quantile round sign sin sqrt square std tanh where"
)
_MOST_BASIS_COLUMNS = 100


@dataclass(frozen=True, eq=False)
class Factor:
    """Values to be read as labels, with formulaic's contrasts if any were named."""

    values: pd.Series
    contrasts: Any = None
    declared: bool = False


@dataclass(frozen=True, eq=False)
class Columns:
    """A basis, as ``(columns, rows)``."""

    values: Floats
    fields: tuple[str, ...]
    spans_intercept: bool = False


def factor(
    values: Any,
    contrasts: Any = None,
    levels: Sequence[Any] | None = None,
    labels: Sequence[Any] | None = None,
) -> Factor:
    """Read values as labels: formulaic's ``C`` and R's ``factor``."""
    if isinstance(values, Factor):
        contrasts, values = contrasts or values.contrasts, values.values
    column = pd.Series(values)
    if levels is None and labels is None:
        return Factor(column, contrasts)
    seen = list(column.astype("category").cat.remove_unused_categories().cat.categories)
    levels = seen if levels is None else list(levels)
    if extra := [as_label(value) for value in seen if value not in levels]:
        raise ValueError(f"the values {listing(extra)} are not among the levels given")
    coded = pd.Categorical(column.astype(object), levels).rename_categories(
        dict(zip(levels, labels or levels, strict=True))
    )
    return Factor(pd.Series(coded), contrasts, declared=True)


def _r_factor(values: Any, levels: Any = None, labels: Any = None) -> Factor:
    return factor(values, None, levels, labels)


def _relevel(values: Any, ref: Any) -> Factor:
    return factor(values, known()["contr.treatment"](ref))


def _cut(
    x: Any, breaks: Sequence[float], labels: Any = None, right: bool = True
) -> Factor:
    if np.ndim(breaks) != 1:
        raise ValueError("give the breaks themselves, as in c(0, 50, Inf)")
    shape = "({:g},{:g}]" if right else "[{:g},{:g})"
    labels = labels or [shape.format(*ends) for ends in pairwise(breaks)]
    binned = pd.cut(pd.Series(x), list(breaks), right=right, labels=labels)
    return Factor(binned, declared=True)


def _log(x: Any, base: float | None = None) -> Any:
    return np.log(x) if base is None else np.log(x) / np.log(base)


def _as_numeric(x: Any) -> Any:
    return pd.Series(x).astype(object).astype(float)


def _basis(
    transform: Callable[..., Any], *, spans_intercept: bool = False
) -> Callable[..., Columns]:
    """Wrap one of formulaic's bases, which keep what they learn in `_state`."""

    def columns(x: Any, *args: Any, _state: dict[str, Any], **kwargs: Any) -> Columns:
        sizes = [*args[:1], kwargs.get("df"), kwargs.get("degree")]
        numbers = [size for size in sizes if isinstance(size, int | float)]
        if max(*numbers, len(kwargs.get("knots", ())), 0) > _MOST_BASIS_COLUMNS:
            raise ValueError(f"the limit on a basis is {_MOST_BASIS_COLUMNS} columns")
        try:
            result = transform(
                np.asarray(x, dtype=float), *args, _state=_state, **kwargs
            )
        except ValueError as error:
            if "extend beyond" not in str(error):
                raise
            raise ValueError(
                f"some values are outside the spline's range, {_state['lower_bound']:g} "
                f"to {_state['upper_bound']:g}; ns() is linear beyond its range"
            ) from None
        if isinstance(result, dict):
            spans = spans_intercept and not kwargs.get("constraints")
            spans = spans or result.__formulaic_metadata__.spans_intercept  # type: ignore[attr-defined]
            return Columns(np.array([*result.values()]), tuple(map(str, result)), spans)
        values = np.asarray(result).T
        first = int(hasattr(result, "__formulaic_metadata__"))
        return Columns(values, tuple(str(i + first) for i in range(len(values))))

    columns.__is_stateful_transform__ = True  # type: ignore[attr-defined]
    return columns


def _ns(
    x: Floats,
    df: int | None = None,
    knots: Any = None,
    Boundary_knots: Any = None,  # noqa: N803
    *,
    _state: dict[str, Any],
) -> Any:
    """Span the same natural splines as R's ``ns``, in formulaic's cardinal basis."""
    from formulaic.materializers.types import FactorValues
    from formulaic.transforms import natural_cubic_spline

    low, high = (x.min(), x.max()) if Boundary_knots is None else Boundary_knots
    if knots is None and "knots" not in _state:
        inside = x[(x >= low) & (x <= high)]
        knots = np.unique(np.quantile(inside, np.linspace(0, 1, (df or 1) + 1)[1:-1]))
        knots = knots[(knots > low) & (knots < high)]
    inner = np.atleast_1d([] if knots is None else knots)
    basis = natural_cubic_spline(
        x, knots=inner, lower_bound=low, upper_bound=high, _state=_state
    )
    return FactorValues(dict(enumerate([*basis.values()][1:], start=1)))


@cache
def known() -> dict[str, Any]:
    """Map each known name, dotted ones included, to its value."""
    from formulaic.transforms import TRANSFORMS

    theirs: dict[str, Any] = TRANSFORMS
    numpy = {name: getattr(np, name) for name in _NUMPY.split()}
    contrasts = ("treatment", "sum", "helmert", "diff", "poly", "SAS")
    plain = (
        "scale",
        "center",
        "standardize",
        "Treatment",
        "Sum",
        "Helmert",
        "Diff",
        "Poly",
    )
    return {
        **numpy,
        **{f"np.{name}": value for name, value in numpy.items()},
        **{f"contr.{name}": getattr(theirs["contr"], name) for name in contrasts},
        **{name: theirs[name] for name in plain},
        **{name: _basis(theirs[name]) for name in ("bs", "poly")},
        **{
            name: _basis(theirs[name], spans_intercept=True)
            for name in ("cr", "cs", "cc")
        },
        **{kind.__name__: kind for kind in (bool, float, int, str)},
        "ns": _basis(_ns),
        "C": factor,
        "factor": _r_factor,
        "as.factor": _r_factor,
        "as.numeric": _as_numeric,
        "as_numeric": _as_numeric,
        "relevel": _relevel,
        "cut": _cut,
        "I": lambda x: x,
        "c": lambda *values: list(values),
        "log": _log,
        "sd": lambda x: np.std(x, ddof=1),
        "ifelse": np.where,
        "pmin": np.minimum,
        "pmax": np.maximum,
        "TRUE": True,
        "FALSE": False,
        "Inf": np.inf,
        "np.inf": np.inf,
    }


def coding(
    name: str, levels: Sequence[Any], contrasts: Any, *, reduced: bool
) -> tuple[Floats, list[str]]:
    """Give a factor's ``(columns, levels)`` coding and the columns' names."""
    from formulaic.transforms.contrasts import Contrasts, CustomContrasts

    if contrasts is None or isinstance(contrasts, type):
        contrasts = (contrasts or known()["contr.treatment"])()
    if (base := base_level(contrasts)) is not None and base not in levels:
        raise unknown(f"reference level of {name}:", base, levels)
    if reduced and len(levels) == 1:
        return np.empty((0, 1)), []
    try:
        if not isinstance(contrasts, Contrasts):
            contrasts = CustomContrasts(contrasts)
        matrix = contrasts.get_coding_matrix(list(levels), reduced_rank=reduced)
    except Exception as error:
        raise DinaError(f"The contrasts of {name} cannot be built: {error}") from None
    shape = contrasts.get_factor_format(levels, reduced_rank=reduced)
    fields = contrasts.get_coding_column_names(list(levels), reduced_rank=reduced)
    names = [shape.format(name=name, field=field) for field in fields]
    return np.asarray(matrix, dtype=float).T, names


def base_level(contrasts: Any) -> Any:
    """Give the reference level that treatment contrasts name, if they do."""
    base = getattr(contrasts, "base", None)
    return (
        base
        if isinstance(base, str | int | float) and not hasattr(base, "name")
        else None
    )
