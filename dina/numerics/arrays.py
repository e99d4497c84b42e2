"""Array types and the layout that the whole package shares.

Rows of the data always run along the last axis. Columns of a design are
``(columns, rows)``. Anything that a bootstrap replicate can change is
``(replicates, k, rows)``, where ``k`` counts arms or linear predictors; the fit to the
data itself is a block of one replicate.
"""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Rows: TypeAlias = Ints | slice

ALL = slice(None)
_CACHED_CELLS = 2**16


def take(values: NDArray[Any], rows: Rows) -> NDArray[Any]:
    """Select rows; a slice gives a view."""
    if isinstance(rows, slice):
        return values[..., rows]
    # The indices are the package's own, so their bounds check can go.
    return values.take(rows, axis=-1, mode="clip")


def stacked(columns: Sequence[Floats], rows: int) -> Floats:
    """Put columns together, also where there are none or some are broadcast."""
    x = np.empty((len(columns), rows))
    for place, column in zip(x, columns, strict=True):
        place[:] = column
    return x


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


def few_columns(x: Floats) -> Iterator[slice]:
    """Cut the columns into chunks that stay in the processor's cache, or else into eighths.

    Each chunk may cost a pass over a whole design, so their number is bounded.
    """
    size = max(_CACHED_CELLS // max(x.shape[1], 1), len(x) // 8, 1)
    return (slice(start, start + size) for start in range(0, len(x), size))


def chunks(rows: int, width: int) -> Iterator[slice]:
    """Cut the rows into chunks whose `width` columns stay in the processor's cache."""
    size = max(_CACHED_CELLS // max(width, 1), 1024)
    return (slice(start, start + size) for start in range(0, rows, size))
