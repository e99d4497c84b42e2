"""The tree of a formula, the table of its operators, and the name of a term."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from dina.errors import DinaError

NAME = r"[\w\u0300-\u036f.]+"
#: From the loosest to the tightest, as in R; Python's own bind as they do in Python.
#: A prefix is written with its operand, x.
_OPERATORS = (
    "if; | || or; & && and; !x notx; == != < <= > >= in notin chain; + -; * / % //; "
    "%% %/% %in%; :; -x +x ~x; ^ **"
)
LEVEL = {op: i for i, ops in enumerate(_OPERATORS.split(";")) for op in ops.split()}
#: Spellings that differ from another in precedence at most.
SAME = {"|": "or", "||": "or", "&": "and", "&&": "and", "!x": "notx", "^": "**"}
SAME |= {"%%": "%", "%/%": "//", "%in%": "in"}

_RENAMED = {"as.factor": "factor", "as.numeric": "as_numeric"}
_JOINTS = {"notin": " not in ", ":": ":", "slice": ":", "chain": " ", ".": "."}
_SHAPES = {"call": "{0}({rest})", "[": "{0}[{rest}]", "if": "{0} if {1} else {2}"}
_SHAPES |= {"list": "[{all}]", "tuple": "({all})", "{": "{{{all}}}", "=": "{name}={0}"}
_SHAPES |= {"dict": "{{{all}}}", "pair": "{0}: {1}", "notx": "not {0}"}
_SHAPES |= {"-x": "-{0}", "+x": "+{0}", "~x": "~{0}"}


class Token(NamedTuple):
    """A piece of the user's `source`. A sign's `kind` is the sign itself."""

    kind: str
    text: str
    start: int
    brackets: int
    source: str

    def error(self, message: object) -> DinaError:
        """Build an error that points at this place."""
        first = max(self.start - 50, 0)
        line = re.sub(r"\s", " ", self.source[first : self.start + 30])
        return DinaError(f"{message}\n    {line}\n    {' ' * (self.start - first)}^")


class Node(NamedTuple):
    """An operator or a function on `args`. "=" is an argument named `value`.

    The leaves are "name", "column" and "value", and "word" for a bare piece of text.
    """

    op: str
    args: tuple["Node", ...] = ()
    value: Any = None
    token: Token | None = None

    def error(self, message: object) -> DinaError:
        """Build an error that points at this node."""
        return self.token.error(message) if self.token else DinaError(message)

    def walk(self) -> Iterator["Node"]:
        """Visit every node from left to right, however deep the tree."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting.extend(reversed(node.args))

    @property
    def reads(self) -> bool:
        """Tell whether the tree uses a column."""
        return any(node.op == "column" for node in self.walk())

    @property
    def bare(self) -> "Node":
        """Strip any round brackets."""
        return self.args[0].bare if self.op == "(" else self

    @property
    def called(self) -> str:
        """Name the function, if this is a call of a name."""
        return str(self.args[0].value) if self.op == "call" else ""


def constant(value: object) -> Node:
    """Make the leaf for a value."""
    return Node("value", (), value)


def label(node: Node, outer: int = 0) -> str:
    """Spell a tree as Python would, which is how coefficients are named."""
    op, args, level = node.op, node.args, LEVEL.get(node.op, len(LEVEL))
    if op in ("name", "column"):
        name = _RENAMED.get(node.value, node.value)
        return name if re.fullmatch(NAME, name) else f"`{name}`"
    if op in ("value", "word"):
        return repr(node.value) if op == "value" else node.value or ""
    if op == "(":
        return label(args[0], outer)
    needs = [level + 1 + i * (op in ("and", "or")) for i in range(len(args))]
    if op not in LEVEL:
        needs = [level * (op in ("call", "[", ".")), *[0] * len(args)]
    elif level not in (LEVEL["or"], LEVEL["and"], LEVEL["=="]):
        needs[-1 if op in ("**", "if") else 0] = level
    parts = list(map(label, args, needs))
    text = _JOINTS.get(op, f" {op} ").join(parts)
    if op in _SHAPES:
        items = ", ".join(parts) + "," * (op == "tuple" and len(parts) == 1)
        rest = ", ".join(parts[1:])
        text = _SHAPES[op].format(*parts, all=items, rest=rest, name=node.value)
    return f"({text})" if level < outer else text
