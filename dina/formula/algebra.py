"""R's algebra of terms, and which factors lose a column in which term."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, product
from typing import TypeAlias

from dina.errors import DinaError
from dina.formula import limits
from dina.formula.expressions import Expression
from dina.formula.tree import Node, label

#: The factors of one interaction, or the one factor of a main effect.
Term: TypeAlias = tuple[Expression, ...]
#: The factors of one product of columns, and whether each has lost a column.
Product: TypeAlias = dict[Expression, bool]
#: A term's factors, and one of them.
Place: TypeAlias = tuple[frozenset[Expression], Expression]
_Sum: TypeAlias = dict[frozenset[Expression], Term]

OPERATORS = ("+", "-", "*", "/", ":", "in", "**")
_TOO_MANY = (
    f"The formula expands to too many terms, past the limit of {limits.TERMS:,} design columns. "
    "Use fewer columns or interactions; the default learner adds products of its own."
)
_TOO_DEEP = f"An interaction is past the limit of {limits.INTERACTION_ORDER} factors."


@dataclass(frozen=True)
class TermList:
    """Terms, main effects first. Nuisance terms name the `modifiers` among them."""

    terms: tuple[Term, ...]
    intercept: bool
    modifiers: "TermList | None" = None


class Expansion:
    """Expands a tree. `factors` gives those that a leaf stands for: a dot has many."""

    def __init__(self, tree: Node, factors: Callable[[Node], list[Expression]]) -> None:
        self._factors, self._intercept, self._work = factors, True, 0
        self._numbers: list[bool] = []
        terms = sorted(self._expand(tree, adding=True).values(), key=len)
        self.result = TermList(tuple(terms), self._intercept)

    def _expand(self, node: Node, adding: bool) -> _Sum:
        # A long sum leans to the left, and is too deep for recursion.
        steps, seen = [], len(self._numbers)
        while node.op in OPERATORS:
            steps.append(node)
            node = node.args[0]
        terms = self._operand(node, adding)
        for step in reversed(steps):
            op, right = step.op, step.args[1]
            if op == "+" and right.op == "-x":
                op, right = "-", right.args[0]
            if op == "**":
                terms = self._power(step, terms)
                continue
            others = self._expand(right, adding != (op == "-"))
            if op == "-":
                for key in others:
                    terms.pop(key, None)
            elif op == "+":
                self._add(terms, others.values())
            else:
                ones = [adding and number for number in self._numbers[seen:]]
                _check_crossing(step, terms, others, ones)
                terms = self._cross(op, terms, others)
        return terms

    def _operand(self, node: Node, adding: bool) -> _Sum:
        if node.op in ("(", "+x", "-x"):
            terms = self._expand(node.args[0], adding != (node.op == "-x"))
            return {} if node.op == "-x" else terms
        if node.op == "value" and node.value in (0, 1):
            self._intercept = adding == bool(node.value)
            self._numbers.append(self._intercept)
            return {}
        return self._add({}, ((factor,) for factor in self._factors(node)))

    def _cross(self, op: str, left: _Sum, right: _Sum) -> _Sum:
        first, second = [*left.values()], [*right.values()]
        kept = {"*": first + second, "/": first}.get(op, [])
        if op in ("/", "in"):
            outer, second = (first, second) if op == "/" else (second, first)
            first = [tuple(dict.fromkeys(f for term in outer for f in term))]
        return self._add({}, chain(kept, (a + b for a in first for b in second)))

    def _power(self, node: Node, base: _Sum) -> _Sum:
        power, terms = node.args[1].bare.value, base
        # Brackets may hold a list of terms that happens to have one; x^2 is a slip.
        if node.args[0].op != "(" and node.args[0].value != "." and len(base) < 2:
            text = label(node.args[0])
            power = power if node.args[1].op == "value" else "power"
            raise node.error(
                f"In a formula a power crosses terms, so it does nothing to {text!r} alone. "
                f"For the arithmetic write I({text}^{power})."
            )
        if type(power) is not int or power < 1:
            raise node.error(
                "In a formula, ^ crosses terms, so its power must be a whole number from 1 "
                "up. Put arithmetic in I()."
            )
        for _ in range(min(power - 1, limits.INTERACTION_ORDER)):
            terms = self._cross(":", terms, base)
        return terms

    def _add(self, terms: _Sum, more: Iterable[Term]) -> _Sum:
        for term in more:
            self._work += 1
            term = terms.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
            if len(terms) > limits.TERMS or self._work > 100 * limits.TERMS:
                raise DinaError(_TOO_MANY)
            if len(term) > limits.INTERACTION_ORDER:
                raise DinaError(_TOO_DEEP)
        return terms


def _check_crossing(step: Node, left: _Sum, right: _Sum, numbers: list[bool]) -> None:
    """Refuse a 0 or a 1 as a factor. `numbers` tell whether each adds the intercept."""
    if not (left or right):
        return
    # R drops the 1 of (1 + x):z, and other packages do not.
    if (numbers and not (left and right)) or (step.op in (":", "in") and any(numbers)):
        raise step.error("Both sides of an interaction must be terms, without 1.")


def codings(
    terms: TermList, spanning: Collection[Expression], single: Collection[Place] = ()
) -> list[list[Product]]:
    """Code each term as products that add what the earlier terms do not span.

    `spanning` are the factors whose full coding spans the intercept. Those at the places
    `single` lose a column whatever is spanned.
    """
    spanned: set[frozenset[Expression]] = {frozenset()} if terms.intercept else set()
    plans = []
    for term in terms.terms:
        reduced = {f: True for f in term if (frozenset(term), f) in single}
        spans = {f for f in term if f in spanning and f not in reduced}
        # A term spans its margins: itself with and without each spanning factor.
        choices = product(*((f, None) if f in spans else (f,) for f in term))
        margins = (tuple(filter(None, choice)) for choice in choices)
        new = [margin for margin in margins if frozenset(margin) not in spanned]
        spanned.update(map(frozenset, new))
        if len(spanned) > limits.TERMS + 1:
            raise DinaError(_TOO_MANY)
        merged = _merged([{f: f in spans for f in margin} for margin in new])
        plans.append([coding | reduced for coding in merged])
    return plans


def without_margin(
    terms: TermList, factors: Collection[Expression], spanning: Collection[Expression]
) -> Iterator[Place]:
    """Find the g of ``x:z + x:g``, which R reduces as if x were a term."""
    places = [(i, f) for i, t in enumerate(terms.terms) for f in t if f in factors]
    # Without an intercept, R keeps all the levels of the first factor.
    for i, factor in places[not terms.intercept :]:
        rest = set(terms.terms[i]) - {factor}
        holders = [set(term) - rest for term in terms.terms[:i] if rest.issubset(term)]
        if rest and holders and all(holder.difference(spanning) for holder in holders):
            yield frozenset(terms.terms[i]), factor


def _merged(products: list[Product]) -> list[Product]:
    """Join a product and the same with one more, reduced, factor: that is then whole."""
    kept: list[Product] = []
    for new in sorted(products, key=len):
        for old in kept:
            if len(new) == len(old) + 1 and old.items() < new.items():
                (extra,) = new.keys() - old.keys()
                if new[extra]:
                    kept.remove(old)
                    kept = _merged([*kept, new | {extra: False}])
                    break
        else:
            kept.append(new)
    return kept
