"""Checks that a column which is read as a factor is meant to be one."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

import pandas as pd

from dina.errors import DinaError, Notes, as_code, listing
from dina.families.variables import MARKERS, Label

_NUMBER = re.compile(r"[-+−]?[$€£]?\s?(\d[\d,.' \u00a0]*|[.,]\d+)([eE][-+]?\d+)?\s?%?")
_CENSORED = re.compile(r"[<>≤≥]=?\s?[\d.,]+")
_DATE = re.compile(r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})([ T].*)?")
_MOST_CODES = 10
# A factor with more levels than this, for each row, names the rows.
_IDENTIFIER = 0.85


def are_sorted(levels: Sequence[Label]) -> bool:
    """Tell whether levels are in the order of a sort, by Python's rule or by R's."""
    given = list(levels)
    if len({isinstance(level, str) for level in given}) > 1:
        return False
    if given == sorted(given):
        return True
    return isinstance(given[0], str) and given == sorted(
        given, key=lambda level: str(level).casefold()
    )


def are_figures(levels: Sequence[Label]) -> bool:
    """Tell whether half of the levels or more are numbers or dates, as text or not."""
    text = map(str, levels)
    figures = sum(bool(_NUMBER.fullmatch(t) or _DATE.fullmatch(t)) for t in text)
    return 2 * figures >= len(levels)


def check_text(name: str, levels: Sequence[Label], *, declared: bool) -> None:
    """Refuse dates and numbers that were read as text."""
    text = [level for level in levels if isinstance(level, str)]
    if text and len(levels) - len(text) > max(_MOST_CODES, len(text)):
        raise DinaError(_partly_labelled(name, levels))
    if not declared and 2 * sum(bool(_DATE.fullmatch(t)) for t in text) > len(text):
        raise date_error(name)
    numbers = [t for t in text if _NUMBER.fullmatch(t)]
    odd = [t for t in text if not _NUMBER.fullmatch(t)]
    if not numbers or len(numbers) < len(odd):
        return
    whole = all(t.isdigit() for t in numbers)
    if whole and not odd and (declared or _are_padded(numbers)):
        return
    measured = len(numbers) > _MOST_CODES or not whole
    marked = any(t.casefold() in MARKERS or _CENSORED.fullmatch(t) for t in odd)
    if (measured or marked) and not (declared and len(text) <= 2 * _MOST_CODES):
        culprits = odd or [t for t in numbers if "," in t] or numbers
        raise DinaError(
            f"Column {name!r} looks like numbers read as text, because of values such as "
            f"{listing(culprits, 3)}. {_to_numbers(numbers, odd)} If the values are "
            f"labels, write C({as_code(name)})."
        )


def check_factor(
    name: str, levels: Sequence[Label], rows: int, notes: Notes, *, declared: bool
) -> None:
    """Refuse an identifier, and warn of labels that look like slips."""
    if len(levels) > max(2 * _MOST_CODES, _IDENTIFIER * rows):
        numbers = not any(isinstance(level, str) for level in levels)
        raise DinaError(
            f"{name!r} has {len(levels):,} distinct levels in {rows:,} rows, so it looks "
            "like an identifier. Leave it out, as in '. - id'; if some rows share a "
            "level, name it in cluster= instead."
            + (" If it is a measurement, use it as a column of floats." * numbers)
        )
    if variants := _case_variants(levels):
        notes.warn(
            f"{name!r} has labels that differ only by letter case ({listing(variants)}), "
            "and they are kept apart. Merge them, with .str.lower() for one, if they "
            "mean the same."
        )
    warn_of_markers(name, levels, notes)
    digits = all(isinstance(level, str) and level.isdigit() for level in levels)
    if not declared and len(levels) > 2 and digits and not _are_padded(levels):
        notes.warn(
            f"{name!r} holds numbers as text, and is read as a factor. Convert it with "
            f"pandas.to_numeric, or write C({as_code(name)}) to confirm."
        )


def warn_of_numbers(terms: Mapping[str, pd.Series], notes: Notes) -> None:
    """Warn of terms that are Categoricals only because Stata had labels for them."""
    for name, column in terms.items():
        if not isinstance(column.dtype, pd.CategoricalDtype):
            continue
        levels = column.cat.categories.tolist()
        text = sum(isinstance(level, str) for level in levels)
        most = max(2, text) if text else 2 * _MOST_CODES
        if len(levels) - text > most and (text or column.cat.ordered):
            notes.warn(_partly_labelled(name, levels))


def _partly_labelled(name: str, levels: Sequence[Label]) -> str:
    """Advise on a Categorical that is mostly numbers."""
    text = [level for level in levels if isinstance(level, str)]
    return (
        f"{name!r} is a Categorical of {len(levels) - len(text):,} numbers"
        f"{f' and the labels {listing(text, 3)}' if text else ''}, so each value would "
        "be a level of its own. For numbers, read the file with "
        "convert_categoricals=False, and set any codes for no answer to missing. For a "
        f"factor write C({as_code(name)})."
    )


def warn_of_markers(name: str, levels: Sequence[Label], notes: Notes) -> None:
    """Warn of levels that other programs write for a missing value."""
    if markers := [level for level in levels if str(level).casefold() in MARKERS]:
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
        f"{name!r} holds dates or durations, which have no single numeric scale. Make a column "
        "of numbers: date.dt.year, (date - start).dt.days with one fixed start, or duration / "
        "pandas.Timedelta(days=1). Text needs pandas.to_datetime with its format= first, and "
        f"periods .dt.start_time. For a level for each date write C({as_code(name)})."
    )


def _are_padded(levels: Sequence[Label]) -> bool:
    """Tell whether digits are codes of one width, such as 001 to 150."""
    text = [str(level) for level in levels]
    return len(set(map(len, text))) == 1 and any(re.match(r"0\d", t) for t in text)


def _to_numbers(numbers: list[str], odd: list[str]) -> str:
    """Say how to convert text without losing the rows that stand out."""
    if any(_CENSORED.fullmatch(t) for t in odd):
        return (
            "A value past a limit of detection is not missing: put a number in its place, "
            "such as the limit, and then convert the column with pandas.to_numeric."
        )
    if any("," in t for t in numbers):
        return (
            'Read the file with decimal="," if the commas are decimal marks, or with '
            'thousands="," if they group digits.'
        )
    return (
        "Remove any units or signs, replace what marks a missing value by NaN, and "
        "convert the column with pandas.to_numeric."
    )


def _case_variants(levels: Sequence[Label]) -> list[Label]:
    groups = defaultdict(list)
    for level in levels:
        groups[str(level).casefold()].append(level)
    return [level for group in groups.values() if len(group) > 1 for level in group]
