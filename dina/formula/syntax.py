"""Split ``outcome ~ treatment | modifiers : nuisance terms`` into its parts."""

from dataclasses import dataclass
from itertools import pairwise

from dina import limits
from dina.errors import DinaError

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_SHAPE = "Write it as 'outcome ~ treatment | modifiers : nuisance terms'."


@dataclass(frozen=True)
class Parts:
    """The text of each part; one that was left out is None."""

    outcome: str
    treatment: str
    modifiers: str | None = None
    nuisance: str | None = None


def top_level(text: str) -> list[bool]:
    """Mark the characters outside all brackets, quotes and backticks."""
    outside: list[bool] = []
    opened: list[str] = []
    quote, escaped = "", False
    for char in text:
        outside.append(not (opened or quote or char in "([{'\"`"))
        if quote:
            quote = "" if char == quote and not escaped else quote
            escaped = char == "\\" and quote != "`" and not escaped
        elif char in "'\"`":
            quote = char
        elif char in _CLOSERS:
            opened.append(char)
            if len(opened) > limits.NESTING:
                raise DinaError(
                    f"The formula nests brackets past the limit of {limits.NESTING}. "
                    "Compute the term as a column of the data."
                )
        elif char in ")]}" and (not opened or _CLOSERS[opened.pop()] != char):
            raise DinaError(
                f"The formula has an unmatched bracket {char!r}. Remove it."
            )
    if quote or opened:
        kind, mark = ("quote", quote) if quote else ("bracket", opened[-1])
        raise DinaError(f"The formula opens a {kind} {mark!r} but never closes it.")
    return outside


def split(formula: object) -> Parts:
    """Split a formula, or say why it cannot be read in only one way."""
    if not isinstance(formula, str):
        raise DinaError(
            f"The formula must be a string, not a {type(formula).__name__}; it comes "
            f"before the data. {_SHAPE}"
        )
    if len(formula) > limits.FORMULA_LENGTH:
        raise DinaError(
            f"The formula is too long: {len(formula):,} characters, past the limit of "
            f"{limits.FORMULA_LENGTH:,}. A '.' stands for all the other columns."
        )
    outside = top_level(formula)
    tildes, bars, colons = (
        [i for i, char in enumerate(formula) if char == mark and outside[i]]
        for mark in "~|:"
    )
    if len(tildes) != 1 or (bars and bars[0] < tildes[0]):
        raise DinaError(f"The formula needs exactly one '~', before any '|'. {_SHAPE}")
    if any(formula.startswith("::", i) for i in colons):
        raise DinaError(
            "The formula has '::'. Leave out R's package prefixes: write ns(x, 3) for "
            "splines::ns(x, 3)."
        )
    if len(bars) > 2:
        raise DinaError(f"The formula has {len(bars)} bars, but may have two. {_SHAPE}")
    cuts = tildes + bars
    if len(bars) == 1:
        cuts += _separator(formula, [i for i in colons if i > bars[0]])
    edges = [-1, *cuts, len(formula)]
    parts = [formula[start + 1 : end].strip() for start, end in pairwise(edges)]
    names = ("outcome", "treatment", "effect modifiers", "nuisance terms")
    for name, part in zip(names, parts, strict=False):
        if not part:
            raise DinaError(
                f"The formula's part for the {name} is empty. {_SHAPE} For a constant "
                "effect the modifiers are 1."
            )
    return Parts(*parts)


def _separator(formula: str, colons: list[int]) -> list[int]:
    """Find the colon that ends the modifiers, in a formula with one bar."""
    padded = formula + " "
    spaced = [i for i in colons if padded[i - 1].isspace() and padded[i + 1].isspace()]
    if len(spaced) == 1 or not colons:
        return spaced
    cut = (spaced or colons)[-1]
    before, after = formula[:cut].strip(), formula[cut + 1 :].strip()
    head, _, modifiers = before.partition("|")
    mark = "|" if spaced else ":"
    raise DinaError(
        "The formula is ambiguous: a colon may be an interaction, or the separator "
        f"before the nuisance terms. For the separator write '{before} {mark} {after}'; "
        f"for an interaction, '{head}| ({modifiers.strip()}:{after})'."
    )
