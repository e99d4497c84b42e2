"""Resolve the text of a formula against a table: which expression plays which part."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from dina.errors import DinaError, listing
from dina.formula.algebra import OPERATORS, Expansion, TermList
from dina.formula.expressions import Expression, Scope
from dina.formula.functions import arguments
from dina.formula.numeric import Function
from dina.formula.syntax import Parts, parse
from dina.formula.tree import LEVEL, Node, constant

#: The forms of the left side. Their signatures name the roles of their arguments.
_FORMS: dict[str, Function] = {
    "Surv": lambda time, time2=None, event=None, *, competing=None: None,
    "cbind": lambda successes, failures: None,
}
_R_NAMES = {"start": "time", "stop": "time2"}
_SPECIALS: dict[str, Function] = {
    "offset": lambda x: None,
    "strata": lambda x, *more: None,
}
#: How many operands of each operator are added to the terms.
_ADDING = {"+": 2, "-": 1, "+x": 1, "**": 1, "(": 1, "{": 1}
_SPLITS = re.compile(r"(?!.*[+:*~])([%#$]|.*\w[-/ %#$?&])")


@dataclass(frozen=True, eq=False)
class Reading:
    """A formula whose names are all known. The `nuisance` terms include the modifiers.

    The `form` of the left side is "Surv", "cbind" or "". `left` has its parts by role:
    those given of "start", "time", "event" and "competing"; "successes" and "failures";
    or "outcome".
    """

    form: str
    left: dict[str, Expression]
    treatment: Expression
    modifiers: TermList
    nuisance: TermList
    offsets: list[Expression]
    strata: list[Expression]

    @property
    def outcome(self) -> list[Expression]:
        """List the parts of the left side, in the order of their roles."""
        return list(self.left.values())

    @property
    def factors(self) -> list[Expression]:
        """List the distinct factors of all the terms."""
        return list(dict.fromkeys(f for term in self.nuisance.terms for f in term))

    @property
    def not_covariates(self) -> list[tuple[str, Expression]]:
        """List the treatment and the outcome, but for the start, which is known at entry."""
        left = [
            ("outcome", part) for role, part in self.left.items() if role != "start"
        ]
        return [("treatment", self.treatment), *left]

    @property
    def right(self) -> list[str]:
        """List the columns that the right side uses."""
        parts = [self.treatment, *self.factors, *self.offsets, *self.strata]
        return list(dict.fromkeys(name for part in parts for name in part.columns))

    @property
    def measured(self) -> list[str]:
        """List the columns that only the outcome and its exposure use."""
        others = self.treatment, *self.factors, *self.strata
        known = {name for part in others for name in part.columns}
        return [name for name in self.columns if name not in known]

    @property
    def columns(self) -> list[str]:
        """List the columns that the formula uses."""
        left = [name for part in self.outcome for name in part.columns]
        return list(dict.fromkeys(left + self.right))


def read(parts: Parts, scope: Scope, taken: Collection[str]) -> Reading:
    """Resolve the parts. `taken` are the columns that other arguments name."""
    _check_backticks(parts, scope)
    outcome, arm, *sides = [*map(parse, parts), constant(1), constant(1)][:4]
    (form, left), treatment = _left(outcome, scope), _treatment(arm, scope)
    # These come first, since "." leaves their columns out.
    specials = {id(node): node for node in _added(sides) if node.called in _SPECIALS}
    offsets, strata = (_special(name, specials.values(), scope) for name in _SPECIALS)
    roles = (*left.values(), treatment, *offsets, *strata)
    used = {*taken, *(name for expression in roles for name in expression.columns)}
    known: dict[tuple[bool, str], Expression] = {}

    def factors(node: Node) -> list[Expression]:
        inner = node.args[0] if node.op == "{" else node
        expressions = [] if id(inner) in specials else _factors(node, scope, used)
        # Every mention of a factor is the same object, which learns once.
        return [
            known.setdefault((expression.is_column, expression.label), expression)
            for expression in expressions
        ]

    modifiers, nuisance = (Expansion(side, factors).result for side in sides)
    if not (modifiers.terms or modifiers.intercept):
        raise DinaError("There is no effect modifier. For a constant effect write 1.")
    joined = {frozenset(term): term for term in nuisance.terms + modifiers.terms}
    terms = TermList(tuple(sorted(joined.values(), key=len)), True, modifiers)
    reading = Reading(form, left, treatment, modifiers, terms, offsets, strata)
    _check_roles(reading)
    return reading


def _added(trees: list[Node]) -> Iterator[Node]:
    """List what is added on its own: neither removed, nor part of an interaction."""
    waiting = trees[::-1]
    while waiting:
        yield (node := waiting.pop())
        waiting += node.args[: _ADDING.get(node.op, 0)][::-1]


def _special(name: str, calls: Collection[Node], scope: Scope) -> list[Expression]:
    calls = [n._replace(op=name, args=n.args[1:]) for n in calls if n.called == name]
    args = [arg for call in calls for arg in arguments(call, _SPECIALS[name]).args]
    return list(
        {
            expression.label: expression for expression in map(scope.expression, args)
        }.values()
    )


def _factors(node: Node, scope: Scope, used: Collection[str]) -> list[Expression]:
    if node.op in LEVEL:
        _refuse_random_effect(node)
        raise node.error("Among terms, put a comparison or arithmetic inside I().")
    if (node.op, node.value) == ("name", "."):
        return [Expression.column(n) for n in scope.table.names if n not in used]
    return [scope.expression(node)]


def _left(node: Node, scope: Scope) -> tuple[str, dict[str, Expression]]:
    if (form := node.called) not in _FORMS:
        return "", {"outcome": scope.expression(node)}
    args = tuple(
        arg._replace(value=_R_NAMES.get(arg.value, arg.value)) if arg.op == "=" else arg
        for arg in node.args[1:]
    )
    if form == "Surv" and any((arg.op, arg.value) == ("=", "type") for arg in args):
        raise node.error(
            "A 'type' is not supported: times are right-censored, never left- or "
            "interval-censored. Write Surv(time, event), or for delayed entry "
            "Surv(start, stop, event)."
        )
    given = arguments(node._replace(op=form, args=args), _FORMS[form]).arguments
    if form == "Surv":
        given = _survival_roles(node, given)
    return form, {role: scope.expression(arg) for role, arg in given.items()}


def _survival_roles(node: Node, given: dict[str, Node]) -> dict[str, Node]:
    """Tell Surv(time, event) from Surv(start, stop, event) by their number, as R does."""
    main = [arg for role, arg in given.items() if role != "competing"]
    named = {arg.value for arg in node.args if arg.op == "="}
    # In R, time2 is the event unless an event is given too.
    named_stop = named & {"start", "stop"} or named >= {"time2", "event"}
    if ("competing" in given and len(main) < 2) or (named_stop and len(main) < 3):
        raise node.error(
            "A part is missing. Write Surv(time, event) or Surv(start, stop, event), and "
            "after them any competing = other."
        )
    roles = ("start", "time", "event")[len(main) < 3 :]
    rest = {role: arg for role, arg in given.items() if role == "competing"}
    return dict(zip(roles, main, strict=False)) | rest


def _treatment(node: Node, scope: Scope) -> Expression:
    if node.op in (*OPERATORS, "-x") and node.op != "in":
        for group in (part for part in node.walk() if part.op == "("):
            _refuse_random_effect(group.args[0])
        raise node.error(
            "The treatment must be one column. Covariates go after a bar: 'outcome ~ treatment "
            "| modifiers : nuisance terms', with 1 as the modifiers for a constant effect. For "
            "a factorial trial, combine the treatments into the arms of one column, as in "
            "data['arm'] = data['a'].astype('string') + '/' + data['b'].astype('string'), and "
            "name the control arm in reference=."
        )
    return scope.expression(node)


def _refuse_random_effect(node: Node) -> None:
    if node.op == "or" and LEVEL.get(node.args[0].op) != LEVEL["=="]:
        raise node.error(
            "Random effects such as (1 | group) are not supported. For a person's repeated "
            "visits pass id='group', and for sites or other clusters cluster='group': the "
            "intervals then allow for them. Add the group to the nuisance terms, as in "
            "C(site), only if each group has several arms, as a site has and a person usually "
            "has not. A logical 'or' goes inside I()."
        )


def _check_backticks(parts: Parts, scope: Scope) -> None:
    """Refuse a bare name such as blood-pressure, which would be read as two."""
    source = parts[0][0].source
    bare = {t.start: t for p in parts for t in p if t.kind not in ("string", "column")}
    for name in (n for n in scope.table.names if n in source and _SPLITS.match(n)):
        for match in re.finditer(rf"(?<![\w.]){re.escape(name)}(?![\w.])", source):
            if token := bare.get(match.start()):
                raise token.error(f"The column {name!r} needs backticks: `{name}`.")


def _check_roles(reading: Reading) -> None:
    covariates = {name for factor in reading.factors for name in factor.columns}
    treatment = set(reading.treatment.columns)
    for role, expression in reading.not_covariates:
        # A baseline value may both define a change score and be adjusted for.
        if covariates.issuperset(expression.columns):
            raise DinaError(
                f"The {role} {listing(expression.columns)} is also among the covariates. "
                "Remove it from the terms after the bar; each modifier is crossed with "
                "the treatment already."
            )
        if role == "outcome" and treatment.issuperset(expression.columns):
            raise DinaError(
                f"{listing(expression.columns)} is both the outcome and the treatment. "
                "Use another column for one of them."
            )
    for expression in reading.strata:
        if treatment.issuperset(expression.columns):
            raise DinaError(
                f"The treatment {expression.label!r} is also in strata(), which leaves "
                "nothing to compare. Remove it there."
            )
