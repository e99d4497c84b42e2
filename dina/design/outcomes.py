"""Outcomes and offsets that can be fitted, but may not mean what the user thinks."""

import re
from dataclasses import replace

import numpy as np

from dina.design import codes, earlier, labels
from dina.design.table import Table
from dina.errors import DinaError, Notes, as_code
from dina.families import Family
from dina.families.variables import Label, Variable, event_by_words, plain_word
from dina.numerics.arrays import Floats

_CENSORING = {"cens", "censor", "censored", "censoring", "alive", "survived"}
_TOTALS = {"n", "total", "trials", "size", "denominator"}
_EXPOSURE = re.compile(
    r"(p|person)?(time|days?|weeks?|months?|years?|yrs?)|pyr?|exposure|follow(up)?|fu"
    r"|futime|duration|pop(ulation)?"
)
# No two rows' exposures differ by a factor of exp(30).
_WIDEST_OFFSET = 30
_DISAGREE = "but the labels' words and their order disagree"


def check_outcome(
    parts: list[Variable], form: str, table: Table, *, ordinal: bool = False
) -> list[Variable]:
    """Warn of a doubtful outcome, and decide which label is the event."""
    for part in parts:
        labels.refuse_case_variants("outcome", part.name, part.levels or ())
    last = parts[-1]
    if form == "cbind":
        if last.name in table:
            _question_total(parts[0], last, table.notes)
        return parts
    # An expression says what it means, whatever its columns are called.
    if form == "Surv" and len(parts) > 1 and last.name in table:
        _question_censoring(parts[:-1], last, table.notes)
        # A dictionary of numbers is read as its numbers, where 2 is the event.
        if last.levels is None and table.listed.get(last.name) == [2, 1]:
            _question_event(last.name, (1, 2), 2, _DISAGREE, table.notes)
    # Every other family refuses a third label, with advice of its own.
    if last.name in table and last.levels and ordinal:
        last = codes.as_scale(last, table)
        codes.warn_of_no_answer(table, [last])
    if last.name in table and last.levels is None:
        codes.question_event(table, last, survival=form == "Surv")
    return [*parts[:-1], _settle_event(last, table.notes)]


def check_offset(
    offset: Variable, family: Family, notes: Notes, *, is_column: bool
) -> Floats:
    """Give an offset's values, unless it is an exposure that lacks its logarithm."""
    values, name = offset.numbers("offset"), offset.name
    code = as_code(name) if is_column else name
    if family.loss == "squared_error" or values.min() < 0 or not np.ptp(values):
        return values
    advice = (
        f"An offset is on the scale of the link, but {name!r} runs from {values.min():g} "
        f"to {values.max():g}. For an exposure write offset(log({code}))."
    )
    if np.ptp(values) > _WIDEST_OFFSET:
        raise DinaError(advice)
    words = _words(name)
    logged = any(word.startswith(("log", "ln")) or word == "l" for word in words)
    named = any(_EXPOSURE.fullmatch(word) for word in words)
    counted = values.min() >= 1 and (values == values.round()).all()
    if family.loss == "poisson" and is_column and not logged and (named or counted):
        notes.warn(f"{advice} If it is a logarithm already, put 'log' in its name.")
    return values


def _settle_event(column: Variable, notes: Notes) -> Variable:
    """Warn where a Categorical's order may not say which level is the event."""
    levels = column.levels or ()
    if len(levels) != 2:
        return column
    named, doubt = event_by_words(levels), _DISAGREE
    if named is None and column.listed and not column.declared:
        doubt = f"only because it is {'sorted' if column.listed == levels else 'listed'} last"
        values, levels = column.values ^ (column.listed != levels), column.listed
        column = replace(column, values=values, levels=levels, declared=True)
    elif not (named == 0 and column.declared):
        event = column.event()
        if event is None or earlier.event(column) in (None, levels[event]):
            return column
    _question_event(column.name, levels, levels[column.event() or 0], doubt, notes)
    return column


def _question_event(
    name: str, levels: tuple[Label, ...], event: Label, doubt: str, notes: Notes
) -> None:
    code = as_code(name)
    notes.warn(
        f"The event of {name!r} is taken to be {event!r}, {doubt}. Say which it is: "
        f"{code} == {levels[0]!r} or {code} == {levels[1]!r}."
    )


def _question_censoring(times: list[Variable], event: Variable, notes: Notes) -> None:
    """Warn of an event indicator whose name suggests that it marks the censored rows."""
    words, name = set(_words(event.name)), as_code(event.name)
    levels = event.levels or (0, 1)
    noes = [x for x in levels if plain_word(x) in ("0", "no", "n", "false", "f")]
    if not noes or words & {"not", "non", "no", "un"}:
        return
    mended = f"Surv({', '.join(as_code(time.name) for time in times)}, {name} == {noes[0]!r})"
    if "cnsr" in words:
        raise DinaError(
            f"By CDISC's rule {event.name!r} is 0 for an event and positive for a censored "
            f"row, but Surv() takes 1 for an event. Write {mended}."
        )
    # Some data sets do call their event indicator "cens".
    if words & _CENSORING:
        notes.warn(
            f"The rows that {event.name!r} marks are taken to have had the event. If "
            f"they are the censored rows, write {mended}; if not, confirm it with "
            f"{name} == {levels[-1]!r}."
        )


def _question_total(successes: Variable, failures: Variable, notes: Notes) -> None:
    words = _words(failures.name)
    named = bool(words) and _TOTALS.issuperset(words)
    if named and (failures.values >= successes.values).all():
        first, second = as_code(successes.name), as_code(failures.name)
        notes.warn(
            f"The model takes {failures.name!r} for the failures. If it counts all the "
            f"trials, write cbind({first}, {second} - {first})."
        )


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
