"""Checks that a column of labels really is one."""

import re
from collections import defaultdict
from collections.abc import Sequence

from dina.errors import DinaError, Notes, listing
from dina.variables import Label

_NUMBER = re.compile(r"[-+−]?[$€£]?\s?(\d[\d,.' \u00a0]*|[.,]\d+)([eE][-+]?\d+)?\s?%?")
_CENSORED = re.compile(r"[<>≤≥]=?\s?[\d.,]+")
_DATE = re.compile(r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})([ T].*)?")
_MISSING = {".", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "<na>"}
_MOST_CODES = 10
_MOST_LEVELS = 100


def check_text(name: str, levels: Sequence[Label], *, declared: bool) -> None:
    """Refuse dates and numbers that were read as text."""
    text = [level for level in levels if isinstance(level, str)]
    if (
        not declared
        and text
        and 2 * sum(bool(_DATE.fullmatch(t)) for t in text) > len(text)
    ):
        raise date_error(name)
    numbers = [t for t in text if _NUMBER.fullmatch(t)]
    odd = [t for t in text if not _NUMBER.fullmatch(t)]
    if not numbers or len(numbers) < len(odd):
        return
    measured = len(numbers) > _MOST_CODES or not all(t.isdigit() for t in numbers)
    marked = any(t.casefold() in _MISSING or _CENSORED.fullmatch(t) for t in odd)
    if (measured or marked) and not (declared and len(text) <= 2 * _MOST_CODES):
        culprits = odd or [t for t in numbers if "," in t] or numbers
        raise DinaError(
            f"Column {name!r} looks like numbers read as text, because of values such as "
            f"{listing(culprits, 3)}. Convert it with pandas.to_numeric, or read the file "
            "with decimal= and na_values=. If the values are labels, make the column a "
            f"Categorical or write C({name})."
        )


def check_factor(
    name: str, levels: Sequence[Label], rows: int, notes: Notes, *, declared: bool
) -> None:
    """Refuse an identifier, and warn of labels that look like slips."""
    many = len(levels) > _MOST_LEVELS and (not declared or len(levels) > rows / 10)
    if many or len(levels) > max(20, rows / 3):
        raise DinaError(
            f"{name!r} has {len(levels):,} distinct levels in {rows:,} rows, so it looks "
            "like an identifier. Leave it out (as in '. - id'), merge its levels, or "
            "pass it as cluster=. A factor with ten rows to a level is taken if written "
            "in C()."
        )
    if variants := _case_variants(levels):
        notes.warn(
            f"{name!r} has labels that differ only by letter case ({listing(variants)}), "
            "and they are kept apart. Merge them, with .str.lower() for one, if they "
            "mean the same."
        )
    warn_of_markers(name, levels, notes)
    if not declared and len(levels) > 2 and all(str(t).isdigit() for t in levels):
        notes.warn(
            f"{name!r} holds numbers as text, and is read as a factor. Convert it with "
            f"pandas.to_numeric, or write C({name}) to confirm."
        )


def warn_of_markers(name: str, levels: Sequence[Label], notes: Notes) -> None:
    """Warn of levels that other programs write for a missing value."""
    if markers := [level for level in levels if str(level).casefold() in _MISSING]:
        notes.warn(
            f"In {name!r}, {listing(markers)} is kept as a level. If it marks a missing "
            "value, replace it by NaN."
        )


def refuse_case_variants(role: str, name: str, levels: Sequence[Label]) -> None:
    """Refuse labels that differ only by case, where a guess would change the answer."""
    if variants := _case_variants(levels):
        raise DinaError(
            f"The {role} {name!r} has labels that differ only by letter case: "
            f"{listing(variants)}. Merge them, with .str.lower() for one."
        )


def date_error(name: str) -> DinaError:
    """Build the error for a date or a duration where a number or label must be."""
    return DinaError(
        f"{name!r} holds dates or durations, which have no one scale. Convert it to a "
        "number, such as (date - date.min()).dt.days or date.dt.year, or leave it out."
    )


def _case_variants(levels: Sequence[Label]) -> list[Label]:
    groups = defaultdict(list)
    for level in levels:
        groups[str(level).casefold()].append(level)
    return [level for group in groups.values() if len(group) > 1 for level in group]
