"""The arms, and which of them is the reference."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dina.constants import MOST_DOSES
from dina.design import earlier, labels
from dina.design.codes import is_no_answer
from dina.design.dtypes import as_label, trim
from dina.design.ordering import is_chosen, quantities
from dina.design.values import Labelled
from dina.errors import DinaError, Notes, as_code, listing, quoted
from dina.families.variables import (
    MARKERS,
    Label,
    Variable,
    missing_codes,
    negates,
    plain_word,
)
from dina.formula import limits
from dina.formula.expressions import Expression
from dina.formula.transforms import base_level
from dina.numerics.arrays import Ints

# Words for a control arm. The first that picks out a single label counts.
_CONTROLS = (
    *("placebo", "control", "controls", "ctrl", "sham", "untreated", "no treatment"),
    *("not treated", "unexposed", "usual care", "standard care", "standard of care"),
    *("standard", "observation", "obs", "none", "no", "false", "pbo", "vehicle", "soc"),
    *("tau", "comparator", "reference", "wait(ing)?[ -]?list.*", "no (drug|therapy)"),
    r".*\b(placebo|sham)\b.*",
    r"control (group|arm)|(active|healthy) controls?",
    r".*\busual\b.*|(standard|conventional)\b.*|no intervention",
)


@dataclass(frozen=True, eq=False)
class Arms:
    """The treatment's labels, the reference first."""

    name: str
    labels: tuple[Label, ...]

    def find(self, label: object, what: str) -> int:
        """Find the arm that the user means by `label`."""
        return find_arm(self.labels, label, f"{what} for {self.name!r}:")


def find_arm(arms: tuple[Label, ...], label: object, what: str) -> int:
    """Find a label among the arms, by value or by its text."""
    wanted = as_label(label)
    for i, arm in enumerate(arms):
        if arm == wanted or str(arm) == trim(str(wanted)):
            return i
    # No guess at the nearest: "10 mg" is no slip for "20 mg".
    raise DinaError(f"Unknown {what} {quoted(label)}. Choose from {listing(arms, 12)}.")


def read_arms(
    treatment: Labelled, reference: Label | None, notes: Notes
) -> tuple[Arms, Ints]:
    """Order the arms, and give each row's place among them."""
    variable = treatment.variable
    name, levels = variable.name, variable.levels or ()
    _check_levels(variable, notes)
    alphabetical, chosen = labels.are_sorted(levels), is_chosen(variable)
    order = list(range(len(levels))) if chosen else _by_quantity(levels)
    if reference is None:
        reference = base_level(treatment.contrasts)
    if reference is not None:
        first = find_arm(levels, reference, f"reference arm for {name!r}:")
    elif not chosen:
        first = usual_reference(levels)
        _warn_if_changed(variable, levels[first], notes)
    else:
        first = 0
        if control := usual_reference(levels) if alphabetical else _control(levels):
            notes.warn(
                f"The reference arm of {name!r} is its first level, {levels[0]!r}, though "
                f"{levels[control]!r} looks like the control. Say which with reference=."
            )
    order = [first, *(i for i in order if i != first)]
    codes = np.argsort(order).astype(np.int8)[variable.values]
    return Arms(name, tuple(levels[i] for i in order)), codes


def coded_column(treatment: Expression) -> str | None:
    """Give the column whose own values are the arms, if the formula gives them no order."""
    if len(treatment.columns) != 1:
        return None
    (name,) = treatment.columns
    declared = [f"{f}({as_code(name)})" for f in ("C", "factor", "as.factor")]
    return name if treatment.is_column or treatment.label in declared else None


def question_codes(
    arms: Arms, words: Mapping[Label, str], notes: Notes, *, chosen: bool
) -> None:
    """Warn of a numeric treatment whose labels name another control."""
    codes, name = arms.labels, arms.name
    control = _control([words.get(code, code) for code in codes])
    if control and not chosen:
        notes.warn(
            f"The reference arm of {name!r} is its lowest code, {codes[0]!r}, though "
            f"{codes[control]!r} is labelled {words.get(codes[control])!r}. The sign of the effect "
            f"depends on it. Say which with reference={codes[control]!r} or reference={codes[0]!r}."
        )
    _warn_of_blank_arms(name, [words.get(code, "") for code in codes], notes)


