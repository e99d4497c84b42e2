"""The reference arm and the event as the first release chose them.

Today's rules know more words, and do not take a mere sort for a choice. Where the two
disagree, the sign of the effect has changed under a working program, so it is warned.
These rules are frozen: new words belong in `treatment` and `variables`.
"""

import re

from dina.families.variables import Label, Variable

_CONTROLS = (
    *("placebo", "control", "controls", "ctrl", "sham", "untreated", "no treatment"),
    *("not treated", "unexposed", "usual care", "standard care", "standard of care"),
    *("standard", "observation", "obs", "none", "no", "false"),
)
_NO_AND_YES = (
    *(("no", "yes"), ("n", "y"), ("false", "true"), ("f", "t"), ("0", "1")),
    *(("alive", "dead"), ("alive", "died"), ("censored", "event")),
    *(("censored", "dead"), ("no event", "event")),
)


def reference(treatment: Variable) -> Label:
    """Give the first level listed, or else a control, or else the first in a sort."""
    if treatment.listed:
        return treatment.listed[0]
    words = _words(treatment)
    control = next((word for word in _CONTROLS if word in words), None)
    return (treatment.levels or ())[0] if control is None else words[control]


def event(outcome: Variable) -> Label | None:
    """Give the "yes" of two labels, or else the second level listed."""
    words = _words(outcome)
    for no, yes in _NO_AND_YES:
        if words.keys() == {no, yes}:
            return words[yes]
    return outcome.listed[1] if outcome.listed else None


def _words(variable: Variable) -> dict[str, Label]:
    return {
        re.sub(r"^\d+[\s_.:=)-]+(?=[^\W\d])", "", str(level)).casefold(): level
        for level in reversed(variable.levels or ())
    }
