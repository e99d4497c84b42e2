"""The words in which columns, expressions and their values are shown to a reader."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from typing import Any, Self

from dina.design.codes import rescaled_columns
from dina.design.dtypes import as_label, trim
from dina.design.table import Table
from dina.design.terms import Coded, Terms
from dina.errors import DinaError, listing
from dina.formula.syntax import parse, tokenize
from dina.formula.tree import Node, label

#: Each comparison's sign, and that of its denial.
_SIGNS = {
    "<": ("<", "≥"),
    "<=": ("≤", ">"),
    ">": (">", "≤"),
    ">=": ("≥", "<"),
    "==": ("=", "≠"),
    "!=": ("≠", "="),
    "in": ("is", "is not"),
    "notin": ("is not", "is"),
}
_FACTORS = ("C", "factor", "as.factor", "ordered", "relevel")
_BASES = {"ns": "spline", "bs": "spline", "cr": "spline", "poly": "polynomial"}
_INTERVAL = re.compile(r"([(\[])(-?(?:inf|[\d.e+-]+)), ?(-?(?:inf|[\d.e+-]+))([)\]])")
_TIME_UNIT = re.compile(
    r"(?:^|[(\[_]|, |\bin |person[ -]?)(hour|day|week|month|year)s?(?:$|[^a-z_])",
    re.IGNORECASE,
)
# A longer label stands in the heading alone, and is not repeated in each level.
_LONGEST_REPEATED = 16


@dataclass(frozen=True)
class Codebook:
    """Labels by column or expression, and within each by value. They change no figure.

    Attributes
    ----------
    literal
        The columns whose names, such as "BMI > 30", would be read as expressions.
    """

    variables: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    literal: frozenset[str] = frozenset()

    @classmethod
    def of(cls, table: Table, labels: object, value_labels: object) -> Self:
        """Lay the arguments over the labels that the frame carries."""
        attrs = table.frame.attrs
        # pyreadstat, and so `pandas.read_spss`, has names of its own for the two.
        carried = _carried(attrs, "column_names_to_labels", "variable_labels")
        coded = _carried(attrs, "value_labels", "variable_value_labels")
        stale = rescaled_columns(table)
        carried = {name: text for name, text in carried.items() if name not in stale}
        variables = _texts(carried) | _texts(_given("labels", labels, str, table))
        values: dict[str, dict[str, str]] = {}
        for source in (coded, _given("value_labels", value_labels, Mapping, table)):
            for name, texts in source.items():
                if isinstance(texts, Mapping):
                    values.setdefault(_key(name), {}).update(
                        {_value_key(code): str(text) for code, text in texts.items()}
                    )
        literal = frozenset(name for name in table.names if not name.isidentifier())
        return cls(variables, values, literal)

    def only(self, names: Iterable[str]) -> "Codebook":
        """Keep the labels of some columns or expressions; the others might identify people."""
        kept = {key for name in names for key in self._mentioned(name)}
        return Codebook(
            {key: text for key, text in self.variables.items() if key in kept},
            {key: texts for key, texts in self.values.items() if key in kept},
            frozenset(name for name in self.literal if _key(name) in kept),
        )

    def covers(self, name: str) -> bool:
        """Tell whether any label bears on a column or an expression."""
        return any(
            k in self.variables or k in self.values for k in self._mentioned(name)
        )

    def variable(self, name: str) -> str:
        """Put a column or an expression into words."""
        if _key(name) in self.variables:
            return self.variables[_key(name)]
        tree = self._tree(name)
        if condition := self._condition(tree, holds=True):
            return condition
        if tree.called in _BASES and len(tree.args) > 1:
            return f"{self._words(tree.args[1])} ({_BASES[tree.called]})"
        return self._words(tree) if self.covers(name) or _factor(tree) else name

    def heading(self, name: str) -> str:
        """Say what a variable's levels are levels of: of a cut, the column that is cut."""
        tree = self._tree(name)
        if _key(name) not in self.variables and (subject := _subject(tree)):
            return self._words(subject)
        return self.variable(name)

    def value(self, name: str, value: object) -> str:
        """Give a value's label, or the value as it is."""
        labels = self.values.get(_key(name)) or self.values.get(
            _key(self.column(name)), {}
        )
        return labels.get(_value_key(value), str(value))

    def level(self, name: str, value: object, *, headed: bool = False) -> str:
        """Put a level into words; `headed` if it will stand under its heading."""
        if (text := self.value(name, value)) != str(value):
            return text
        if not isinstance(truth := as_label(value), bool):
            return _interval(text)
        condition = self._condition(self._tree(name), holds=truth)
        subject = self.heading(name)
        if headed and self.covers(name) and len(subject) > _LONGEST_REPEATED:
            condition = condition.removeprefix(f"{subject} ")
        return condition or ("Yes" if truth else "No")

    def event(self, name: str, value: str) -> str:
        """Name the event that a column or an expression marks by `value`."""
        tree = self._tree(name)
        shown = self.value(name, True if value == "True" else value)
        if _key(name) in self.variables:
            if shown.casefold() in ("1", "true", "yes", "y"):
                return self.variable(name)
            return self.variable(name) + (
                f" = {shown}" if shown == value else f" ({shown})"
            )
        if shown != "True":
            return f"{self.variable(name)} = {shown}"
        if tree.op == "==" and tree.args[1].op == "value":
            return self.event(label(tree.args[0]), str(tree.args[1].value))
        return self._condition(tree, holds=True) or self.variable(name)

    def time_unit(self, name: str) -> str:
        """Give a column's unit of time in the plural, if its label or its name tells it."""
        match = _TIME_UNIT.search(self.variable(name)) or _TIME_UNIT.search(name)
        return f"{match[1].lower()}s" if match else ""

    def term(self, factors: Iterable[str]) -> str:
        """Name a product of factors. One that has no labels keeps its name in `params`."""
        names = list(factors)
        if not any(map(self.covers, names)):
            return ":".join(names)
        return " × ".join(map(self.variable, names))

    def columns(self, terms: Terms, *, always: bool = False) -> list[str]:
        """Name the columns of some terms, in order: in words if labelled, or else if `always`."""
        headings = ["Intercept"] * terms.intercept
        for coded_factors in (
            coded_factors for term in terms.products for coded_factors in term
        ):
            labelled = always or any(
                self.covers(coded.factor.label) for coded in coded_factors
            )
            names = [
                self._coded(coded) if labelled else coded.names
                for coded in coded_factors
            ]
            joint = " × " if labelled else ":"
            headings += [joint.join(choice[::-1]) for choice in product(*names[::-1])]
        return headings

    def column(self, name: str) -> str:
        """Give the column that an expression only declares a factor; else the expression."""
        column = _factor(self._tree(name))
        return name if column is None else str(column.value)

    def _tree(self, name: str) -> Node:
        return Node("column", (), name) if name in self.literal else _tree(name)

    def _mentioned(self, name: str) -> set[str]:
        return {_key(name), *map(_key, _names(self._tree(name)))}

    def _coded(self, coded: Coded) -> list[str]:
        name = coded.factor.label
        levels = {
            f"[{prefix}{level}]": level
            for level in coded.levels or (False, True)
            for prefix in ("", "T.")
        }
        return [
            f"{self.heading(name)}: {self.level(name, levels[end])}"
            if end in levels
            else f"{self.variable(name)} {end}".rstrip()
            for end in (column.removeprefix(name) for column in coded.names)
        ]

    def _words(self, tree: Node) -> str:
        """Spell a tree with each labelled column under its label."""

        def labelled(node: Node) -> Node:
            if node.op in ("name", "column"):
                text = self.variables.get(_key(node.value), node.value)
                return Node("word", (), text)
            return node._replace(args=tuple(map(labelled, node.args)))

        return label(labelled(_factor(tree) or tree))

    def _condition(self, tree: Node, *, holds: bool) -> str:
        """Say that a comparison holds, or that it fails; of any other tree, nothing."""
        tree = _bare(tree)
        if tree.op == "notx":
            return self._condition(tree.args[0], holds=not holds)
        if tree.op in _SIGNS:
            subject, other = tree.args
            sign = _SIGNS[tree.op][not holds]
            return f"{self._words(subject)} {sign} {self._compared(tree, other)}"
        if tree.op == "chain":
            links = [
                _SIGNS[operand.value][0]
                if operand.op == "word"
                else self._words(operand)
                for operand in tree.args
            ]
            return " ".join(links) if holds else "All others"
        if tree.op not in ("and", "or"):
            return ""
        parts = [self._condition(operand, holds=True) for operand in tree.args]
        if not all(parts):
            return ""
        nested = [_bare(operand).op in ("and", "or", "notx") for operand in tree.args]
        parts = [f"({p})" if deep else p for p, deep in zip(parts, nested, strict=True)]
        return f" {tree.op} ".join(parts) if holds else "All others"

    def _compared(self, comparison: Node, other: Node) -> str:
        """Name the value, or the values, with which a column is compared."""
        if other.op in ("list", "tuple") or other.called == "c":
            values = other.args[bool(other.called) :]
            return " or ".join(self._compared(comparison, value) for value in values)
        if other.op == "value":
            return self.value(label(comparison.args[0]), other.value)
        return self._words(other)


