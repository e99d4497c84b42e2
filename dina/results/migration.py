"""Read the modifiers of a version 1 file, whose factors are text and not trees.

There a factor has `code` in Python's syntax, with ``_column{i}_`` for its i-th column;
the caller's `constants`; and a `state`, which maps the text of a call to what it
learned. The tree must compute what version 0.1.0 did, since the coefficients fit that.
"""

import re
from dataclasses import replace
from typing import Any

from dina.design.terms import Modifiers
from dina.formula import limits
from dina.formula.expressions import Expression
from dina.formula.functions import (
    CONSTANTS,
    FUNCTIONS,
    METHODS,
    NAMED,
    along_axis,
    arguments,
    attribute,
    checked,
)
from dina.formula.interpreter import Interpreter
from dina.formula.syntax import parse, tokenize
from dina.formula.tree import Node, constant, label
from dina.results import recipe

_SUMMARIES = ("min", "max", "mean", "median", "quantile", "std", "sd")
_STATEFUL = ("scale", "center", "standardize", "poly", "bs", "ns", "cr", "cs", "cc")


def modifiers(saved: dict[str, Any]) -> Modifiers:
    """Rebuild the recipe of a version 1 file."""
    olds = recipe.several(saved["factors"], dict, limits.TERMS)
    factors = [_SavedFactor(old, saved["columns"]).expression() for old in olds]
    # Version 0.1.0 could miss a summary, and would then take it from the new rows.
    entangled = tuple(factor.label for factor in factors if _summarises(factor.tree))
    return replace(recipe.read(saved, factors), entangled=entangled)


def _summarises(tree: Node) -> bool:
    return any(
        node.op.removeprefix("np.") in _SUMMARIES
        and not along_axis(arguments(node, FUNCTIONS[node.op]))
        and node.reads
        for node in tree.walk()
    )


def _parse(code: object) -> Node:
    tree = parse(tokenize(recipe.typed(code, str)))
    if sum(1 for _ in tree.walk()) > 2 * limits.EXPRESSION_NODES:
        raise ValueError("a modifier is past the limit on its length")
    return tree


class _SavedFactor:
    def __init__(self, saved: dict[str, Any], types: dict[str, Any]) -> None:
        self.code, self.types = saved["code"], types
        columns = recipe.several(saved["columns"], str)
        self.columns = {f"_column{i}_": name for i, name in enumerate(columns)}
        self.names = {
            k: constant(v) for k, v in recipe.decode(saved["constants"]).items()
        }
        self.names |= {k: Node("column", (), name) for k, name in self.columns.items()}
        self.state = {
            label(_parse(k)): v for k, v in recipe.decode(saved["state"]).items()
        }

    def expression(self) -> Expression:
        tree = self._convert(_parse(self.code))
        if tree.op == "column":
            return Expression.column(tree.value)
        name = re.sub(
            r"_column\d+_", lambda m: self.columns.get(m[0], m[0])[:200], self.code
        )
        return recipe.expression(tree, name)

    def _convert(self, node: Node) -> Node:
        if node.op == "(":
            return self._convert(node.args[0])
        if node.op == "name":
            return self._name(node.value)
        if node.op == "call":
            return self._call(node)
        args = tuple(map(self._convert, node.args))
        if node.op == ".":
            return attribute(args[0], args[1].value)
        return Node(node.op.replace("word", "value"), args, node.value)

    def _name(self, name: str) -> Node:
        root, *path = name.split(".")
        if root in self.names and len(path) < limits.NESTING:
            return attribute(self.names[root], *path)
        if name in CONSTANTS:
            return constant(CONSTANTS[name])
        raise ValueError(f"it asks for {name[:40]!r}, which is not a known transform")

    def _call(self, node: Node) -> Node:
        state = self.state.get(label(node), {})
        if "summary" in state:
            return constant(state["summary"])
        name, args = node.called, list(map(self._convert, node.args[1:]))
        if name not in NAMED:
            method = self._convert(node.args[0])
            name = method.args[1].value if method.op == "." else method.op
            if name not in (*METHODS, *_SUMMARIES, "dt.round") or not method.args:
                raise ValueError("it calls what is not a known transform")
            if name in ("min", "max", "mean") and args and args[0].op != "=":
                args[0] = Node("=", (args[0],), "axis")
            args = [method.args[0], *args]
        if name.removeprefix("np.") in ("pmin", "pmax", "minimum", "maximum"):
            args = args[:2]
        if name == "c" and any(arg.reads for arg in args):
            name = "list"
        call = checked(Node(name, tuple(args)))
        bound = arguments(call, FUNCTIONS[name])
        if name in _STATEFUL and state:
            return _learned(name, bound.arguments, state)
        return self._factor(call, bound.arguments)

    def _factor(self, call: Node, given: dict[str, Node]) -> Node:
        """Leave the levels to the term, which has them, and not to the new rows."""
        x, labels = given.get("x", call), given.get("labels")
        if call.op == "relevel":
            return Node("C", (x,))
        if call.op == "cut" and labels and labels.value is False:
            return Node(
                "cut",
                (
                    x,
                    given["breaks"],
                    constant(None),
                    given.get("right", constant(True)),
                ),
            )
        if (
            call.op in ("C", "factor")
            and labels
            and "levels" not in given
            and x.op == "column"
        ):
            levels = self.types[x.value]["levels"] or None
            return Node("factor", (x, constant(levels), labels))
        return call


def _learned(name: str, given: dict[str, Node], state: dict[str, Any]) -> Node:
    """Turn formulaic's state into the arguments of a function that learns nothing."""

    def option(key: str, default: Any) -> Any:
        if key not in given:
            return default
        tree = recipe.expression(Node("list", (given[key], given["x"])), name).tree
        return Interpreter({}, 0, fitting=False).run(tree.args[0])[0]

    constants: tuple[Any, ...]
    if name in ("scale", "center", "standardize"):
        centre, scale = state["center"], state["scale"]
        name = "rescaled by"
        constants = (0 if centre is None else centre, 1 if scale is None else scale)
    elif name == "poly":
        name = "orthogonal polynomials"
        constants = tuple(
            [v for _, v in sorted(state[key].items())] for key in ("alpha", "norms2")
        )
    elif name == "bs":
        name, degree, knots = "B splines", option("degree", 3), state["knots"]
        knots = knots[degree : len(knots) - degree]
        constants = (
            knots,
            degree,
            option("intercept", False),
            option("extrapolation", "raise"),
        )
    else:
        beyond = option("extrapolation", "extend")
        constants = (
            state["knots"],
            state["cyclic"],
            state["constraints"],
            beyond,
            name == "ns",
            # Version 0.1.0 saw constraints only by name, and else dropped a column.
            state["constraints"] is not None,
        )
        name = "cubic splines"
    return Node(name, (given["x"], *map(constant, constants)))
