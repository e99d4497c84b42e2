"""The codes and labels that a frame from SPSS, Stata or SAS carries, and what they tell us."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from dina.design.dtypes import as_label, trim
from dina.design.labels import are_sorted
from dina.design.table import Table
from dina.errors import DinaError, as_code, listing
from dina.families.variables import Label, Variable, event_by_words, plain_word

#: The attribute in which a shipped set has the range of each column whose label has a unit.
RANGES = "labelled_ranges"
_NO_ANSWER = re.compile(
    r"((do ?n.?t|does ?n.?t|do not) know|dk|refus(ed|al)|declined? to|no (answer|response|reply)"
    r"|not (applicable|answered|asked|ascertained|known|recorded|stated|sure|done|assessed)"
    r"|inapplicable|n/?a|unknown|missing|prefer not to)\b.*"
)
# The nearest units in use, such as kilograms and stones, are further apart than this.
_RESCALED = 5


def add_value_labels(table: Table, given: object) -> None:
    """Let the table's own copy of the frame carry ``value_labels=`` too."""
    if isinstance(given, Mapping):
        attrs = table.frame.attrs
        carried = attrs.get("variable_value_labels")
        merged = {**(carried if isinstance(carried, Mapping) else {}), **given}
        table.frame.attrs = attrs | {"variable_value_labels": merged}


def value_labels(table: Table, name: str) -> dict[Label, str]:
    """Give the label of each of a column's numeric codes."""
    labels: dict[Label, str] = {}
    for key in ("value_labels", "variable_value_labels"):
        source = table.frame.attrs.get(key)
        texts = source.get(name) if isinstance(source, Mapping) else None
        if isinstance(texts, Mapping):
            labels |= {as_label(code): trim(str(text)) for code, text in texts.items()}
    return {code: text for code, text in labels.items() if not isinstance(code, str)}


def in_code_order(variable: Variable, table: Table) -> Variable | None:
    """Put labels that a reader has sorted by the alphabet back into their codes' order."""
    levels = variable.levels or ()
    codes = {text: code for code, text in value_labels(table, variable.name).items()}
    texts = [level for level in levels if isinstance(level, str)]
    if codes.keys().isdisjoint(texts) or not are_sorted(texts):
        return None
    # In a column of text, the codes that have no label are text too.
    codes = {t: float(t) for t in texts if re.fullmatch(r"-?\d+(\.\d+)?", t)} | codes
    if not codes.keys() >= {*texts}:
        return None
    if variable.name not in table or getattr(
        table[variable.name].dtype, "ordered", False
    ):
        return None
    order = np.argsort([codes.get(level, level) for level in levels])  # type: ignore[arg-type]
    return replace(
        variable,
        values=np.argsort(order)[variable.values],
        levels=tuple(levels[i] for i in order),
        declared=True,
    )


def as_scale(variable: Variable, table: Table) -> Variable:
    """Give an outcome of several labels its codes' order, if the frame tells it."""
    levels, name = variable.levels or (), variable.name
    if len(levels) < 3 or name not in table:
        return variable
    if ordered := in_code_order(variable, table):
        return ordered
    texts = [level for level in levels if isinstance(level, str)]
    last = 0 < len(texts) < len(levels) and list(levels[-len(texts) :]) == sorted(texts)
    if last and not getattr(table[name].dtype, "ordered", False):
        raise DinaError(
            f"The outcome {name!r} holds numbers and the labels {listing(texts)}, whose places "
            "among them are lost. Read the file's codes, without applying its labels, or make it "
            "an ordered Categorical."
        )
    return variable


def is_no_answer(label: Label) -> bool:
    """Tell whether a label is such as "Don't know" or "Refused"."""
    return _NO_ANSWER.fullmatch(plain_word(label)) is not None


def warn_of_no_answer(table: Table, columns: Iterable[Variable]) -> None:
    """Warn of the values that are taken as answers, though their labels say otherwise."""
    for column in columns:
        labels = value_labels(table, column.name)
        labels |= {
            level: level for level in column.levels or () if isinstance(level, str)
        }
        seen = column.levels or column.values
        blank = {
            code: text
            for code, text in labels.items()
            if is_no_answer(text) and code in seen
        }
        # Of only two values, such as "Accepted" and "Refused", both are answers.
        if blank and len(set(seen)) > 2:
            table.notes.warn(
                f"In {column.name!r}, {listing(blank.values())} is taken as a value like any "
                "other. If it means no answer, set it to missing first, as with "
                f"column.where(~column.isin({list(blank)!r}))."
            )


def question_event(table: Table, column: Variable, *, survival: bool) -> None:
    """Warn if the labels of an indicator's two codes name the lower one as the event."""
    labels = value_labels(table, column.name)
    for low in (0, 1) if survival else (0,):
        words = [labels.get(code, "") for code in (low, low + 1)]
        if event_by_words(words) == 0 and np.isin(column.values, (low, low + 1)).all():
            name = as_code(column.name)
            table.notes.warn(
                f"The event of {column.name!r} is taken to be {low + 1}, which is labelled "
                f"{words[1]!r}. For {words[0]!r} write {name} == {low}; or confirm it with "
                f"{name} == {low + 1}."
            )


def rescaled_columns(table: Table) -> set[str]:
    """Name the shipped columns that an edit has taken out of the unit in their label."""
    ranges, changed = table.frame.attrs.get(RANGES), set()
    for name, (low, high) in ranges.items() if isinstance(ranges, Mapping) else ():
        if (column := table.frame.get(name)) is None or not column.size:
            continue
        if column.ndim > 1 or column.dtype.kind not in "iuf":
            changed.add(name)
            continue
        values = column.to_numpy(float, na_value=np.nan)
        shrunk = not (np.abs(values) >= max(high, -low) / _RESCALED).any()
        # Follow-up that was cut short is still in whole days.
        whole = low % 1 == high % 1 == 0 and not (values % 1 > 0).any()
        if ((values < low) | (values > high)).any() or (shrunk and not whole):
            changed.add(name)
    return changed
