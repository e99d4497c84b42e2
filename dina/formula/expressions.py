"""One expression over columns, such as ``age`` or ``log(`serum k` + 1)``."""

import ast
import keyword
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import cloudpickle
import numpy as np
import pandas as pd

from dina.errors import DinaError, unknown
from dina.formula.functions import known
from dina.formula.interpreter import Interpreter, unsupported
from dina.formula.table import Table

NAME = r"(?:[^\W]|[\u0300-\u036f.])+"
_STRING = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
_TOKEN = re.compile(
    rf"(?P<string>{_STRING})|`(?P<quoted>[^`]*)`|\bQ\(\s*(?P<q>{_STRING})\s*\)"
    r"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.]))"
    rf"|(?<![\])`])(?P<name>{NAME})|(?P<attribute>\.{NAME})"
    r"|(?P<operator>%in%|%%|\^|&&?|\|\|?|!(?!=)|\s+)"
)
# "&" and "|" become words, which bind more loosely than comparisons, as in R.
_OPERATORS = {"%in%": " in ", "%%": "%", "^": "**", "!": " not "}
_OPERATORS |= {"&": " and ", "&&": " and ", "|": " or ", "||": " or "}
_PLACEHOLDER = re.compile(rf"{_STRING}|\b_column(\d+)_")
_GAP_FILLERS = {"fillna", "isna", "isnull", "notna", "notnull", "isnan", "na"}
_SAME_AS_OURS = ("builtins", "math", "numpy", "formulaic", "patsy", "dina")
_MOST_NODES = 400
# What to write for functions that R's users know from other packages.
_INSTEAD = {
    **dict.fromkeys(
        ("cluster", "frailty"), "Name the column in the argument cluster=."
    ),
    **dict.fromkeys(("s", "rcs", "pspline"), "For a spline write ns(x, 3)."),
    "tt": "Covariates that change with time cannot be used.",
}


@dataclass(frozen=True, eq=False)
class Expression:
    """Python code in which column i goes by the name ``_column{i}_``.

    Attributes
    ----------
    captured
        The caller's functions and constants, as they were at the fit.
    state
        What the transforms learned from the rows of the fit.
    """

    code: str
    columns: tuple[str, ...]
    captured: dict[str, Any] = field(default_factory=dict)
    state: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def column(cls, name: str) -> Self:
        """Stand for one column as it is."""
        return cls("_column0_", (name,))

    @property
    def tree(self) -> ast.expr:
        """Parse the code."""
        return ast.parse(self.code, mode="eval").body

    @property
    def label(self) -> str:
        """Name the expression as formulaic would."""
        if self.is_column:
            return self.columns[0]
        spelled = [n if re.fullmatch(NAME, n) else f"`{n}`" for n in self.columns]
        return _PLACEHOLDER.sub(
            lambda m: spelled[int(m[1])] if m[1] else m[0], self.code
        )

    @property
    def is_column(self) -> bool:
        """Tell whether this is one column, untransformed."""
        return self.code == "_column0_"

    def call(self) -> tuple[str, list[Self], dict[str, Self]]:
        """Take apart an outermost call; for anything else the name is empty."""
        tree = None if self.is_column else self.tree
        if not (isinstance(tree, ast.Call) and isinstance(tree.func, ast.Name)):
            return "", [], {}
        named = {str(item.arg): self._part(item.value) for item in tree.keywords}
        return tree.func.id, [self._part(arg) for arg in tree.args], named

    def evaluate(self, columns: Mapping[str, pd.Series], *, fitting: bool) -> Any:
        """Compute the value. While `fitting`, the transforms learn their state."""
        if self.is_column:
            return columns[self.columns[0]]
        names = {f"_column{i}_": columns[name] for i, name in enumerate(self.columns)}
        rows = len(columns[self.columns[0]])
        run = Interpreter({**self.captured, **names}, self.state, rows, fitting)
        # A bad value is reported afterwards, by the name of its term.
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return run(self.tree)
            except Exception as error:
                text = [n for n in self.columns if columns[n].dtype == "category"]
                hint = f" Column {text[0]!r} holds text or labels." if text else ""
                cause = (
                    f"{error} is not known here"
                    if isinstance(error, KeyError)
                    else error
                )
                raise DinaError(
                    f"{self.label} cannot be computed: {cause}.{hint}"
                ) from None

    def _part(self, node: ast.expr) -> Self:
        used: list[str] = []

        def renumber(match: re.Match[str]) -> str:
            return _place(self.columns[int(match[1])], used) if match[1] else match[0]

        code = _PLACEHOLDER.sub(renumber, ast.unparse(node))
        return replace(self, code=code, columns=tuple(used), state={})


