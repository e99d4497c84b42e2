"""Whether the coefficients of several fitted models mean the same."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from dina.analyses.model import EffectSpec
from dina.design.terms import Coded
from dina.errors import DinaError, listing
from dina.formula.tree import Node

_FIXED = (
    "Agree on fixed values, as in ns(age, knots = c(50, 65), Boundary.knots = c(20, 90)) or "
    "I((age - 60) / 10), and fit each study again."
)


def require_agreement(specs: Mapping[str, EffectSpec]) -> None:
    """Refuse the first study that differs from the first, with the cause and the remedy."""
    (name, first), *others = specs.items()
    for other, spec in others:
        for what, ours, theirs, remedy in _differences(first, spec):
            raise DinaError(
                f"{name!r} and {other!r} cannot be pooled: {what} is {ours} in the one and "
                f"{theirs} in the other. {remedy}"
            )


def _differences(a: EffectSpec, b: EffectSpec) -> Iterator[tuple[str, ...]]:
    """Yield what differs, its value in each, and the remedy."""
    if a.family != b.family:
        yield "the family", repr(a.family), repr(b.family), "Fit them with one family."
    if (a.estimand.effect, a.estimand.binary) != (b.estimand.effect, b.estimand.binary):
        remedy = "Give an offset, or a competing event, to all of them or to none."
        yield "the effect", f"a {a.estimand.effect}", f"a {b.estimand.effect}", remedy
    if _outcome(a) != _outcome(b):
        remedy = "If they mean the same, give the column one name and one coding in every study."
        yield (
            "the outcome or its event",
            *(repr(s.estimand.outcome) for s in (a, b)),
            remedy,
        )
    ours, theirs = a.estimand.categories, b.estimand.categories
    if [k for k in ours if k in theirs] != [k for k in theirs if k in ours] or (
        ours and not set(ours) & set(theirs)
    ):
        remedy = "Give the categories the same labels and order."
        yield "the order of the outcome", listing(ours), listing(theirs), remedy
    # Codes may agree while their labels are swapped.
    if a.arms[0] != b.arms[0] or a.arm_labels[0] in b.arm_labels[1:]:
        remedy = "Code the arms alike, and name one control arm in reference=."
        yield "the reference arm", repr(a.arm_labels[0]), repr(b.arm_labels[0]), remedy
    if not set(a.arms[1:]) & set(b.arms[1:]):
        remedy = "If they are one treatment, give it one label."
        yield "the active arm", listing(a.arms[1:]), listing(b.arms[1:]), remedy
    if _terms(a) != _terms(b):
        remedy = "A coefficient is conditional on the other modifiers, so write the same in all."
        yield (
            "the set of modifiers",
            *(listing(sorted(_terms(s))) for s in (a, b)),
            remedy,
        )
    codings = _codings(b)
    for key, coded in _codings(a).items():
        other, label = codings.get(key), coded.factor.label
        if other is None or (coded.levels is None) != (other.levels is None):
            remedy = (
                "Give the column one type in every study, or write C() for a factor."
            )
            yield f"the coding of {label}", listing(coded.names), "another", remedy
        elif _coding(coded) != _coding(other):
            remedy = f"Give it the same levels and reference level, as with relevel({label}, ...)."
            yield f"the coding of {label}", _coding(coded), _coding(other), remedy
        elif not _same(*(list(_learned(c.factor.tree)) for c in (coded, other))):
            values = (_numbers(_learned(c.factor.tree)) for c in (coded, other))
            yield (
                f"what {label} took from the data (knots, a centre or a scale)",
                *values,
                _FIXED,
            )


def _outcome(spec: EffectSpec) -> tuple[str, str]:
    name, event = spec.marked
    return name, "1" if event == "True" else event


def _terms(spec: EffectSpec) -> set[str]:
    terms = spec.modifiers.terms
    return {*terms.labels, *["1"] * terms.intercept}


def _codings(spec: EffectSpec) -> dict[tuple[str, int, str], Coded]:
    terms = spec.modifiers.terms
    return {
        (label, number, coded.factor.label): coded
        for label, term in zip(terms.labels, terms.products, strict=True)
        for number, product in enumerate(term)
        for coded in product
    }


def _coding(coded: Coded) -> str:
    """Say what a factor's columns mean. Indicators mean the same whatever other levels occur."""
    if coded.matrix is None or coded.levels is None:
        return f"{len(coded.names)} numeric columns"
    matrix = coded.matrix
    if np.isin(matrix, (0, 1)).all() and (matrix.sum(axis=1) == 1).all():
        reference = [
            str(k) for k, x in zip(coded.levels, matrix.T, strict=True) if not x.any()
        ]
        return (
            f"against the reference level {listing(reference)}"
            if reference
            else "by level"
        )
    levels = list(map(str, coded.levels))
    return f"by the contrasts {matrix.round(6).tolist()} of the levels {levels}"


def _learned(tree: Node) -> Iterator[float | str]:
    """Yield the constants of a fitted expression, but not its switches or a factor's levels."""
    if tree.op == "value":
        for value in np.ravel(np.array(tree.value, dtype=object)).tolist():
            if not isinstance(value, bool | np.bool_ | None):
                yield (
                    float(value)
                    if isinstance(value, int | float | np.number)
                    else str(value)
                )
    for argument in tree.args[: 1 if tree.op in ("C", "factor") else None]:
        yield from _learned(argument)


def _same(ours: list[float | str], theirs: list[float | str]) -> bool:
    return len(ours) == len(theirs) and all(
        a == b
        or (isinstance(a, float) and isinstance(b, float) and np.isclose(a, b, 1e-9, 0))
        for a, b in zip(ours, theirs, strict=True)
    )


def _numbers(values: Iterable[float | str]) -> str:
    return (
        ", ".join([f"{value:.6g}" for value in values if isinstance(value, float)][:8])
        or "text"
    )
