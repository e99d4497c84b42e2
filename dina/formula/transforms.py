"""Factors, contrasts and bases: the transforms that learn from the rows of a fit.

This is the one module that uses formulaic. It is slow to import, so each use does that.
"""

from collections.abc import Sequence, Set, ValuesView
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dina.errors import DinaError, count, listing, unknown
from dina.formula.limits import BASIS_COLUMNS, SEQUENCE
from dina.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Labels:
    """Values to be read as labels, with the contrasts if any were named."""

    values: pd.Series
    contrasts: Any = None
    declared: bool = False


@dataclass(frozen=True, eq=False)
class Columns:
    """Numbers, as ``(columns, rows)``. A truth value spans, but has no fields."""

    values: Floats
    fields: tuple[str, ...] = ()
    spans_intercept: bool = False


@dataclass(frozen=True)
class Contrasts:
    """One of formulaic's contrasts, by its name there."""

    kind: str
    base: Any = None
    options: dict[str, Any] = field(default_factory=dict)


class Learned(NamedTuple):
    """The function and the constants that finish a transform, for any rows."""

    function: str
    constants: tuple[Any, ...]
    #: What to tell the user, if less was learned than was asked for.
    warning: str = ""


def plain(x: Any) -> Any:
    """Give a factor's values, and a list as an array."""
    if isinstance(x, list | tuple | dict | Set | ValuesView):
        if not all(map(pd.api.types.is_scalar, x)):
            raise ValueError("a list here must hold single values")
        return pd.Series(list(x)).to_numpy()
    return x.values if isinstance(x, Labels) else x


def numbers(x: Any) -> Any:
    """Give what arithmetic can take: NumPy would add two truth values as their "or"."""
    dtype = getattr(x := plain(x), "dtype", None)
    if isinstance(x, str) or isinstance(dtype, pd.CategoricalDtype | pd.StringDtype):
        raise ValueError("it does arithmetic on labels or text")
    x = x.astype(float) if dtype is not None and dtype.kind in "bO" else x
    return int(x) if isinstance(x, bool) else x


def measured(x: object) -> Any:
    """Give numbers, also of a column whose labels are all numbers, such as doses."""
    if isinstance(x, pd.Series) and isinstance(x.dtype, pd.CategoricalDtype):
        with suppress(ValueError):
            return x.astype(object).astype(float)
    return numbers(x)


def _floats(x: object) -> Floats:
    values = np.atleast_1d(np.asarray(measured(x), dtype=float))
    if values.ndim > 1 or not np.isfinite(values).all():
        raise ValueError("it needs one column, without infinite or undefined values")
    return values


def _size(name: str, size: Any, least: int = 0) -> int:
    if not isinstance(size, int | float | np.integer) or size < least or size % 1:
        raise ValueError(f"{name} must be a whole number from {least} up")
    if size > BASIS_COLUMNS:
        raise ValueError(f"the limit on a basis is {BASIS_COLUMNS} columns")
    return int(size)


def _find(wanted: Sequence[Any], levels: Sequence[Any]) -> list[int]:
    """Find labels by their text, as R does."""
    places, texts = (
        [f"{v:.15g}" if isinstance(v, float | bool) else str(v) for v in labels]
        for labels in (levels, wanted)
    )
    if len(set(places)) < len(places):
        raise ValueError("a level is given twice")
    positions = pd.Index(places).get_indexer(pd.Index(texts))
    if absent := [level for level, i in zip(wanted, positions, strict=True) if i < 0]:
        raise ValueError(f"{listing(absent)} is not among the levels {listing(levels)}")
    return positions.tolist()


def _listed(labels: Any, size: int) -> Any:
    """Give labels as an array. Where several are due, a string is its letters."""
    several = isinstance(labels, str) and size > 1
    return np.atleast_1d(plain(list(labels) if several else labels))


def _given(labels: Any) -> Any:
    return None if isinstance(labels, list | tuple) and not labels else labels


