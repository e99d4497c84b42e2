"""The left side of the formula as an outcome, and the rows of the table that it takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dina.design import spells
from dina.design.outcomes import check_outcome
from dina.design.rows import trials
from dina.design.table import Table
from dina.design.values import Selection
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
    """

    outcome: Outcome
    estimand: Estimand
    rows: Ints
    heads: Ints | None = None
    start: Floats | None = None


def read_left(
    reading: Reading,
    family: Family,
    table: Table,
    selection: Selection,
    roles: dict[str, str],
    taken: Sequence[str],
) -> LeftSide:
    """Read the outcome. `roles` and `taken` are the columns that the arguments name."""
    parts = {
        role: selection.variable(part, durations=role in ("start", "time"))
        for role, part in reading.left.items()
    }
    competing = parts.pop("competing", None)
    left = check_outcome(list(parts.values()), reading.form, table)
    if reading.form == "cbind":
        return _expanded(left, family, selection)
    start = left.pop(0) if "start" in parts else None
    outcome, estimand = family.read(left, table.notes)
    labels = table.frame.index[selection.rows]
    if competing is not None:
        (competing,) = check_outcome([competing], "", table)
        outcome = spells.with_competing(outcome, competing, labels)
        estimand = family.with_competing(estimand)
    if start is None:
        return LeftSide(outcome, estimand, selection.rows)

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


def _expanded(counts: list[Variable], family: Family, selection: Selection) -> LeftSide:
    source, binary = trials(*counts)
    selection.notes.add(
        f"The {len(source):,} trials of cbind() are taken as independent; if those of "
        "one row are not, name the row in cluster=."
    )
    outcome, estimand = family.read([binary], selection.notes)
    estimand = replace(estimand, outcome=binary.name)
    return LeftSide(outcome, estimand, selection.rows[source])
