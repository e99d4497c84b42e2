"""Matrices too long to hold, which are built a run of rows at a time.

A registry's design would take several times the memory of its data. So a function that
makes a matrix gives an array if it is short, and if it is long the recipe for one. The
two give the same numbers.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from dina.numerics.arrays import ALL, Bools, Floats, Ints, Rows, chunks, take

#: A matrix of more rows than this is long.
HELD_ROWS = 200_000
_SPARE_CELLS = 2**20
# Going through the lines of a recipe builds it at most this many times.
_PASSES = 3


@dataclass(frozen=True, eq=False)
class Lazy:
    """A ``(lines, rows)`` matrix as the function that builds some of its rows.

    Products with it take little memory. Other arithmetic builds it whole.
    """

    build: Callable[[Rows], Floats]
    shape: tuple[int, int]

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: object = None, copy: object = None) -> Floats:
        return held(self)

    def __getitem__(self, lines: Rows | Bools) -> Floats:
        some = np.empty((len(np.arange(len(self))[lines]), self.shape[1]))
        for run, part in runs(self):
            some[:, run] = part[lines]
        return some

    def __iter__(self) -> Iterator[Floats]:
        for batch in _batches(self):
            yield from self[batch]

    def __matmul__(self, values: Floats) -> Floats:
        total: Floats = np.sum([part @ values[run] for run, part in runs(self)], axis=0)
        return total


Matrix: TypeAlias = Floats | Lazy


def is_long(x: Matrix) -> bool:
    """Tell whether a matrix has too many rows to be copied freely."""
    return bool(x.shape[1] > HELD_ROWS)


def matrix(build: Callable[[Rows], Floats], lines: int, rows: int) -> Matrix:
    """Build a short matrix, and keep the recipe of a long one."""
    return Lazy(build, (lines, rows)) if rows > HELD_ROWS else build(ALL)


def at(x: Matrix, rows: Rows) -> Floats:
    """Give some rows as an array."""
    return x.build(rows) if isinstance(x, Lazy) else take(x, rows)


def runs(x: Matrix) -> Iterator[tuple[slice, Floats]]:
    """Yield the runs of rows that stay in the processor's cache, with their values."""
    return ((run, at(x, run)) for run in chunks(x.shape[1], len(x)))


def held(x: Matrix, out: Floats | None = None) -> Floats:
    """Give an array. A recipe may be built into the very lines that it reads, as `out`."""
    if not isinstance(x, Lazy):
        return x
    out = np.empty(x.shape) if out is None else out[: len(x)]
    for run, part in runs(x):
        out[:, run] = part
    return out


def stacked(lines: Sequence[Floats], rows: int) -> Matrix:
    """Make a matrix of lines, which a long one shares with their owner."""
    return matrix(partial(_stacked, lines, rows), len(lines), rows)


def select(x: Matrix, rows: Rows) -> Matrix:
    """Select rows, without a copy if they are many."""
    if isinstance(rows, slice):
        if rows == ALL:
            return x
        rows = np.arange(*rows.indices(x.shape[1]))
    return matrix(partial(_selected, x, rows), len(x), len(rows))


def mapped(function: Callable[[Floats], Floats], x: Matrix, lines: int) -> Matrix:
    """Apply a function that makes so many `lines` of each row alone."""
    return matrix(partial(_mapped, function, x), lines, x.shape[1])


def mixed(mixing: Floats, x: Matrix) -> Matrix:
    """Give ``mixing @ x``."""
    return mapped(partial(np.matmul, mixing), x, len(mixing))


def scaled(x: Matrix, by_row: Floats) -> Matrix:
    """Give ``x * by_row``."""
    return matrix(lambda rows: at(x, rows) * by_row[rows], *x.shape)


def combined(mixing: Floats, x: Matrix) -> Floats:
    """Give ``mixing @ x`` as an array, for a `mixing` of few lines."""
    return held(mixed(mixing, x)) if isinstance(x, Lazy) else mixing @ x


def inner(x: Matrix, y: Matrix) -> Floats:
    """Give ``x @ y.T``."""
    if not (isinstance(x, Lazy) or isinstance(y, Lazy)):
        return x @ y.T
    total = np.zeros((len(x), len(y)))
    for run in chunks(x.shape[1], max(len(x), len(y))):
        total += at(x, run) @ at(y, run).T
    return total


def by_lines(
    function: Callable[[Floats], Floats], x: Matrix, out: Floats | None = None
) -> Floats:
    """Map a few lines at a time, so that long ones need little memory beside them.

    The result may be put in `out`, which may be the lines themselves.
    """
    if len(batches := _batches(x)) <= 1:
        return function(held(x))
    for batch in batches:
        part = function(x[batch])
        out = np.empty((len(x), part.shape[1])) if out is None else out
        out[batch] = part
        del part
    assert out is not None
    return out


def _batches(x: Matrix) -> list[slice]:
    least = -(-len(x) // _PASSES) if isinstance(x, Lazy) else 1
    size = max(_SPARE_CELLS // x.shape[1], least, 1)
    return [slice(start, start + size) for start in range(0, len(x), size)]


def _stacked(lines: Sequence[Floats], count: int, rows: Rows) -> Floats:
    size = len(range(count)[rows] if isinstance(rows, slice) else rows)
    x = np.empty((len(lines), size))
    for place, line in zip(x, lines, strict=True):
        # `take` is twice as fast as indexing, but would copy all of a strided line.
        if isinstance(rows, slice) or not line.flags.contiguous:
            place[:] = line[rows] if line.strides[0] else line[:1]
        else:
            line.take(rows, out=place, mode="clip")
    return x


def _selected(x: Matrix, among: Ints, rows: Rows) -> Floats:
    return at(x, among[rows])


def _mapped(function: Callable[[Floats], Floats], x: Matrix, rows: Rows) -> Floats:
    return function(at(x, rows))