def _labelled(
    codes: Any, labels: Any, size: int, contrasts: Any = None, *, ordered: bool = False
) -> Labels:
    """Name the codes. Levels of one label are merged, as in R."""
    merged, levels = pd.factorize(_listed(labels, size))
    if len(merged) != size:
        raise ValueError(f"give a label for each of its {count(size, 'level')}")
    coded = pd.Categorical.from_codes(
        merged[codes], dtype=pd.CategoricalDtype(pd.Index(levels), ordered)
    )
    return Labels(pd.Series(coded), contrasts, declared=True)


def factor(
    x: Any, contrasts: Any = None, levels: Any = None, labels: Any = None
) -> Any:
    """Read values as labels: formulaic's ``C`` and R's ``factor``."""
    given = x if isinstance(x, Labels) else Labels(pd.Series(x))
    contrasts = given.contrasts if contrasts is None else contrasts
    labels = _given(labels)
    if levels is None and labels is None:
        return Labels(given.values, contrasts, given.declared)
    codes, seen = pd.factorize(given.values, sort=True, use_na_sentinel=False)
    if levels is None:
        return Learned("C", (contrasts, seen.dropna().tolist(), labels))
    # New rows may have one level alone, which is then a letter of the string.
    whole = isinstance(levels, str) and levels in seen.tolist()
    levels = _listed(levels, 1 if whole else 2).tolist()
    codes = np.array(_find(seen.tolist(), levels))[codes]
    return _labelled(
        codes, levels if labels is None else labels, len(levels), contrasts
    )


def relevel(x: Any, ref: Any) -> Learned:
    """Put one level first."""
    levels = pd.factorize(pd.Series(plain(x)), sort=True)[1].tolist()
    first = levels.pop(*_find([ref], levels))
    return Learned("C", (Contrasts("treatment", first), [first, *levels]))


def cut(
    x: Any, breaks: Any, labels: Any = None, right: bool = True, *, include_lowest: bool = False
) -> Labels | Floats:  # fmt: skip
    """Group numbers into the intervals between the breaks."""
    labels = _given(labels)
    if isinstance(x, pd.Series) and x.dtype.kind in "mM":
        if labels is None:
            raise ValueError("give labels= for intervals of dates or durations")
        dates, day = pd.Series(list(breaks)), pd.Timedelta(days=1)
        x, breaks = (x - dates[0]) / day, (dates - dates[0]) / day
    x, ends = _floats(x), np.sort(np.atleast_1d(numbers(breaks)).astype(float))
    if not 1 < len(ends) <= SEQUENCE or not (ends[1:] > ends[:-1]).all():
        raise ValueError("give the distinct breaks themselves, as in c(0, 50, Inf)")
    codes = np.searchsorted(ends, x, "left" if right else "right") - 1
    shape = "({:g},{:g}]" if right else "[{:g},{:g})"
    names = [shape.format(*pair) for pair in pairwise(ends)]
    if include_lowest:
        codes[x == ends[0 if right else -1]] = last = 0 if right else len(names) - 1
        names[last] = f"[{names[last][1:-1]}]"
    if lost := ((codes < 0) | (codes >= len(names))).sum():
        raise ValueError(
            f"no interval holds {count(lost, 'row')}; try -Inf and Inf as ends"
        )
    if labels is False:
        return codes + 1.0
    if labels is None and len(set(labels := names)) < len(names):
        raise ValueError("the breaks are too close to name the intervals; give labels=")
    return _labelled(codes, labels, len(names), ordered=True)


def scale(x: Any, center: Any = True, scale: Any = True, ddof: float = 1) -> Learned:
    """Learn a centre and a scale, unless they are given."""
    x = np.asarray(measured(x), dtype=float)
    center = x.mean(axis=0) * center if isinstance(center, bool) else numbers(center)
    if isinstance(scale, bool):
        scale = np.sqrt(np.square(x - center).sum(axis=0) / (len(x) - ddof)) ** scale
    return Learned("rescaled by", (center, scale))


def poly(x: object, degree: int = 1, raw: bool = False) -> Learned | Columns:
    """Give powers, or learn the recurrence of orthogonal polynomials, as R does."""
    x, powers = _floats(x), np.arange(_size("degree", degree, 1) + 1)
    if raw:
        return _numbered(x ** powers[1:, None], 0)
    if degree >= len(np.unique(x)):
        raise ValueError("the degree must be less than the number of distinct values")
    q, r = np.linalg.qr((x - x.mean())[:, None] ** powers)
    return Learned("orthogonal polynomials", (x @ q[:, :-1] ** 2, r.diagonal() ** 2))


