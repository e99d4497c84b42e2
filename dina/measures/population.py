"""Groups of rows to average over, and how each arm's rows represent them (M1)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dina.constants import SMALL_SET
from dina.numerics.arrays import Bools, Floats, Ints, take
from dina.numerics.groups import cross, indicators, sum_by, total_by
from dina.numerics.sample import Outcome, Sample


@dataclass(frozen=True, eq=False)
class Population:
    """So many groups of rows to average over, and the weights of each arm's rows in them.

    Attributes
    ----------
    weights
        How much each row counts in its group; of a person's rows, only the first does.
    inverse
        Inverse-probability weights, normalised so that each arm weighs as much as its group.
    censoring
        Each row's log hazard ratio of being censored, where that is modelled.
    """

    sample: Sample
    group: Ints
    size: int
    weights: Floats
    inverse: Floats
    censoring: Floats | None = None

    @cached_property
    def cell(self) -> Ints:
        """Give a number to each combination of group and arm."""
        return cross(self.group, self.sample.arm)

    @cached_property
    def totals(self) -> Floats:
        """Give each group's weight."""
        return sum_by(self.weights, self.group, self.size)

    def average(self, values: Floats) -> Floats:
        """Average over each group; NaN if it is empty."""
        with np.errstate(invalid="ignore"):
            return sum_by(values * self.weights, self.group, self.size) / self.totals

    def by_cell(self) -> Outcome:
        """Give the inverse-weighted outcome, with each cell as a stratum."""
        return replace(
            self.sample.outcome,
            weights=np.maximum(self.inverse, 1e-200),
            strata=self.cell,
        )

    def under_each_arm(
        self, by_cell: Floats | Ints, groups: Ints | None = None
    ) -> Floats:
        """Give each row, for every arm, the value that its group's rows of that arm have."""
        groups = self.group if groups is None else groups
        table = np.zeros((self.sample.arms, int(groups.max()) + 1))
        table[self.sample.arm, groups] = by_cell
        return take(table, groups)

    def net_of_cells(self, direct: Floats, shares: Floats) -> Floats:
        """Take from ``(arms, rows)`` derivatives what the cells' own baselines undo.

        They undo any shift of a whole cell, through its rows in proportion to `shares`.
        """
        total = total_by(shares, self.cell)
        members = indicators(self.sample.arm, self.sample.arms) * (
            shares / np.where(total, total, np.inf)
        )
        return direct - members * total_by(direct, self.group)


def small_sets(outcome: Outcome) -> Bools:
    """Mark the rows of matched sets: strata too small to have a baseline risk of their own."""
    if (strata := outcome.strata) is None:
        return np.zeros(len(outcome.y), dtype=bool)
    return np.bincount(strata)[strata] <= SMALL_SET


def is_matched(outcome: Outcome) -> bool:
    """Tell whether most rows lie in strata as small as matched sets."""
    return bool(small_sets(outcome).mean() >= 0.5)
