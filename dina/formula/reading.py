"""Resolve the text of a formula against a table: which expression plays which part."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from dina.errors import DinaError, listing
from dina.formula.algebra import Side, TermList
from dina.formula.expressions import Expression, Scope
from dina.formula.syntax import Parts, top_level


@dataclass(frozen=True, eq=False)
class Reading:
    """A formula whose names are all known.

    Attributes
    ----------
    form
        "Surv", "cbind", or "" for a plain outcome.
    nuisance
        The nuisance terms, the modifiers among them.
    """

    form: str
    outcome: list[Expression]
    treatment: Expression
    modifiers: TermList
    nuisance: TermList
    offsets: list[Expression]
    strata: list[Expression]

    @property
    def factors(self) -> list[Expression]:
        """List the distinct factors of all the terms."""
        return list(dict.fromkeys(f for term in self.nuisance.terms for f in term))

    @property
    def columns(self) -> list[str]:
        """List the columns that the formula uses."""
        parts = [
            *self.outcome,
            self.treatment,
            *self.factors,
            *self.offsets,
            *self.strata,
        ]
        return list(dict.fromkeys(name for part in parts for name in part.columns))


def read(parts: Parts, scope: Scope, taken: Collection[str]) -> Reading:
    """Resolve the parts. `taken` are the columns that other arguments name."""
    _check_backticks(parts, scope)
    form, outcome = _outcome(scope.parse(parts.outcome, ("Surv", "cbind")))
    treatment = _treatment(parts, scope)
    factors: dict[str, Expression] = {}
    sides = [
        Side(text or "1", scope, factors) for text in (parts.modifiers, parts.nuisance)
    ]
    offsets = list({one.label: one for side in sides for one in side.offsets}.values())
    strata = [one for side in sides for one in side.strata]
    used = {
        *taken,
        *(n for e in (*outcome, treatment, *offsets, *strata) for n in e.columns),
    }
    others = [name for name in scope.table.names if name not in used]
    modifiers, nuisance = (side.expand(others) for side in sides)
    if not (modifiers.terms or modifiers.intercept):
        raise DinaError(
            "The formula leaves no effect modifier. For a constant effect write 1."
        )
    joined = {frozenset(term): term for term in nuisance.terms + modifiers.terms}
    terms = TermList(tuple(sorted(joined.values(), key=len)), intercept=True)
    reading = Reading(form, outcome, treatment, modifiers, terms, offsets, strata)
    _check_roles(reading)
    return reading


def _outcome(expression: Expression) -> tuple[str, list[Expression]]:
    form, args, named = expression.call()
    if form == "Surv":
        args += [
            named.pop(name) for name in ("time", "time2", "event") if name in named
        ]
        if len(args) > 2 or named:
            raise DinaError(
                f"{expression.label} is not supported: only right-censored times are, "
                "without start-stop intervals or a type. Write Surv(time, event)."
            )
    elif form != "cbind":
        return "", [expression]
    elif len(args) != 2 or named:
        raise DinaError(
            f"{expression.label} is malformed. Write cbind(successes, failures)."
        )
    if not all(arg.columns for arg in args):
        raise DinaError(
            f"Each argument of {expression.label} must use a column of the data."
        )
    return form, args


def _treatment(parts: Parts, scope: Scope) -> Expression:
    text = parts.treatment
    if any(
        top and char in "+-*/:^"
        for char, top in zip(text, top_level(text), strict=True)
    ):
        raise DinaError(
            f"The treatment must be one column, but the formula has {text!r}. Covariates "
            f"go after a bar: '{parts.outcome} ~ treatment | modifiers : nuisance "
            "terms', with 1 as the modifiers for a constant effect."
        )
    return scope.parse(text)


def _check_backticks(parts: Parts, scope: Scope) -> None:
    """Refuse a bare name such as blood-pressure, which would be read as two."""
    text = " ~ ".join(part for part in vars(parts).values() if part)
    bare = re.sub(r"""`[^`]*`|"[^"]*"|'[^']*'""", "`", text)
    for name in scope.table.names:
        splits = re.search(r"\w[-/ %#$?&]|^[%#$]", name) and not re.search(
            r"[+:*~]", name
        )
        if splits and re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.])", bare):
            raise DinaError(
                f"The column name {name!r} has spaces or punctuation, so in a formula it "
                f"goes in backticks: `{name}`."
            )


def _check_roles(reading: Reading) -> None:
    covariates = {name for factor in reading.factors for name in factor.columns}
    treatment = set(reading.treatment.columns)
    roles = [
        ("treatment", reading.treatment),
        *(("outcome", e) for e in reading.outcome),
    ]
    for role, expression in roles:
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
