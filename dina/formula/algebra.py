"""Expand a sum of terms, with formulaic's algebra of ``+ - * : / ^``.

formulaic sees only placeholders, so no column name can confuse it.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import comb
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from dina import limits
from dina.errors import DinaError
from dina.formula.expressions import NAME, Expression, Scope

#: The factors of one interaction, or the one factor of a main effect.
Term: TypeAlias = tuple[Expression, ...]

_START = re.compile(rf"{NAME}|`[^`]*`|(?=\{{)")
_OPERATOR = re.compile(r"\s+|%in%|\*\*|[-+*/:^()]")
_SPECIALS = ("offset", "strata")


@dataclass(frozen=True)
class TermList:
    """The terms of one part of the formula, in formulaic's order."""

    terms: tuple[Term, ...]
    intercept: bool


class Side:
    """One part of the formula, read as far as its factors.

    Attributes
    ----------
    offsets, strata
        The arguments of ``offset()`` and of ``strata()``.
    """

    def __init__(self, text: str, scope: Scope, factors: dict[str, Expression]) -> None:
        self.text, self._factors = text, factors
        self.offsets: list[Expression] = []
        self.strata: list[Expression] = []
        self._tokens: list[str | Expression] = []
        self._specials: list[Expression] = []
        for token in _tokenise(text):
            if _OPERATOR.fullmatch(token) or token == "." or token.isdecimal():
                self._tokens.append(token)
                continue
            inner = token[1:-1] if token.startswith("{") else token
            expression = scope.parse(inner, _SPECIALS)
            self._tokens.append(self._intern(expression))
            name, args, named = expression.call()
            if name in _SPECIALS:
                if named or (name == "offset" and len(args) != 1):
                    raise DinaError(f"{token} is malformed. Write {name}(column).")
                (self.offsets if name == "offset" else self.strata).extend(args)
                self._specials.append(self._intern(expression))
        _refuse_bare_powers(self._tokens)

    def expand(self, others: Sequence[str]) -> TermList:
        """Expand the terms, with `others` as the columns that ``.`` stands for."""
        from formulaic import Formula

        dot = []
        if "." in self._tokens:
            _check_size(len(others))
            dot = [self._intern(Expression.column(name)) for name in others]
        factors = list(self._factors.values())
        place: dict[str | Expression, str] = {
            factor: f"f{i}" for i, factor in enumerate(factors)
        }
        place["."] = f"({' + '.join(place[one] for one in dot) or 1})"
        text = " ".join(
            place[one] if one in place else str(one) for one in self._tokens
        )
        try:
            _check_size(_bound(text))
            parsed: Any = Formula(text)
            terms = [[str(factor) for factor in term.factors] for term in parsed]
        except DinaError:
            raise
        except Exception:
            raise self._malformed() from None
        intercept = ["1"] in terms
        if any(
            not name.startswith("f") for term in terms if term != ["1"] for name in term
        ):
            raise self._malformed()
        found = [
            tuple(factors[int(n[1:])] for n in term) for term in terms if term != ["1"]
        ]
        self._check(found)
        kept = tuple(term for term in found if term[0] not in self._specials)
        return TermList(kept, intercept)

    def _intern(self, expression: Expression) -> Expression:
        """Make every mention of a factor the same object, with one state."""
        return self._factors.setdefault(
            f"{expression.code}{expression.columns}", expression
        )

    def _check(self, terms: list[Term]) -> None:
        _check_size(len(terms))
        for special in self._specials:
            if [term for term in terms if special in term] != [(special,)]:
                raise DinaError(
                    f"{special.label} must be added on its own, not removed or used in "
                    "an interaction."
                )
        if max(map(len, terms), default=0) > limits.INTERACTION_ORDER:
            raise DinaError(
                "An interaction in the formula is past the limit of "
                f"{limits.INTERACTION_ORDER} factors. Use fewer."
            )

    def _malformed(self) -> DinaError:
        return DinaError(
            f"The terms {self.text[:200]!r} of the formula are malformed. Join terms "
            "with + - * or :, put arithmetic inside I(), and put a name with spaces or "
            "punctuation in backticks."
        )


