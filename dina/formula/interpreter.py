"""Evaluate a resolved tree, and give back the tree that does the same for new rows.

In that tree, what a transform learned is among its arguments, and whatever is not one
value for each row, such as ``median(x[x > 0])``, has become a constant.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from dina.formula.functions import COMPARISONS, FUNCTIONS, check_comparable
from dina.formula.transforms import Labels, Learned, memory_for
from dina.formula.tree import Node, constant

#: A call of the caller's own function, and an attribute. No saved model has them.
OPEN = ("call", ".")
_LISTS = ("list", "tuple", "pair")


@dataclass(frozen=True, eq=False)
class Interpreter:
    """Evaluates trees on `rows` rows. While `fitting`, comparisons are checked."""

    columns: Mapping[str, pd.Series]
    rows: int
    fitting: bool
    warnings: list[str] = field(default_factory=list)

    def run(self, node: Node) -> tuple[Any, Node]:
        """Give the value, and the tree for new rows."""
        if node.op in ("value", "column"):
            return node.value if node.op == "value" else self.columns[node.value], node
        values, named, trees, fixed = [], {}, [], True
        for arg in node.args:
            value, tree = self.run(arg.args[0] if arg.op == "=" else arg)
            fixed &= tree.op == "value"
            if arg.op == "=":
                named[arg.value], tree = value, arg._replace(args=(tree,))
            else:
                values.append(value)
            trees.append(tree)
        if node.op == "call" and (memory := memory_for(values[0], named)):
            named |= memory
            trees += [Node("=", (constant(v),), name) for name, v in memory.items()]
        if (
            self.fitting
            and node.op == "astype"
            and node.args[0].op == "column"
            and _is_integer(values[0])
        ):
            # The column was read as floats, whose text would end in ".0".
            values[0] = values[0].astype("int64")
            trees[0] = Node("astype", (trees[0], constant("int64")))
        value, op = self._apply(node.op, values, named), node.op
        if isinstance(value, Learned):
            if value.warning:
                self.warnings.append(value.warning)
            op, trees[1:] = value.function, map(constant, value.constants)
            value = self._apply(op, [values[0], *value.constants], {})
        vector = isinstance(value, pd.Series | np.ndarray)
        fixed |= (
            self.rows not in value.shape if vector else pd.api.types.is_scalar(value)
        )
        return value, constant(value) if fixed else Node(op, tuple(trees))

    def _apply(self, op: str, values: list[Any], named: dict[str, Any]) -> Any:
        if op in OPEN:
            values = [v.values if isinstance(v, Labels) else v for v in values]
            owner, *rest = values
            if isinstance(owner, np.ufunc) and any(
                out is not None for out in (*rest[owner.nin :], named.get("out"))
            ):
                raise ValueError(f"NumPy would overwrite argument {owner.nin + 1}")
            return getattr(owner, *rest) if op == "." else owner(*rest, **named)
        if self.fitting and op in COMPARISONS:
            check_comparable(*values)
        value = FUNCTIONS[op](*values, **named)
        # A matrix broadcast against a column would take the square of the memory.
        if _axes(value) > max([1, *map(_axes, values)]) and op not in _LISTS:
            raise ValueError("it makes a matrix of a column")
        return value


def _is_integer(value: object) -> bool:
    """Tell whether this is a column of the user's that holds integers."""
    if not (isinstance(value, pd.Series) and value.dtype.kind == "f"):
        return False
    return bool(value.attrs.get("integer") and not (value % 1).any())


def _axes(value: Any) -> int:
    """Count the axes. A list of columns has two, and so has what ``np.c_`` makes."""
    if isinstance(value, list | tuple):
        return 1 + any(isinstance(item, pd.Series | np.ndarray) for item in value)
    if isinstance(value, pd.Series | pd.DataFrame | np.ndarray):
        return value.ndim
    return 2 * isinstance(value, type(np.c_) | type(np.r_))


def may_mix(tree: Node, rows: int) -> bool:
    """Tell whether a fitted tree's value in one row might depend on the other rows."""
    return any(
        node.op in (*OPEN, "[", "c", "list", "tuple")
        or (
            node.op in ("in", "notin", "isin", "np.isin") and node.args[1].op != "value"
        )
        or (pd.api.types.is_list_like(node.value) and len(node.value) == rows)
        for node in tree.walk()
    )
