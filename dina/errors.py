"""The package's one error and one warning, and help in wording them."""

import difflib
import inspect
import math
import os
import re
import warnings
from collections import ChainMap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep
_MOST_QUOTED = 4


class DinaError(ValueError):
    """The error raised for input that cannot be fitted, or that is ambiguous.

    It is a ``ValueError``. Its message names the column or option, the cause and the remedy.
    """


class DinaWarning(UserWarning):
    """The warning given when a result was computed, but something about it needs checking."""


@dataclass
class Notes:
    """What was decided for the user, and what was warned of. Each is kept once."""

    lines: list[str] = field(default_factory=list)
    quiet: bool = False

    def add(self, text: str) -> None:
        """Keep a line for the summary."""
        if text not in self.lines:
            self.lines.append(text)

    def warn(self, text: str) -> None:
        """Keep a line for the summary, and raise it as a warning."""
        if text not in self.lines:
            self.lines.append(text)
            if not self.quiet:
                warn(text)


def user_frame() -> tuple[FrameType | None, int]:
    """Find the nearest frame outside the package, and its depth from the caller."""
    frame, depth = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    return frame, depth


def caller_names() -> Mapping[str, object]:
    """Give the variables that the user's own line can see."""
    frame, _ = user_frame()
    return ChainMap(dict(frame.f_locals), frame.f_globals) if frame else {}


def warn(text: str, category: type[Warning] = DinaWarning) -> None:
    """Warn, pointing at the user's own line."""
    warnings.warn(text, category, stacklevel=user_frame()[1])


def cause(message: str) -> str:
    """Give a message's first sentence, which says what happened. Any advice comes after it."""
    return re.split(r"(?<=\.) (?=[A-Z])", message)[0]


def quoted(value: object) -> str:
    """Quote an argument; what might hold participants' rows is named by its type."""
    items = [value]
    if isinstance(value, tuple | list | set) and len(value) <= _MOST_QUOTED:
        items = list(value)
    if all(map(_is_single, items)):
        return repr(value)
    return f"an object of type {type(value).__name__}"


def _is_single(value: object) -> bool:
    return isinstance(value, str | type) or not (
        hasattr(value, "__len__") or hasattr(value, "columns")
    )


def listing(items: Iterable[object], most: int = 6) -> str:
    """Quote the first few items, and count the rest."""
    texts = list(map(quoted, items))
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def enumeration(items: Iterable[str]) -> str:
    """Join items as a sentence does, with semicolons if some hold commas."""
    *others, last = texts = list(items)
    mark = "; " if any(", " in text for text in texts) else ", "
    return f"{mark.join(others)} and {last}" if others else last


def count(number: float, noun: str) -> str:
    """Put a number before a noun, in the plural where it needs one."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def as_code(name: str) -> str:
    """Write a column's name or an expression as advice can use it within a formula."""
    if re.fullmatch(r"[^\W\d][\w.]*(\(.*\))?|`[^`]*`", name):
        return name
    return f"({name})" if re.search(r"\w\(|[=<>`]| [-+*/] ", name) else f"`{name}`"


def unknown(
    kind: str, name: object, known: Iterable[object], *, closed: bool = False
) -> DinaError:
    """Build the error for a name that is not known, with the nearest that is.

    Among a `closed` set of choices a similar name often means something else, as
    "ratio" does beside "odds_ratio". So only a slip of the pen gets a guess there.
    """
    choices = {str(choice).casefold(): choice for choice in known}
    near = difflib.get_close_matches(
        str(name).casefold(), choices, n=1, cutoff=0.8 if closed else 0.6
    )
    text = f"Unknown {kind} {quoted(name)}."
    if near:
        text += f" Did you mean {choices[near[0]]!r}?"
    if choices and (closed or not near):
        text += f" Choose from {listing(choices.values(), 12)}."
    return DinaError(text)


def choose(kind: str, name: object, known: Iterable[str]) -> str:
    """Match a name, in any letter case, to one of the known ones."""
    known = list(known)
    if isinstance(name, str) and name.strip().casefold() in known:
        return name.strip().casefold()
    raise unknown(kind, name, known, closed=True)


def whole_number(name: str, value: object, least: int) -> int:
    """Check a count."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise DinaError(
            f"{name} must be a whole number, {least} or more, not {quoted(value)}."
        )
    return int(value)


def check_within(
    name: str, value: object, low: float, high: float, meaning: str
) -> float:
    """Refuse a number that is not strictly between its bounds."""
    if (
        isinstance(value, Real)
        and not isinstance(value, bool)
        and low < float(value) < high
    ):
        return float(value)
    bounds = [
        f"{word} {end:g}"
        for word, end in (("above", low), ("below", high))
        if math.isfinite(end)
    ]
    raise DinaError(
        f"{name} is {meaning}, so it must be a "
        f"number{' ' * bool(bounds)}{' and '.join(bounds)}; got {quoted(value)}."
    )