def _tokenise(text: str) -> list[str]:
    """Cut the text into operators and whole factors, calls and all."""
    tokens, position = [], 0
    while position < len(text):
        if match := _OPERATOR.match(text, position):
            end = match.end()
        elif match := _START.match(text, position):
            end = _factor_end(text, match.end())
        else:
            raise DinaError(
                f"The formula has an unexpected {text[position]!r} in {text[:200]!r}. "
                "Put a comparison or arithmetic inside I(), and a name with punctuation "
                "in backticks."
            )
        if token := text[position:end].strip():
            tokens.append(token)
        position = end
    return tokens


def _refuse_bare_powers(tokens: list[str | Expression]) -> None:
    """Refuse ``x^2``, which the algebra of terms would take for ``x`` in silence."""
    for token, after in pairwise(tokens):
        if isinstance(token, Expression) and after in ("^", "**"):
            raise DinaError(
                f"In a formula a power crosses terms, so it does nothing to {token.label!r} "
                f"alone. For its square write I({token.label}^2)."
            )


def _factor_end(text: str, position: int) -> int:
    """Run on through the calls, subscripts and methods that follow a name."""
    while match := re.compile(rf"\s*[(\[{{]|\.{NAME}").match(text, position):
        position = match.end()
        if text[position - 1] in "([{":
            position = _closing(text, position - 1)
    return position


def _closing(text: str, start: int) -> int:
    """Find the end of the bracket that opens at `start`."""
    depth = 0
    for match in re.compile(
        r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`[^`]*`|[][(){}]"""
    ).finditer(text, start):
        depth += (match[0] in "([{") - (match[0] in ")]}")
        if depth == 0:
            return match.end()
    return len(text)


def _bound(text: str) -> int:
    """Bound the number of terms without expanding them, which can take for ever."""
    from formulaic.parser import DefaultFormulaParser

    nodes: list[Any] = [DefaultFormulaParser(include_intercept=False).get_ast(text)]
    for node in nodes:
        nodes.extend(getattr(node, "args", ()))
    sizes: dict[int, int] = {}
    for node in reversed(nodes):
        args = [sizes[id(arg)] for arg in getattr(node, "args", ())]
        symbol = node.operator.symbol if args else ""
        if symbol in (":", "*"):
            size = args[0] * args[1] + (sum(args) if symbol == "*" else 0)
        elif symbol in ("^", "**"):
            power = min(int(node.args[1].token), 10**6)
            # formulaic lists every ordered choice before it merges them.
            work = max(args[0], 2) ** min(power, 64) // 100
            size = max(
                sum(comb(args[0], k) for k in range(1, min(power, 64) + 1)), work
            )
        else:
            size = args[0] if symbol == "-" else max(sum(args), 1)
        _check_size(size - 1)
        sizes[id(node)] = size
    return sizes[id(nodes[0])] - 1


def _check_size(terms: int) -> None:
    if terms > limits.TERMS:
        raise DinaError(
            f"The formula expands to too many terms, past the limit of {limits.TERMS:,} "
            "design columns. Use fewer columns or interactions; the default learner "
            "adds products of its own."
        )


def codings(
    terms: TermList, spanning: Collection[Expression]
) -> list[list[list[tuple[Expression, bool]]]]:
    """Say which factors lose a column, so that no term repeats an earlier one.

    Each term comes back as one or more products of ``(factor, reduced)``. `spanning`
    are the factors whose full coding spans the intercept. formulaic decides, on a
    stand-in table of two rows.
    """
    if not any(factor in spanning for term in terms.terms for factor in term):
        return [[[(factor, False) for factor in term]] for term in terms.terms]
    from formulaic import Formula

    factors = list(dict.fromkeys(factor for term in terms.terms for factor in term))
    place = {factor: f"f{i}" for i, factor in enumerate(factors)}
    stand_in = pd.DataFrame(
        {
            name: pd.Categorical([0, 1]) if factor in spanning else np.arange(2.0)
            for factor, name in place.items()
        }
    )
    written = ["1"] * terms.intercept + [
        ":".join(map(place.__getitem__, t)) for t in terms.terms
    ]
    formula: Any = Formula(written, _ordering="none")
    structure = formula.get_model_matrix(
        stand_in, output="numpy", context={}
    ).model_spec.structure
    return [
        [
            [
                (factors[int(one.factor.expr[1:])], one.reduced)
                for one in product.factors
            ]
            for product in entry.scoped_terms
        ]
        for entry in structure[terms.intercept :]
    ]