@dataclass(frozen=True, eq=False)
class Scope:
    """Where a name is looked up: the columns first, then the caller's variables."""

    table: Table
    caller: Mapping[str, Any]

    def parse(self, text: str, specials: tuple[str, ...] = ()) -> Expression:
        """Read an expression, which may be a call of one of `specials`."""
        columns: list[str] = []
        captured: dict[str, Any] = {}
        if text in self.table and re.fullmatch(NAME, text):
            return Expression.column(self.table.resolve(text))

        def translate(match: re.Match[str]) -> str:
            if match["quoted"] is not None or match["q"]:
                name = match["q"][1:-1] if match["q"] else match["quoted"]
                return _place(self.table.resolve(name), columns)
            if match["operator"]:
                return _OPERATORS.get(match[0], " ")
            if not match["name"]:
                return match[0]
            after = text[match.end() :].lstrip()
            if after.startswith("=") and not after.startswith("=="):
                return match[0].replace(".", "_")
            if after.startswith("(") and match[0] in specials and not match.start():
                return match[0]
            return self._name(match[0], after.startswith("("), columns, captured)

        code = _TOKEN.sub(translate, text).strip()
        expression = Expression(_normalise(code, text), tuple(columns), captured)
        if not columns:
            if re.fullmatch(NAME, text):
                raise unknown("column", text, self.table.names)
            raise DinaError(
                f"{text!r} in the formula uses no column of the data. Remove it."
            )
        return expression

    def _name(
        self, name: str, called: bool, columns: list[str], captured: dict[str, Any]
    ) -> str:
        """Translate a name, which may be dotted."""
        if not called and name in self.table:
            return _place(self.table.resolve(name), columns)
        pieces = name.split(".")
        if called and pieces[-1] in _GAP_FILLERS:
            raise DinaError(
                f"{name}() cannot work in a formula, since rows with missing values are "
                "dropped first. Fill or flag the gaps in the data."
            )
        for cut in range(len(pieces) - 1, 0, -1):
            owner = ".".join(pieces[:cut])
            method = called or pieces[cut] in ("dt", "str", "cat")
            if owner in self.table and method and name not in known():
                return ".".join(
                    [_place(self.table.resolve(owner), columns), *pieces[cut:]]
                )
        if keyword.iskeyword(name):
            return name
        if name in known() and not self._overrides(name, called):
            # "as.factor" is no Python, but "np.log" is.
            return {"as.factor": "factor", "as.numeric": "as_numeric"}.get(name, name)
        root = pieces[0]
        if called and name in _INSTEAD and not callable(self.caller.get(name)):
            raise DinaError(f"{name}() is not supported in a formula. {_INSTEAD[name]}")
        if root not in self.caller and root != "np":
            kind, choices = (
                ("function", known()) if called else ("column", self.table.names)
            )
            raise unknown(kind, name, choices)
        value = self.caller.get(root, np)
        if name == root and not called and _has_rows(value, len(self.table)):
            self.table.notes.add(
                f"{name!r} is not in the data, but the caller's variable."
            )
            return _place(self.table.add(name, value), columns)
        if isinstance(value, pd.DataFrame):
            raise DinaError(
                f"The formula uses the frame {root!r}. Name its column alone."
            )
        captured[root] = _snapshot(value)
        return name

    def _overrides(self, name: str, called: bool) -> bool:
        """Tell whether the caller has a meaning of their own for a known name."""
        if name not in self.caller or callable(self.caller[name]) != called:
            return False
        origin = getattr(self.caller[name], "__module__", None) or "numpy"
        return not called or origin.split(".")[0] not in _SAME_AS_OURS


def _place(name: str, columns: list[str]) -> str:
    if name not in columns:
        columns.append(name)
    return f"_column{columns.index(name)}_"


def _has_rows(value: Any, rows: int) -> bool:
    vector = isinstance(value, list | pd.Series | pd.Categorical) or np.ndim(value) == 1
    return vector and len(value) == rows


def _snapshot(value: Any) -> Any:
    """Copy a value, and with a function the variables that it closes over."""
    try:
        return cloudpickle.loads(cloudpickle.dumps(value))
    except Exception:
        return value


def _normalise(code: str, text: str) -> str:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(code, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise DinaError(
            f"{text[:200]!r} in the formula is not a valid expression. A column whose "
            "name has spaces or punctuation goes in backticks."
        ) from None
    if construct := unsupported(tree):
        raise DinaError(
            f"{text!r} in the formula uses Python's {construct}, which is not supported. "
            "Put it in a function of your own, or compute it as a column."
        )
    if sum(isinstance(node, ast.expr) for node in ast.walk(tree)) > _MOST_NODES:
        raise DinaError(
            f"{text[:40]!r}... is past the limit on the length of one expression. "
            "Compute it as a column of the data."
        )
    return ast.unparse(tree)
