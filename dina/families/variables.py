"""One cleaned column, free of pandas: what the formula hands to a family."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dina.errors import DinaError, as_code, count, listing
from dina.numerics.arrays import Floats

Label: TypeAlias = str | int | float | bool

#: What other programs write for a missing value.
MARKERS = frozenset({".", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "<na>"})
_UNKNOWN = re.compile(
    r"unknown|unk|u|missing|refused|don.?t know|not (known|recorded|done|assessed)"
    r"|lost( to follow.?up)?"
)
_NO = {"no", "n", "false", "f", "0", "absent", "negative", "neg", "none", "censored"}
_NO |= {"alive", "living", "survived", "survivor", "no event"}
_YES = {"yes", "y", "true", "t", "1", "present", "positive", "pos", "event"}
_YES |= {"dead", "died", "death", "deceased"}


def plain_word(label: Label) -> str:
    """Strip a label of its case and of a code in front, as in ``0_Placebo``."""
    word = re.sub(r"^\d+[\s_.:=)-]+(?=[^\W\d])", "", str(label))
    return word.casefold().replace("_", " ")


def negates(word: str, other: str) -> bool:
    """Tell whether one plain word denies another, as "no stroke" does "stroke"."""
    denial = re.fullmatch(
        rf"(no|not|non|un|never|without)[ -]?{re.escape(other)}", word
    )
    return denial is not None


def event_by_words(levels: Sequence[Label]) -> int | None:
    """Find which of two labels names an event, where their words say so."""
    if len(levels) != 2:
        return None
    words = [plain_word(level) for level in levels]
    for place, (yes, no) in enumerate((words, words[::-1])):
        if no == "censored" and not (yes in _NO or _is_unknown(yes)):
            return place
        if no in _NO and (yes in _YES or re.fullmatch(r"(?!no)\w+ death|died .*", yes)):
            return place
        # "Alive" is no event, though "not alive" denies it.
        if negates(no, yes) and yes not in _NO:
            return place
    return None


def _is_unknown(word: str) -> bool:
    return word in MARKERS or _UNKNOWN.fullmatch(word) is not None


def missing_codes(seen: Sequence[Label]) -> list[Label]:
    """Pick the values that seem to stand for a missing one, beside two real values."""
    if len(seen) > 10:
        return []
    codes = [
        value
        for value, word in zip(seen, map(plain_word, seen), strict=True)
        if re.fullmatch(r"-\d+|[789]|9+[6-9]|7{2,}|8{2,}", word) or _is_unknown(word)
    ]
    return codes if len(seen) - len(codes) == 2 else []


@dataclass(frozen=True, eq=False)
class Variable:
    """Numbers, or codes into `levels`.

    Attributes
    ----------
    declared
        The user gave the order of the levels, as a Categorical does.
    listed
        The levels in the order of a Categorical or an Arrow dictionary, chosen or not.
    """

    name: str
    values: NDArray[Any]
    levels: tuple[Label, ...] | None = None
    declared: bool = False
    listed: tuple[Label, ...] = ()

    def numbers(self, role: str, remedy: str = "Convert it to numbers.") -> Floats:
        """Give the values, which must be numbers."""
        if self.levels is not None:
            raise DinaError(
                f"The {role} {self.name!r} must be numeric, but it holds the labels "
                f"{listing(self.levels)}. {remedy}"
            )
        return self.values.astype(float, copy=False)

    def non_negative(self, role: str) -> Floats:
        """Give the values, which must be numbers from zero up."""
        values = self.numbers(role)
        if values.min() < 0:
            # To drop the rows whose outcome is low would bias the effect.
            remedy = (
                'If negative values are real, use family="gaussian"; if they are codes '
                "for no value, set them to missing."
                if role == "outcome"
                else "Correct those rows, or set them to missing if the value is unknown."
            )
            raise DinaError(
                f"The {role} {self.name!r} is negative in "
                f"{count((values < 0).sum(), 'row')} (down to {values.min():g}), but "
                f"must be zero or more. {remedy}"
            )
        return values

    def binary(self, role: str) -> tuple[Floats, Label]:
        """Give zeros and ones, and the value that counts as one."""
        if self.levels is None:
            values = self.numbers(role)
            if ((values == 0) | (values == 1)).all():
                return values, True if self.values.dtype == bool else 1
            seen: list[Label] = [
                int(v) if v.is_integer() else v for v in np.unique(values).tolist()
            ]
        else:
            seen = list(self.levels)
            if (event := self.event()) is not None:
                return (self.values == event).astype(float), seen[event]
            if len(seen) == 1 and (word := plain_word(seen[0])) in _NO | _YES:
                same = np.full(len(self.values), float(word in _YES))
                return same, seen[0] if word in _YES else "an event"
        raise DinaError(
            f"The {role} {self.name!r} must be binary (0/1, False/True or no/yes), but "
            f"it holds {listing(seen)}. {_to_binary(as_code(self.name), seen, role)}"
        )

    def event(self) -> int | None:
        """Find which of two levels is the event, by their order or their words."""
        if self.levels is None or len(self.levels) != 2:
            return None
        named = event_by_words(self.levels)
        # Tables often list "yes" or "dead" first, and do not mean it for a reference.
        plain = {"yes", "y", "true", "t", "1", "dead", "died", "event"}
        first, second = map(plain_word, self.levels)
        if named == 0 and (first in plain or second == "censored"):
            return 0
        return 1 if self.declared else named


def _to_binary(name: str, seen: list[Label], role: str) -> str:
    """Advise on a column that is not binary, by what it seems to be."""
    if codes := missing_codes(seen):
        return (
            f"If {listing(codes)} marks a value that is not known, set it to missing "
            "(NaN) first: a comparison would count those rows as having no event."
        )
    choices = " or ".join(f"{name} == {value!r}" for value in seen[-3:] if value != 0)
    if len(seen) <= 2 and not any(isinstance(value, float) for value in seen):
        return f"Say which value is the event, as in {choices}."
    numbers = [value for value in seen if not isinstance(value, str)]
    fractions = any(isinstance(value, float) for value in numbers)
    if role != "outcome":
        if fractions or len(seen) > 10:
            return "The time comes first and the event second: Surv(time, event)."
        return (
            f"Say which value is the event, as in {choices}. The other rows are then "
            "censored. If some had an event of another cause, mark them too, or risks "
            "come out too high: Surv(time, event, competing = other)."
        )
    if len(numbers) < len(seen):
        return (
            f"Name the labels that count as the event, as in {name} %in% c(...). If they "
            'have an order, family="ordinal" uses them all.'
        )
    if fractions and numbers[0] >= 0 and numbers[-1] <= 1:
        return (
            "For a proportion, give the counts behind it: cbind(successes, failures). "
            'If there are none, use family="quasibinomial".'
        )
    if fractions or numbers[0] < 0:
        return (
            'For a measurement use family="gaussian"; for a percentage, give the counts '
            "behind it as cbind(successes, failures)."
        )
    return (
        'For a count use family="poisson", or cbind(successes, failures) if it is out of '
        'a number of trials. For grades use family="ordinal", or cut them at the grade '
        f"that matters, as in {name} >= {numbers[len(numbers) // 2]}."
    )