def question_dose(arms: Arms, notes: Notes) -> None:
    """Warn of a numeric treatment that looks like a dose."""
    codes, name = arms.labels, arms.name
    numbered = (np.diff(sorted(map(float, codes))) == 1).all()
    if len(codes) > MOST_DOSES and not numbered:
        notes.warn(
            f"The treatment {name!r} has {len(codes)} numeric values, and each is taken as an arm "
            "of its own: no curve is fitted through a dose. Group them with cut(), or confirm "
            f"the arms with C({as_code(name)})."
        )


def usual_reference(levels: Sequence[Label]) -> int:
    """Find the reference by the labels alone: a control, or else the lowest."""
    if (control := _control(levels)) is not None:
        return control
    low = _only(r"low(er)?([ -]?dose)?", levels)
    return _by_quantity(levels)[0] if low is None else low


def _warn_if_changed(variable: Variable, chosen: Label, notes: Notes) -> None:
    if (other := earlier.reference(variable)) != chosen:
        why = "is its first level" if variable.listed else "the first release took"
        notes.warn(
            f"The reference arm of {variable.name!r} is {chosen!r}, going by its "
            f"labels, and not {other!r}, which {why}. The sign of the effect depends on "
            f"it. Say which with reference={chosen!r} or reference={other!r}."
        )


def _check_levels(variable: Variable, notes: Notes) -> None:
    name, levels = variable.name, variable.levels or ()
    if len(levels) == 1:
        raise DinaError(
            f"The treatment {name!r} has only one arm: all {len(variable.values):,} rows "
            f"in use are {levels[0]!r}. A comparison needs two or more."
        )
    if len(levels) > limits.ARMS:
        middle = levels[min(int(np.median(variable.values)), len(levels) - 2)]
        remedy = (
            "Merge its labels into arms; if they are numbers, convert and group them."
            if isinstance(middle, str)
            else "A continuous treatment is not supported: group it into arms at a value "
            f"that matters, as in I({as_code(name)} > {middle:.6g})."
        )
        raise DinaError(
            f"The treatment {name!r} has {len(levels):,} distinct values, past the limit "
            f"of {limits.ARMS} arms. {remedy}"
        )
    labels.refuse_case_variants("treatment", name, levels)
    labels.warn_of_markers(name, levels, notes)
    _warn_of_blank_arms(name, levels, notes)


def _warn_of_blank_arms(name: str, levels: Sequence[Label], notes: Notes) -> None:
    nines = [c for c in missing_codes(levels) if re.fullmatch("-?9+", plain_word(c))]
    # A marker such as "NA" has a warning of its own.
    words = [x for x in levels if is_no_answer(x) and str(x).casefold() not in MARKERS]
    if (sure := nines + words) and len(levels) > 2:
        notes.warn(
            f"In {name!r}, {listing(sure)} is kept as an arm. If it marks a missing value, "
            "replace it by NaN."
        )


def _control(levels: Sequence[Label]) -> int | None:
    for pattern in _CONTROLS:
        if (place := _only(pattern, levels)) is not None:
            return place
    words = [plain_word(level) for level in levels]
    denials = (i for i, no in enumerate(words) for yes in words if negates(no, yes))
    return next(denials, None)


def _only(pattern: str, levels: Sequence[Label]) -> int | None:
    """Find the label that a pattern matches, if there is just one."""
    if all(type(level) in (int, float) for level in levels):
        return None
    matches = [i for i, x in enumerate(levels) if re.fullmatch(pattern, plain_word(x))]
    return matches[0] if len(matches) == 1 else None


def _by_quantity(levels: Sequence[Label]) -> list[int]:
    """Order the levels by the numbers in them, so that 5 mg comes before 10 mg."""
    keys = [quantities(level) for level in levels]
    places = list(range(len(levels)))
    if any(len(key) > 1 for key in keys):
        return sorted(places, key=keys.__getitem__)
    return places
