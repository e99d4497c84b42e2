"""The columns that say what each arm saw: its counts, and its summary."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import TypeAlias

import numpy as np
import pandas as pd

from dina.analyses.model import EffectSpec
from dina.analyses.subgroups.arms import SIDES
from dina.analyses.subgroups.setting import Setting
from dina.analyses.subgroups.table import SubgroupTable
from dina.measures import summaries
from dina.measures.summaries import Summary
from dina.numerics.arrays import Floats
from dina.report.tables import cells, scales
from dina.report.tables.sheet import Column

#: A column with a cell for each row of the table, or a note.
ColumnOrNote: TypeAlias = tuple[Column, list[str]] | str
_BySide: TypeAlias = dict[str, list[str]]


def arm_headings(spec: EffectSpec, pairs: Sequence[tuple[int, int]]) -> tuple[str, str]:
    """Head the columns of the treated and of the reference."""
    (treated, base), *others = pairs
    return "Treated" if others else spec.arm_names[treated], spec.arm_names[base]


def count_format(setting: Setting, events: float) -> tuple[str, str]:
    """Give the heading of an arm's counts, and the format of its events and its size."""
    total, size = (f"{{{place}:{setting.thousands}.0f}}" for place in (0, 1))
    # Totals of other outcomes are no events, and those of visits are not out of people.
    if not float(events).is_integer() or (
        setting.visits and setting.summary is summaries.proportions
    ):
        return "n", size
    if setting.repeats:
        return "events (n)", f"{total} ({size})"
    return "events/n", f"{total}/{size}"


@dataclass(frozen=True, eq=False)
class ArmColumns:
    """Makes the columns of one table that come in pairs, one for each arm."""

    table: SubgroupTable

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Give the figures, with the effects as they are reported."""
        return self.table.reported(ratio=bool(self.table.spec.estimand.ratio))

    @property
    def arms(self) -> tuple[str, str]:
        """Name the two sides of the comparisons."""
        return arm_headings(self.table.spec, self.table.pairs)

    def _values(self, names: str | Sequence[str]) -> Floats:
        return self.rows[names].to_numpy(dtype=float)

    def _by_arm(
        self, choice: str, unit: str, make: Callable[[str], list[str]]
    ) -> Iterator[ColumnOrNote]:
        for name, side in zip(self.arms, SIDES, strict=True):
            yield Column(choice, name, unit, side), make(side)

    @property
    def _rates(self) -> scales.Scale:
        return scales.of_rates(self.table.setting.rate, self.table.setting.unit)

    def _counts(self) -> Iterator[ColumnOrNote]:
        setting = self.table.setting
        unit, shape = count_format(setting, self._values("events_treated")[0])
        yield from self._by_arm(
            "counts",
            unit,
            lambda side: list(
                map(shape.format, self.rows[f"events_{side}"], self.rows[f"n_{side}"])
            ),
        )
        if setting.visits:
            yield "n counts people, each of whom may have several measurements."
        if setting.weighting:
            yield setting.weighting

    def _summary(self) -> Iterator[ColumnOrNote]:
        measure = self.table.measure
        if measure and measure.restricted:
            yield from self._standardised()
            return
        makers: dict[Summary, Callable[[], Iterator[ColumnOrNote]]] = {
            summaries.proportions: self._proportions,
            summaries.means: self._means,
            summaries.rates: self._event_rates,
            summaries.median_times: self._medians,
            summaries.median_categories: self._median_categories,
        }
        yield from makers[self.table.setting.summary]()

    def _standardised(self) -> Iterator[ColumnOrNote]:
        measure = self.table.measure
        assert measure is not None
        scale = scales.by_arm(measure, self.table.setting.unit)
        if measure.per_exposure:
            scale = replace(self._rates, name="rate")
        places = 1 if measure.is_risk else None
        yield from self._figures(
            scale.label, self._shown("standardised", scale.factor, places)
        )
        yield "The arms' figures are adjusted, as their difference is."

    def _proportions(self) -> Iterator[ColumnOrNote]:
        return self._figures("%", self._shown("risk", 100, 1))

    def _means(self) -> Iterator[ColumnOrNote]:
        places = max(cells.significant(self._both("sd"), 2), 1)
        both = (self._shown(name, 1, places) for name in ("mean", "sd"))
        return self._figures("mean (SD)", *both)

    def _event_rates(self, why: str = "") -> Iterator[ColumnOrNote]:
        scale = self._rates
        yield from self._figures(
            f"rate {scale.unit} (person-{self.table.setting.unit or 'time'})",
            self._shown("rate", scale.factor),
            self._shown("person_time"),
        )
        yield f"Rates are unadjusted, and are events {scale.unit}; person-time is in brackets.{why}"

    def _median_categories(self) -> Iterator[ColumnOrNote]:
        return self._by_arm("summary", "median", self._categories)

    def _categories(self, side: str) -> list[str]:
        estimand, book = self.table.spec.estimand, self.table.spec.codebook
        return [
            ""
            if np.isnan(k)
            else book.level(estimand.outcome, estimand.categories[int(k)])
            for k in self._values(f"category_{side}")
        ]

    def _both(self, name: str) -> Floats:
        return self._values([f"{name}_{side}" for side in SIDES])

    def _shown(
        self, name: str, factor: float = 1, places: int | None = None
    ) -> _BySide:
        """Print a figure for each side, by default to three digits."""
        values = factor * self._both(name)
        places = cells.significant(values) if places is None else places
        return {
            side: cells.plain(side_values, places, self.table.setting.thousands)
            for side, side_values in zip(SIDES, values.T, strict=True)
        }

    def _figures(
        self, unit: str, first: _BySide, second: _BySide | None = None
    ) -> Iterator[ColumnOrNote]:
        """Give each arm a column of figures, with any `second` ones in brackets."""

        def column(side: str) -> list[str]:
            pairs = zip_longest(first[side], second[side] if second else ())
            return [
                f"{figure} ({other})" if figure and other else figure
                for figure, other in pairs
            ]

        return self._by_arm("summary", unit, column)

    def _medians(self) -> Iterator[ColumnOrNote]:
        medians = self._both("median")
        if not np.isfinite(medians[self.rows["place"] == 0]).any():
            yield from self._event_rates(
                " The median time to the event was not reached."
            )
            return
        known = medians[np.isfinite(medians)]
        shown = self._shown("median", places=None if (known % 1).any() else 0)
        yield from self._figures(
            f"median {self.table.setting.unit}".strip(),
            {
                side: [x.replace("inf", "NR") for x in texts]
                for side, texts in shown.items()
            },
        )
        unreached = " NR, not reached." * bool(np.isinf(medians).any())
        yield f"Median times to the event are Kaplan-Meier estimates.{unreached}"