def polynomials(x: Any, centres: Any, norms: Any) -> Columns:
    """Follow the three-term recurrence."""
    x, norms, columns = _floats(x), _floats(norms), list[Any]((0, 1))
    for k in range(_size("degree", len(centres), 1)):
        back = norms[k] / norms[max(k - 1, 0)]
        columns.append((x - float(centres[k])) * columns[-1] - back * columns[-2])
    return _numbered(np.array(columns[2:]) / np.sqrt(norms[1 : len(centres) + 1, None]))


def _knots(
    x: Floats, df: Any, given: Any, spare: int, ends: Any, every: bool = False
) -> Floats:
    """Give all the knots: the inner ones are given, or else ``df - spare`` quantiles.

    Quantiles that fall on an end, or on each other more often than the spline's order, leave
    R's basis short of full rank. Those of the distinct values then take their place.
    """
    low, high = (None, None) if ends is None else ends
    low, high = x.min() if low is None else low, x.max() if high is None else high
    if given is None:
        size = _size("df", df, max(spare, 1)) - spare if df else 0
        inside = x if every else x[(x >= low) & (x <= high)]
        given = np.quantile(inside, np.linspace(0, 1, _size("df", size) + 2)[1:-1])
        ties = np.unique(given, return_counts=True)[1].max(initial=0)
        if np.isin(given, [low, high]).any() or ties > max(spare, 3) + 1:
            values, bends = np.unique(inside), np.setdiff1d(given, [low, high])
            if (room := min(size, len(values) - 1 - spare)) > len(bends):
                given = np.quantile(values, np.linspace(0, 1, room + 2)[1:-1])
    inner = np.sort(_floats(given))
    if low >= high or (inner < low).any() or (inner > high).any():
        raise ValueError(f"the knots must lie within a range, here {low:g} to {high:g}")
    return np.array([low, *inner, high], dtype=float)


def bs(
    x: Any, df: Any = None, knots: Any = None, degree: int = 3, intercept: bool = False,
    lower_bound: Any = None, upper_bound: Any = None, extrapolation: str = "raise",
    *, Boundary_knots: Any = None,  # noqa: N803
) -> Learned:  # fmt: skip
    """Learn the knots of B-splines."""
    ends = (lower_bound, upper_bound)
    if Boundary_knots is not None and ends != (None, None):
        raise ValueError("give either Boundary.knots or the bounds")
    ends = ends if Boundary_knots is None else Boundary_knots
    spare = _size("degree", degree) + bool(intercept)
    knots = _knots(_floats(x), df, knots, spare, ends, extrapolation == "extend")
    return Learned("B splines", (knots, degree, intercept, extrapolation))


def b_splines(
    x: object, knots: Any, degree: int, intercept: bool, beyond: str
) -> Columns:
    """Evaluate B-splines."""
    from formulaic.transforms import basis_spline

    options = {"degree": _size("degree", degree), "include_intercept": bool(intercept)}
    columns = _spline(basis_spline, x, knots, beyond, **options)
    return _numbered(columns, int(not intercept), spans=bool(intercept))


def ns(
    x: object, df: Any = None, knots: Any = None, Boundary_knots: Any = None,  # noqa: N803
    *, intercept: bool = False,
) -> Learned:  # fmt: skip
    """Learn the knots of R's natural splines, which formulaic spans in another basis."""
    asked = _knots(_floats(x), df, knots, 1 + intercept, Boundary_knots)
    knots = np.unique(asked)
    line = (
        "no knot lies between the ends, so the spline is a straight line. Use the column "
        "without ns(), or give knots= within its range."
    ) * (len(knots) == 2 < len(asked))
    return Learned("cubic splines", (knots, False, None, "extend", not intercept), line)


