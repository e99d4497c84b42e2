"""Array types and the layout that the whole package shares.

Rows of the data always run along the last axis. Columns of a design are
``(columns, rows)``. Anything that a bootstrap replicate can change is
``(replicates, k, rows)``, where ``k`` counts arms or linear predictors; the fit to the
data itself is a block of one replicate.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Rows: TypeAlias = Ints | slice

ALL = slice(None)
_CACHED_CELLS = 2**16
_SPARE_CELLS = 2**20


def take(values: NDArray[Any], rows: Rows) -> NDArray[Any]:
    """Select rows; a slice gives a view."""
    if isinstance(rows, slice):
        return values[..., rows]
    # The indices are the package's own, so their bounds check can go.
    return values.take(rows, axis=-1, mode="clip")


def exp(u: Floats, out: Floats | None = None, *, within: float = np.inf) -> Floats:
    """Exponentiate `u`, clipped to plus or minus `within`.

    A block of replicates takes single precision, whose error is far below their tolerance.
    """
    out = np.empty_like(u) if out is None else out
    block = u.ndim == 3 and len(u) > 1
    if not block and within == np.inf:
        return np.exp(u, out=out)
    if u.min(initial=0) > -80 and u.max(initial=0) < 80:
        return np.exp(u, out=out, dtype=np.float32 if block else float)
    return np.exp(np.clip(u, -within, within, out=out), out=out)


def chunks(rows: int, width: int) -> Iterator[slice]:
    """Cut the rows into runs whose `width` columns stay in the processor's cache."""
    size = max(_CACHED_CELLS // max(width, 1), 1024)
    return (slice(start, start + size) for start in range(0, rows, size))


def by_lines(
    function: Callable[[Floats], Floats], lines: Floats, out: Floats | None = None
) -> Floats:
    """Map a few lines at a time, so that long ones need little memory beside them.

    The result may be put in `out`, which may be the lines themselves.
    """
    size = max(_SPARE_CELLS // lines.shape[1], 1)
    if size >= len(lines):
        return function(lines)
    for start in range(0, len(lines), size):
        part = function(lines[start : start + size])
        out = np.empty((len(lines), part.shape[1])) if out is None else out
        out[start : start + size] = part
    assert out is not None
    return out


def mixed(matrix: Floats, lines: Floats) -> Floats:
    """Multiply by a matrix of no more rows than columns, in the memory of `lines`."""
    for run in chunks(lines.shape[1], len(lines)):
        lines[: len(matrix), run] = matrix @ lines[:, run]
    return lines[: len(matrix)]
