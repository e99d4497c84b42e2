"""One expression over columns, such as ``age`` or ``log(`serum k` + 1)``."""

import unicodedata
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol, Self

import cloudpickle
import numpy as np
import pandas as pd

from dina.errors import DinaError, Notes, unknown
from dina.formula import functions, limits
from dina.formula.interpreter import OPEN, Interpreter
from dina.formula.syntax import parse, tokenize
from dina.formula.tree import Node, constant, label


@dataclass(eq=False)
class Expression:
    """A resolved tree, its name, and the columns it reads. Fitting replaces the tree."""

    tree: Node
    label: str
    columns: tuple[str, ...]

    def __post_init__(self) -> None:
        self._written = self.tree

    def unfitted(self) -> Self:
        """Give a copy that has learned nothing yet."""
        return type(self)(self._written, self.label, self.columns)

    @classmethod
    def column(cls, name: str) -> Self:
        """Stand for one column as it is."""
        return cls(Node("column", (), name), name, (name,))

    @property
    def is_column(self) -> bool:
        """Tell whether this is one column, untransformed."""
        return self.tree.op == "column"

    def evaluate(
        self,
        columns: Mapping[str, pd.Series],
        *,
        fitting: bool,
        notes: Notes | None = None,
    ) -> Any:
        """Compute the value. While `fitting`, the transforms learn, once and for all."""
        if self.is_column:
            return columns[self.columns[0]]
        interpreter = Interpreter(columns, len(columns[self.columns[0]]), fitting)
        # A bad value is reported afterwards, by the name of its term.
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            try:
                value, learned = interpreter.run(self.tree)
            except Exception as error:
                text = [n for n in self.columns if columns[n].dtype == "category"]
                hint = f" Column {text[0]!r} holds text or labels." if text else ""
                hint *= isinstance(error, TypeError) or "text" in str(error)
                cause = f"{error}{' is not known here' * isinstance(error, KeyError)}"
                message = f"{self.label} cannot be computed: {cause}.{hint}"
                raise self.tree.error(message) from None
        if notes is not None:
            for warning in interpreter.warnings:
                notes.warn(f"In {self.label}, {warning}")
        self.tree = learned if fitting else self.tree
        return pd.Series(value) if isinstance(value, list | tuple) else value


class Names(Protocol):
    """What a formula needs to know of the data."""

    names: list[str]
    notes: Notes

    def __len__(self) -> int: ...
    def __contains__(self, name: str) -> bool: ...
    def resolve(self, name: str) -> str: ...
    def add(self, name: str, values: object) -> str: ...


@dataclass(frozen=True, eq=False)
class Scope:
    """Where a name is looked up: the columns, the caller's variables, the functions."""

    table: Names
    caller: Mapping[str, Any]

    def parse(self, text: str) -> Expression:
        """Read the text of an expression."""
        return self.expression(parse(tokenize(text)))

    def expression(self, node: Node) -> Expression:
        """Resolve a tree, which must use a column."""
        node = node.args[0] if node.op == "{" else node
        if node.op == "value" and node.token and node.token.text in self.table:
            node = node._replace(op="column", value=node.token.text)
        if sum(1 for _ in node.walk()) > limits.EXPRESSION_NODES:
            raise node.error(
                "This expression is past the limit on length. Compute it as a column."
            )
        tree = self._resolve(node)._replace(token=node.token)
        if tree.op == "column":
            return Expression.column(tree.value)
        if names := dict.fromkeys(n.value for n in tree.walk() if n.op == "column"):
            return Expression(
                tree, unicodedata.normalize("NFC", label(node)), (*names,)
            )
        if node.op == "name":
            raise node.error(unknown("column", node.value, self.table.names))
        raise node.error(f"{label(node)} uses no column of the data. Remove it.")

    def _resolve(self, node: Node, called: bool = False) -> Node:
        if node.op in ("name", "column"):
            try:
                if node.op == "column" or (not called and node.value in self.table):
                    return Node("column", (), self.table.resolve(node.value))
                return self._name(node.value, called)
            except DinaError as error:
                raise node.error(error) from None
        callee = [node.op == "call", *[False] * len(node.args)]
        args = list(map(self._resolve, node.args, callee))
        if node.op in ("(", "{", "."):
            return functions.attribute(
                args[0], *(argument.value for argument in args[1:])
            )
        if node.op != "call":
            return Node(node.op.replace("word", "value"), tuple(args), node.value)
        function, *args = args
        method = function.args[1].value if function.op == "." else None
        if method in functions.METHODS and function.args[0].op not in (*OPEN, "value"):
            function, args = Node("name", (), method), [function.args[0], *args]
        if function.op == "dt.round":
            function, args = Node("name", (), function.op), [*function.args, *args]
        if function.op == "name":
            return functions.checked(Node(function.value, (*args,), None, node.token))
        return Node("call", (function, *args))

    def _name(self, name: str, called: bool) -> Node:
        """Resolve a name, which may be dotted. A function of the table stays a name."""
        root, *path = pieces = name.split(".", limits.NESTING)
        if not functions.is_overridden(name, self.caller, called=called):
            if called and name in functions.NAMED:
                return Node("name", (), name)
            if called and (advice := functions.instead_of(name)):
                raise DinaError(f"{name}() is not supported here. {advice}")
            if not called and name in functions.CONSTANTS:
                return constant(functions.CONSTANTS[name])
        for cut in range(len(path), 0, -1):
            owner = ".".join(pieces[:cut])
            if owner in self.table and (called or pieces[cut] in ("dt", "str", "cat")):
                column = Node("column", (), self.table.resolve(owner))
                return functions.attribute(column, *pieces[cut:])
        value = self.caller.get(root, np if root == "np" else functions.NAMED.get(root))
        if value is None and root not in self.caller:
            choices = functions.NAMED if called else self.table.names
            raise unknown("function" if called else "column", name, choices)
        if isinstance(value, pd.DataFrame):
            raise DinaError(f"{root!r} is a frame. Name its column alone.")
        vector = isinstance(value, list | tuple | range) or np.ndim(value) == 1
        if vector and not (path or called) and len(value) == len(self.table):
            self.table.notes.add(
                f"{name!r} is the caller's variable, not in the data. It was taken from your "
                "Python session."
            )
            return Node("column", (), self.table.add(name, value))
        # A copy, with a function's variables: later changes must not reach the model.
        with suppress(Exception):
            value = cloudpickle.loads(cloudpickle.dumps(value))
        return functions.attribute(constant(value), *path)
