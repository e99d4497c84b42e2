"""A stratified sample of primary sampling units, and the variance of its totals (Y1, Y2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import cross, occurring, sum_by, total_by


@dataclass(frozen=True, eq=False)
class SamplingUnits:
    """The stratum of every unit in the data, those without a row in the fit included."""

    stratum: Ints

    @cached_property
    def sizes(self) -> Ints:
        """Count the units of each stratum."""
        return np.bincount(self.stratum)

    @cached_property
    def factors(self) -> tuple[Floats, Floats]:
        """Give each stratum's ``n / (n - 1)`` and ``1 / n``; a lone unit is not centred."""
        return self.sizes / np.maximum(self.sizes - 1, 1), (self.sizes > 1) / self.sizes

    def deviations(self, values: Floats, unit: Ints) -> Floats:
        """Give the units' totals about their strata's means, whose squares sum to the variance."""
        totals = sum_by(values, unit, len(self.stratum))
        wider, share = (factor[self.stratum] for factor in self.factors)
        return (totals - total_by(totals, self.stratum) * share) * np.sqrt(wider)

    def variances(self, values: Floats, unit: Ints, groups: Ints, size: int) -> Floats:
        """Give the variance of each group's total."""
        stratum = self.stratum[unit]
        wider, share = (factor[stratum] for factor in self.factors)
        in_unit, whole = (
            total_by(values, cross(groups, codes)) for codes in (unit, stratum)
        )
        return sum_by(values * (in_unit - whole * share) * wider, groups, size)

    def df(self, unit: Ints, groups: Ints | None = None, size: int = 1) -> Floats:
        """Count units less strata, over the strata in which each group has a row."""
        groups = np.zeros(len(unit), dtype=np.intp) if groups is None else groups
        cells = occurring(cross(groups, self.stratum[unit]))
        first = np.zeros(len(cells), dtype=np.intp)
        first[cross(groups, self.stratum[unit])] = np.arange(len(unit))
        return sum_by(self.sizes[self.stratum[unit[first]]] - 1.0, groups[first], size)