@lru_cache(maxsize=4096)
def _tree(name: str) -> Node:
    """Parse an expression. What does not parse is the name of a column."""
    try:
        return _bare(parse(tokenize(name)))
    except DinaError:
        return Node("column", (), name)


def _bare(tree: Node) -> Node:
    wrapped = tree.op in ("(", "{") or (tree.called == "I" and len(tree.args) == 2)
    return _bare(tree.args[-1]) if wrapped else tree


def _factor(tree: Node) -> Node | None:
    """Give the column within ``C(column)`` and its kin."""
    if tree.called not in _FACTORS or len(tree.args) < 2:
        return None
    return tree.args[1] if tree.args[1].op in ("name", "column") else None


def _subject(tree: Node) -> Node | None:
    """Give what a comparison with a constant, or ``cut()``, divides."""
    if tree.op == "notx":
        return _subject(_bare(tree.args[0]))
    if tree.op == "chain" and len(tree.args) == 5:
        return tree.args[2]
    if tree.called == "cut" and len(tree.args) > 1:
        return tree.args[1]
    return tree.args[0] if tree.op in _SIGNS and tree.args[0].op != "value" else None


def _key(name: object) -> str:
    """Spell a name in one way, so that ``age>=75`` labels ``I(age >= 75)`` too."""
    tree = _tree(text := trim(str(name)))
    if tree.op not in ("name", "column"):
        return label(tree)
    return text if tree.value == text else _key(tree.value)


