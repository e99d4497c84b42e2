"""One cleaned column, free of pandas: what the formula hands to a family."""

import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dina.arrays import Floats
from dina.errors import DinaError, count, listing

Label: TypeAlias = str | int | float | bool

_NO_AND_YES = [
    ("no", "yes"),
    ("n", "y"),
    ("false", "true"),
    ("f", "t"),
    ("0", "1"),
    ("alive", "dead"),
    ("alive", "died"),
    ("censored", "event"),
    ("censored", "dead"),
    ("no event", "event"),
]


def plain_word(label: Label) -> str:
    """Strip a label of its case and of a code in front, as in ``0_Placebo``."""
    return re.sub(r"^\d+[\s_.:=)-]+(?=[^\W\d])", "", str(label)).casefold()


@dataclass(frozen=True, eq=False)
class Variable:
    """Numbers, or codes into `levels`.

    Attributes
    ----------
    declared
        The user gave the order of the levels, as a Categorical does.
    """

    name: str
    values: NDArray[Any]
    levels: tuple[Label, ...] | None = None
    declared: bool = False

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
            raise DinaError(
                f"The {role} {self.name!r} is negative in "
                f"{count((values < 0).sum(), 'row')} (down to {values.min():g}), but "
                "must be zero or more. Correct those rows, or set them to missing."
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
            words = [plain_word(level) for level in seen]
            for no, yes in _NO_AND_YES:
                if set(words) <= {no, yes} and len(set(words)) == len(words):
                    is_event = np.array([word == yes for word in words], dtype=float)
                    event = seen[words.index(yes)] if yes in words else yes
                    return is_event[self.values], event
            if self.declared and len(seen) == 2:
                return self.values.astype(float), seen[1]
        raise DinaError(
            f"The {role} {self.name!r} must be binary (0/1, False/True, no/yes, or a "
            f"Categorical with two levels), but it holds {listing(seen)}. Say which "
            f"value is the event, as in {self.name} == {seen[-1]!r}."
        )
