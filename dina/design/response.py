"""The left side of the formula as an outcome, and the rows of the table that it takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dina.design import spells
from dina.design.frequencies import Repetition, trials, whole_counts
from dina.design.outcomes import check_outcome
from dina.design.table import Table
from dina.design.values import Selection
from dina.errors import DinaError
from dina.families import Family
from dina.families.base import Estimand
from dina.families.variables import Variable
from dina.formula.expressions import Expression
from dina.formula.reading import Reading
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import occurring
from dina.numerics.sample import Outcome
from dina.numerics.survival import times


@dataclass(frozen=True, eq=False)
class LeftSide:
    """An outcome that has no weights or groups yet.

    Attributes
    ----------
    rows
        For each of its rows, the position in the table.
    heads
        Where rows were joined: for each row in use, the position that stands for it.
    start
        Each row's entry, which the outcome drops if it changes no risk set.
    repetition
        How the rows were repeated, if they have counts.
    """

    outcome: Outcome
    estimand: Estimand
    rows: Ints
    heads: Ints | None = None
    start: Floats | None = None
    repetition: Repetition | None = None


def read_left(
    reading: Reading,
    family: Family,
    table: Table,
    selection: Selection,
    roles: dict[str, str],
    taken: Sequence[str],
) -> LeftSide:
    """Read the outcome. `roles` and `taken` are the columns that the arguments name."""
    counts, apart = _counts(selection, roles), _needs_each(reading, roles)
    repetition = None
    if counts is not None and reading.form != "cbind":
        repetition = Repetition.of(counts, apart)
        rows = selection.rows[repetition.source]
        selection = Selection.of(table, selection.columns, rows, fitting=True)
    parts = {
        role: selection.variable(part, durations=role in ("start", "time"))
        for role, part in reading.left.items()
    }
    competing = parts.pop("competing", None)
    left = check_outcome(
        list(parts.values()), reading.form, table, ordinal=family.name == "ordinal"
    )
    if reading.form == "cbind":
        return _of_trials(left, family, selection, counts, apart)
    start = left.pop(0) if "start" in parts else None
    outcome, estimand = family.read(left, table.notes)
    labels = table.frame.index[selection.rows]
    if competing is not None:
        (competing,) = check_outcome([competing], "", table)
        outcome = spells.with_competing(outcome, competing, labels)
        estimand = family.with_competing(estimand)
    if start is None:
        return LeftSide(outcome, estimand, selection.rows, repetition=repetition)

    outcome, rows = spells.with_entry(outcome, start, labels), selection.rows
    heads = None
    if "id" in roles:
        person, cluster = (
            selection.groups(Expression.column(roles[role])).variable
            if role in roles
            else None
            for role in ("id", "cluster")
        )
        assert person is not None
        histories = spells.Histories.of(outcome, person, labels)
        histories.require_steady(selection.groups(reading.treatment).variable, cluster)
        outcome, head = histories.joined(outcome, selection, [*reading.right, *taken])
        if len(outcome.y) < len(rows):
            rows, heads = rows[occurring(head)], rows[head]
    else:
        spells.warn_if_split(outcome, table.notes)
    entry = outcome.entry
    # Entries that come before every exit change no risk set.
    if outcome.entry is not None and outcome.entry.max() < times(outcome).min():
        outcome = replace(outcome, entry=None)
    return LeftSide(outcome, estimand, rows, heads, entry)


def _counts(selection: Selection, roles: dict[str, str]) -> Floats | None:
    if (name := roles.get("freq_weights")) is None:
        return None
    if "survey_strata" in roles and not roles.keys() & {"cluster", "id"}:
        raise DinaError(
            f"With survey_strata= each row is one sampling unit, so it cannot stand for the "
            f"several that {name!r} counts. Name the units in cluster=, or repeat the rows."
        )
    column = selection.variable(Expression.column(name))
    return whole_counts(column, "frequency", "For sampling weights give weights=.")


def _needs_each(reading: Reading, roles: dict[str, str]) -> str:
    """Name what takes the observations of a row one by one, if anything does."""
    if reading.form == "Surv" or reading.strata:
        return "strata()" if reading.strata else "Surv()"
    return next((f"{r}=" for r in ("id", "survey_strata", "folds") if r in roles), "")


def _of_trials(
    parts: list[Variable],
    family: Family,
    selection: Selection,
    counts: Floats | None,
    needed_by: str,
) -> LeftSide:
    """Make each row of ``cbind`` a row of successes and one of failures, with their counts."""
    cells = trials(*parts) * (1 if counts is None else counts[:, None])
    selection.notes.add(
        f"The {cells.sum():,.0f} trials are taken as independent. If those of "
        "one row are not, name the row in cluster=."
    )
    repetition = Repetition.of(cells.ravel(), needed_by)
    row, failure = np.divmod(repetition.source, 2)
    binary = Variable(parts[0].name, 1.0 - failure)
    outcome, estimand = family.read([binary], selection.notes)
    estimand = replace(estimand, outcome=binary.name)
    return LeftSide(outcome, estimand, selection.rows[row], repetition=repetition)