def _names(tree: Node) -> list[str]:
    return [node.value for node in tree.walk() if node.op in ("name", "column")]


def _value_key(value: object) -> str:
    """Spell a value in one way: 1, 1.0, "1" and True are the same code."""
    code = as_label(value)
    return trim(str(int(code) if isinstance(code, bool) else code))


def _interval(text: str) -> str:
    """Put a level of ``cut()`` into words, and leave any other as it is."""
    if not (match := _INTERVAL.fullmatch(text)):
        return text
    opening, low, high, closing = (x.removesuffix(".0") for x in match.groups())
    if low == "-inf":
        return f"{'≤' if closing == ']' else '<'} {high}"
    if high == "inf":
        return f"{'≥' if opening == '[' else '>'} {low}"
    return f"{'> ' * (opening == '(')}{low} to {'< ' * (closing == ')')}{high}"


def _carried(attrs: Mapping[Any, Any], *names: str) -> dict[object, object]:
    sources = (attrs[name] for name in names if isinstance(attrs.get(name), Mapping))
    return {key: value for source in sources for key, value in source.items()}


def _texts(labels: Mapping[object, object]) -> dict[str, str]:
    """Keep the labels that say something: Stata gives "" for none, and SPSS None."""
    return {
        _key(name): text.strip()
        for name, text in labels.items()
        if isinstance(text, str) and text.strip()
    }


def _given(
    argument: str, given: object, kind: type, table: Table
) -> Mapping[object, object]:
    """Check an argument, and point out the entries that can never apply."""
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(
        isinstance(entry, kind | None) for entry in given.values()
    ):
        example = "{'age': 'Age'}" if kind is str else "{'sex': {'F': 'Female'}}"
        raise DinaError(f"{argument} must be a dict such as {example}.")
    idle = [
        name
        for name in map(str, given)
        if not any(
            candidate in table or candidate.split(".")[0] in table
            for candidate in {name, *_names(_tree(name))}
        )
    ]
    if idle:
        table.notes.warn(
            f"{argument} has {listing(idle)}, which names no column of the data. Correct "
            "the spelling, or leave it out."
        )
    return given
