"""The rest of ``Surv()``: entry times, competing events, and the rows of one person."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from dina.design.values import Selection
from dina.errors import DinaError, Notes, count, listing
from dina.families.variables import Variable
from dina.numerics.arrays import Bools, Ints
from dina.numerics.groups import occurring, renumber
from dina.numerics.sample import Outcome
from dina.numerics.survival import tied, times


def with_competing(outcome: Outcome, column: Variable, labels: pd.Index) -> Outcome:
    """Mark the rows that end in another kind of event."""
    competing, _ = column.binary("competing event")
    if (both := (competing > 0) & (outcome.y > 0)).any():
        raise DinaError(
            f"The event and the competing event {column.name!r} are both marked in "
            f"{_rows(labels[both])}, but only the first to happen ends the follow-up. Mark "
            "that one alone, and give its time."
        )
    return replace(outcome, competing=competing)


def with_entry(outcome: Outcome, column: Variable, labels: pd.Index) -> Outcome:
    """Put each row at risk only after its start."""
    both = np.append(column.non_negative("start time"), times(outcome))
    entry, time = tied(both).reshape(2, -1)
    if (backwards := time < entry).any():
        raise DinaError(
            f"The stop time is before the start {column.name!r} in "
            f"{_rows(labels[backwards])}. Write Surv(start, stop, event) with both times on "
            "one scale; a length of follow-up must be added to the start."
        )
    if (empty := time == entry).any():
        raise DinaError(
            f"The stop time equals the start {column.name!r} in {_rows(labels[empty])}, "
            "which leaves no time at risk. Drop such a row if it has no event; else move "
            "its stop a little later, as by half a day."
        )
    return replace(outcome, time=time, entry=entry)


def warn_if_split(outcome: Outcome, notes: Notes) -> None:
    """Warn of rows without an id that start when the row above them stops."""
    assert outcome.entry is not None
    late = outcome.entry > outcome.entry.min()
    follows = (outcome.entry[1:] == times(outcome)[:-1]).sum()
    if follows > max(late.sum() / 3, 5):
        notes.warn(
            f"{follows:,} rows start when the row above them stops, but each is taken for "
            "another person. Name the column that identifies a person in id=."
        )


@dataclass(frozen=True, eq=False)
class Histories:
    """The rows of a ``Surv(start, stop, event)`` outcome, person by person and in time.

    Attributes
    ----------
    before, after
        Each pair of rows that follow one another within a person.
    labels
        The user's labels of all the rows.
    """

    person: Variable
    before: Ints
    after: Ints
    labels: pd.Index

    @classmethod
    def of(cls, outcome: Outcome, person: Variable, labels: pd.Index) -> Self:
        """Sort each person's rows in time, and refuse impossible histories such as overlaps."""
        assert outcome.entry is not None
        order = np.lexsort((outcome.entry, person.values))
        same = np.diff(person.values[order]) == 0
        histories = cls(person, order[:-1][same], order[1:][same], labels)
        histories._refuse(
            outcome.entry[histories.after] < times(outcome)[histories.before],
            "The intervals overlap",
            "No one is at risk twice at once, so a person's intervals must not overlap: "
            "remove repeated rows, or correct the times. For different people who belong "
            "together, use cluster= in place of id=.",
        )
        if outcome.competing is not None:
            histories._refuse(
                outcome.competing[histories.before] > 0,
                "Follow-up goes on after the competing event",
                "Mark it only in the row that it ends, and drop any later rows.",
            )
        return histories

    def require_steady(self, treatment: Variable, cluster: Variable | None) -> None:
        """Refuse a person who changes arm or cluster."""
        self._refuse(
            self._changes(treatment.values),
            f"The treatment {treatment.name!r} changes",
            "The propensity is that of one decision at entry, and adjusting for what "
            "prompts a later switch can remove part of the effect. Give each person the arm "
            "that they began in; or fix a landmark time, and follow those still at risk "
            "from then on by the arm that they have then.",
        )
        if cluster is not None:
            self._refuse(
                self._changes(cluster.values),
                f"The cluster {cluster.name!r} changes",
                "A person's rows are not independent, so give them all one cluster, such "
                "as the first.",
            )

    def joined(
        self, outcome: Outcome, selection: Selection, names: Iterable[str]
    ) -> tuple[Outcome, Ints]:
        """Merge a person's consecutive rows where no event occurs and no named column changes.

        Returns the outcome of the merged rows, and for each row the first that it was merged with.
        """
        assert outcome.entry is not None
        idle = outcome.entry[self.after] == times(outcome)[self.before]
        idle &= outcome.y[self.before] == 0
        for name in names:
            idle &= ~self._changes(pd.factorize(selection.columns[name])[0])
        before, after = self.before[idle], self.after[idle]
        head, tail = np.arange(len(outcome.y)), np.arange(len(outcome.y))
        opens = np.append(True, before[1:] != after[:-1])[: len(before)]
        head[after] = before[opens][np.cumsum(opens) - 1]
        tail[before[opens]] = after[np.roll(opens, -1)]
        kept = occurring(head)
        person = renumber(self.person.values[kept])
        whole = replace(
            outcome.take(tail[kept]),
            entry=outcome.entry[kept],
            person=person if person.max() + 1 < len(kept) else None,
        )
        return whole, head

    def _changes(self, values: np.ndarray) -> Bools:
        changes: Bools = values[self.before] != values[self.after]
        return changes

    def _refuse(self, wrong: Bools, fault: str, remedy: str) -> None:
        if wrong.any():
            rows = np.union1d(self.before[wrong], self.after[wrong])
            levels = self.person.levels or ()
            who = [levels[code] for code in np.unique(self.person.values[rows])]
            raise DinaError(
                f"{fault} within {self.person.name} = {listing(who, 3)}, in "
                f"{_rows(self.labels[rows])}. {remedy}"
            )


def _rows(labels: pd.Index) -> str:
    return f"{count(len(labels), 'row')} ({listing(labels.tolist())})"
