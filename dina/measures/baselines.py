"""The baseline hazards of each group and arm, and of each large stratum there."""

from dataclasses import dataclass, replace

import numpy as np

from dina.measures.hazards import Hazards, follow_up, span_edges
from dina.measures.population import Population, small_sets
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import cross
from dina.numerics.links import rate
from dina.numerics.sample import Outcome
from dina.numerics.survival import (
    causes,
    partial_likelihood,
    stratum_shift,
)


@dataclass(frozen=True, eq=False)
class Baseline:
    """Hazards, each row's stratum of them under each arm, and the times between which it holds.

    `exists` is zero under an arm that the row's group lacks.
    """

    hazards: Hazards
    cell: Ints
    exists: Floats
    start: Floats
    end: Floats
    fallback: bool

    def share(self, span: int) -> Floats:
        """Mark the rows that take this baseline in a span, under each arm."""
        edges = self.hazards.edges
        return self.exists * (
            ((self.start <= edges[span]) & (self.end >= edges[span + 1]))
            != self.fallback
        )

    @property
    def steady(self) -> bool:
        """Tell whether each row takes it in every span or in none."""
        horizon = self.hazards.edges[-1]
        changes = (self.start > 0) | (self.end < horizon)
        return not (changes & (self.end > 0)).any()

    def in_one_span(self) -> "Baseline":
        """Join the spans."""
        edges = self.hazards.edges[[0, -1]]
        return replace(self, hazards=replace(self.hazards, edges=edges))


def baselines_of(
    population: Population, own_arm_eta: Floats, time: float
) -> list[Baseline]:
    """Give the baseline of each group and arm, and then that of each large stratum there.

    A stratum's own holds while its rows are followed, and the shared one at other times.
    """
    outcome, cells = population.sample.outcome, population.by_cell()
    layers = [(cells, population.group)]
    start: Floats = np.zeros(1)
    end = start
    if outcome.strata is not None and not (small := small_sets(outcome)).all():
        within, cells = (
            cross(population.group, outcome.strata),
            cells.within(outcome.strata),
        )
        assert cells.strata is not None
        entry = np.full(
            int(cells.strata.max()) + 1, 0.0 if outcome.entry is None else np.inf
        )
        if outcome.entry is not None:
            np.minimum.at(entry, cells.strata, outcome.entry)
        start = population.under_each_arm(entry[cells.strata], within)
        end = population.under_each_arm(
            np.where(small, 0, follow_up(outcome, cells.strata)), within
        )
        layers.append((cells, within))
    edges = span_edges(outcome, time, several=True)
    return [
        Baseline(
            Hazards.of(rows, own_arm_eta, edges).product_limit(),
            population.under_each_arm(np.asarray(rows.strata), groups).astype(np.intp),
            population.under_each_arm(np.ones(len(groups)), groups),
            start,
            end,
            fallback=not place,
        )
        for place, (rows, groups) in enumerate(layers)
    ]


def stratum_shifts(outcome: Outcome, own_arm_eta: Floats) -> Floats:
    """Give each large stratum a factor on each cause's hazard, for the shared baseline."""
    shifts = np.zeros_like(own_arm_eta)
    if outcome.strata is None:
        return shifts
    for shift, y, eta in zip(shifts, causes(outcome), own_arm_eta, strict=True):
        pooled = partial_likelihood(replace(outcome, y=y, strata=None), efron=True)
        for _ in range(4):
            expected = pooled.baseline(eta + shift, outcome.weights) * rate(eta)
            shift[:] = stratum_shift(y, expected, outcome) * ~small_sets(outcome)
    return shifts