def cr(
    x: Any, df: Any = None, knots: Any = None, lower_bound: Any = None, upper_bound: Any = None,
    constraints: Any = None, cyclic: bool = False, extrapolation: str = "extend",
) -> Learned:  # fmt: skip
    """Learn the knots of mgcv's cubic splines, and the constraint that centres them."""
    if not df and knots is None:
        raise ValueError("give df or knots")
    centred = isinstance(constraints, str) and constraints == "center"
    constrained = centred or (constraints is not None and len(_matrix(constraints)))
    ends, spare = (lower_bound, upper_bound), 2 - constrained - bool(cyclic)
    knots = _knots(np.unique(_floats(x)), df, knots, spare, ends)
    if centred:
        constraints = cubic(x, knots, cyclic, None, extrapolation).values.mean(axis=1)
    return Learned("cubic splines", (knots, cyclic, constraints, extrapolation))


def cubic(
    x: object, knots: Any, cyclic: bool, constraints: Any, beyond: str, less: bool = False,
    spans: bool = False,
) -> Columns:  # fmt: skip
    """Evaluate cardinal cubic splines under `constraints`, or `less` the first.

    With `spans`, a term may leave out the first column even under constraints.
    """
    from formulaic.transforms import cyclic_cubic_spline, natural_cubic_spline

    if len(knots) == 2 and not cyclic and constraints is None and beyond == "extend":
        column = (_floats(x) - float(knots[0])) / float(knots[1] - knots[0])
        columns = [1 - column, column]
    else:
        basis = cyclic_cubic_spline if cyclic else natural_cubic_spline
        columns = _spline(basis, x, knots, beyond, constraints=_matrix(constraints))
    return _numbered(
        columns[bool(less) :], spans=(constraints is None or bool(spans)) and not less
    )


def _matrix(values: Any) -> Any:
    return None if values is None else np.array(values, float, ndmin=2)


def _spline(
    basis: Any, x: Any, knots: Any, beyond: str, **options: Any
) -> list[Floats]:
    x, (low, *inner, high) = _floats(x), _floats(knots)
    _size("the number of knots", len(inner))
    if beyond == "raise" and (x.min() < low or x.max() > high):
        raise ValueError(
            f"some values are outside the spline's range, {low:g} to {high:g}; ns() is "
            "linear beyond its range"
        )
    options |= {"lower_bound": low, "upper_bound": high, "extrapolation": beyond}
    return [*basis(x, knots=inner, **options).values()]


def _numbered(columns: Any, first: int = 1, *, spans: bool = False) -> Columns:
    fields = tuple(str(first + i) for i in range(len(columns)))
    return Columns(np.asarray(columns), fields, spans)


def memory_for(function: object, named: dict[str, Any]) -> dict[str, Any]:
    """Give the argument in which a stateful transform of the caller's own learns."""
    stateful = hasattr(function, "__is_stateful_transform__")
    return {"_state": {}} if stateful and "_state" not in named else {}


def coding(
    name: str, levels: Sequence[Any], contrasts: Any, *, reduced: bool
) -> tuple[Floats, list[str]]:
    """Give a factor's ``(columns, levels)`` coding and the columns' names."""
    if (base := base_level(contrasts)) is not None and base not in levels:
        raise unknown(f"reference level of {name}:", base, levels)
    if contrasts is None or base == levels[0] or (reduced and len(levels) == 1):
        names = [f"{name}[{'T.' * reduced}{level}]" for level in levels[reduced:]]
        return np.eye(len(names), len(levels), reduced), names
    from formulaic.transforms import ContrastsRegistry

    try:
        if isinstance(contrasts, Contrasts):
            options = contrasts.options if base is None else {"base": base}
            contrasts = vars(ContrastsRegistry)[contrasts.kind](**options)
        elif not hasattr(contrasts, "get_coding_matrix"):
            contrasts = ContrastsRegistry.custom(contrasts)
        contrasts = contrasts() if isinstance(contrasts, type) else contrasts
        matrix = contrasts.get_coding_matrix(list(levels), reduced_rank=reduced)
        shape = contrasts.get_factor_format(levels, reduced_rank=reduced)
        names = [shape.format(name=name, field=column) for column in matrix]
        return matrix.to_numpy(float).T, names
    except Exception as error:
        raise DinaError(f"The contrasts of {name} cannot be built: {error}") from None


def base_level(contrasts: Any) -> Any:
    """Give the reference level that treatment contrasts name, if they do."""
    base = getattr(contrasts, "base", None)
    return base if isinstance(base, str | Real) and not hasattr(base, "name") else None
