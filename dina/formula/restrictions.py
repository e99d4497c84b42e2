"""Read a linear hypothesis on the coefficients, such as ``"age = 2 * sex[T.male]"``."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dina.errors import DinaError, listing, quoted, unknown
from dina.formula.syntax import cut_at, parse, tokenize
from dina.formula.tree import Node, constant
from dina.numerics.arrays import Floats

#: Equations as text, expressions with their values, a matrix, or a matrix with its values.
Hypothesis: TypeAlias = (
    str | Sequence[str] | Mapping[str, float] | ArrayLike | tuple[ArrayLike, ArrayLike]
)


def restrictions(hypothesis: Hypothesis, names: list[str]) -> tuple[Floats, Floats]:
    """Give the matrix and the values of ``matrix @ coefficients = values``."""
    spec: Any = [hypothesis] if isinstance(hypothesis, str) else hypothesis
    if isinstance(spec, list | tuple) and all(isinstance(item, str) for item in spec):
        spec = dict.fromkeys(spec, 0)
    try:
        with np.errstate(all="ignore"):
            if isinstance(spec, Mapping):
                equations = [
                    (row, v) for k, v in spec.items() for row in _rows(k, names)
                ]
                spec = (
                    [row[:-1] for row, _ in equations],
                    [v - row[-1] for row, v in equations],
                )
        pair = isinstance(spec, tuple) and len(spec) == 2 and np.ndim(spec[0]) > 0
        matrix, values = spec if pair else (spec, 0)
        matrix = np.atleast_2d(np.array(_by_name(matrix, names), dtype=float))
        values = np.broadcast_to(np.array(values, dtype=float), len(matrix))
        if (
            matrix.shape[1:] == (len(names),)
            and np.isfinite(np.c_[matrix, values]).all()
        ):
            return matrix, values
    except DinaError:
        raise
    except (TypeError, ValueError):
        pass
    raise DinaError(_not_linear(quoted(hypothesis), names))


def _not_linear(what: str, names: list[str]) -> str:
    return (
        f"{what[:200]} is not a linear hypothesis on the coefficients {listing(names)}. "
        f"Write it as '{names[-1]} = 0', with commas between restrictions, or give a "
        "matrix with one column for each coefficient."
    )


def _by_name(matrix: Any, names: list[str]) -> Any:
    """Put labelled weights into the order of the coefficients."""
    frame = matrix.to_frame().T if isinstance(matrix, pd.Series) else matrix
    if isinstance(frame, pd.DataFrame) and set(frame.columns) <= set(names):
        return frame.reindex(columns=names, fill_value=0)
    return matrix


def _rows(text: str, names: list[str]) -> Iterator[Floats]:
    """Give the weights of each restriction, and last its constant."""
    # A coefficient's name is one token, whatever brackets and signs it has.
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    tokens = tokenize(
        text, rf"(?:{known})(?![\w\[:.])|[^\W\d][\w.]*[\[:][^-+*/=,()\s]*"
    )
    tokens = [t._replace(kind="==") if t.kind == "=" else t for t in tokens]
    commas = [t for t in tokens if t.kind == "," and not t.brackets]
    for tree in map(parse, cut_at(tokens, commas)):
        for sides in _equations(tree, names):
            yield from (a - b for a, b in pairwise(_linear(s, names) for s in sides))


def _equations(tree: Node, names: list[str]) -> Iterator[tuple[Node, ...]]:
    """Give the sides of each equation. Brackets may hold one, or several."""
    tree = tree.bare
    if tree.op == "tuple" and tree.args:
        for argument in tree.args:
            yield from _equations(argument, names)
    elif tree.op == "chain" and {operator.value for operator in tree.args[1::2]} == {
        "=="
    }:
        yield tree.args[::2]
    elif tree.op == "==" and any(side.bare.op == "==" for side in tree.args):
        raise tree.error(_not_linear("This", names))
    else:
        yield tree.args if tree.op == "==" else (tree, constant(0))


def _linear(tree: Node, names: list[str]) -> Floats:
    stack: list[Floats] = []
    for node in reversed(list(tree.walk())):
        args, row = [stack.pop() for _ in node.args], np.zeros(len(names) + 1)
        fixed = [not arg[:-1].any() for arg in args]
        if node.op in ("name", "column"):
            if node.value not in names:
                raise node.error(unknown("coefficient", node.value, names))
            row[names.index(node.value)] = 1
        elif node.op == "value" and isinstance(node.value, int | float):
            row[-1] = node.value
        elif node.op in ("(", "+x", "+", "-x", "-"):
            row += sum(args[:-1]) + args[-1] * (-1 if "-" in node.op else 1)
        elif node.op == "==":  # Equations may be added and scaled.
            row += args[0] - args[1]
        elif node.op == "*" and any(fixed):
            row += args[0] * args[1][-1] if fixed[1] else args[1] * args[0][-1]
        elif node.op == "/" and fixed[1]:
            row += args[0] / args[1][-1]
        else:
            raise node.error(_not_linear("This", names))
        stack.append(row)
    return stack[0]
