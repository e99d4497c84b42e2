"""The data of a fit as plain arrays: all that the estimator sees."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from dina.numerics.arrays import Bools, Floats, Ints, Rows, take
from dina.numerics.columns import gram, root
from dina.numerics.groups import (
    constant_rows,
    cross,
    indicators,
    patterns,
    renumber,
    sum_by,
    total_by,
    unit_shares,
)
from dina.numerics.survey import SamplingUnits


@dataclass(frozen=True, eq=False)
class RowData:
    """A record in which every array has one entry for each row."""

    def take(self, rows: Rows) -> Self:
        """Select rows from every array, nested records included."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return replace(self, **{k: _select(v, rows) for k, v in values.items()})


def _select(value: Any, rows: Rows) -> Any:
    if isinstance(value, RowData):
        return value.take(rows)
    if isinstance(value, tuple) and value and isinstance(value[0], RowData):
        return tuple(item.take(rows) for item in value)
    return take(value, rows) if isinstance(value, np.ndarray) else value


@dataclass(frozen=True, eq=False)
class Survey(RowData):
    """Each row's primary sampling unit, by its number in the whole design."""

    unit: Ints
    design: SamplingUnits

    @property
    def df(self) -> float:
        """Give the design's degrees of freedom."""
        return float(self.design.df(self.unit)[0])


@dataclass(frozen=True, eq=False)
class Calibration(RowData):
    """What the rows without an outcome add to an influence function (A3).

    Attributes
    ----------
    place
        Each row's position among all the rows, observed or lost.
    stages
        For each calibration of the weights, from the first: its rows among all, the matrix that
        regresses their contributions on its columns, and that which adds the fitted values.
    everyone
        The independent units and any survey design of all the rows. It is not selected from.
    """

    place: Ints
    stages: list[tuple[Ints, Floats, Floats]]
    everyone: "Outcome"

    def take(self, rows: Rows) -> Self:
        return replace(self, place=take(self.place, rows))

    def by_unit(self, contributions: Floats, *, grouped: bool) -> Floats:
        """Augment ``(estimates, rows)`` contributions, and sum them by unit if `grouped`."""
        whole = np.zeros((len(contributions), len(self.everyone.y)))
        whole[:, self.place] = contributions
        for rows, regression, fitted in reversed(self.stages):
            whole[:, rows] += whole[:, rows] @ regression.T @ fitted
        if survey := self.everyone.survey:
            return survey.design.deviations(whole, survey.unit)
        return sum_by(whole, self.everyone.unit if grouped else None)


@dataclass(frozen=True, eq=False)
class Outcome(RowData):
    """The response, with all that says how its rows count. They travel together.

    Attributes
    ----------
    y
        For survival, it marks the events.
    weights
        Sampling weights. Rows of weight zero are predicted but never learned from.
    strata
        Sets of rows with an intercept, or a baseline hazard, of their own.
    cluster
        Groups of rows that are not independent.
    unit
        Groups of rows that are held out together; by default each row alone.
    entry
        The time after which a row is at risk, where not all are from the start.
    competing
        It marks the rows that end in an event of another cause.
    person
        Whose follow-up each row is a part of, where someone has several.
    survey
        The sampling design, if it has strata. Its units are the clusters.
    frequency
        How many observations each row stands for, if not one. Its weight is their total.
    sets_are_units
        A small stratum is a matched set, whose rows vary as one; and not a small subgroup.
    calibration
        With ``dropout=``, how the weights depend on the rows that lack an outcome.
    """

    y: Floats
    weights: Floats
    time: Floats | None = None
    strata: Ints | None = None
    offset: Floats | None = None
    cluster: Ints | None = None
    unit: Ints | None = None
    entry: Floats | None = None
    competing: Floats | None = None
    person: Ints | None = None
    survey: Survey | None = None
    frequency: Floats | None = None
    sets_are_units: bool = True
    calibration: Calibration | None = None

    @classmethod
    def of(cls, y: Floats, time: Floats | None = None) -> Self:
        """Begin with independent rows of equal weight."""
        return cls(y, np.ones(len(y)), time)

    def take(self, rows: Rows) -> Self:
        """Select rows, and number the groups that are left without gaps."""
        part = super().take(rows)
        if isinstance(rows, slice) and rows == slice(None):
            return part
        groups: dict[str, Any] = {
            name: renumber(codes)
            for name in ("strata", "cluster", "unit", "person")
            if (codes := getattr(part, name)) is not None
        }
        return replace(part, **groups)

    @property
    def counts(self) -> Floats:
        """Give the number of observations in each row."""
        ones = np.broadcast_to(1.0, len(self.y))
        return ones if self.frequency is None else self.frequency

    @property
    def size(self) -> int:
        """Count the observations."""
        return len(self.y) if self.frequency is None else round(self.frequency.sum())

    @property
    def sampling_weights(self) -> Floats:
        """Give the weight of one observation of each row."""
        return self.weights if self.frequency is None else self.weights / self.frequency

    @property
    def weighted(self) -> bool:
        """Tell whether the observations' weights differ."""
        return bool(np.ptp(self.sampling_weights) > 1e-12)

    def singly(self) -> Self:
        """Let each row stand for one of its observations."""
        return replace(self, weights=self.sampling_weights, frequency=None)

    def squares(self, totals: Floats, units: Ints | None = None) -> Floats:
        """Add up the squares of the units' shares in the rows' totals."""
        return np.square(unit_shares(totals, units, self.frequency)).sum(axis=-1)

    def per_person(self, weights: Floats) -> Floats:
        """Share each person's weight among their rows, by the time at risk."""
        if self.person is None or self.time is None or self.entry is None:
            return weights
        length = self.time - self.entry
        return weights * (length / total_by(length, self.person))

    def first_rows(self) -> Ints:
        """Give each row the one with which its person entered."""
        if self.person is None or self.entry is None:
            return np.arange(len(self.y))
        order = np.lexsort((self.entry, self.person))
        return order[np.searchsorted(self.person[order], self.person)]

    def measuring(self, y: Floats) -> "Outcome":
        """Give another response, without this one's model; a person counts once in it."""
        weights = self.per_person(self.weights)
        return Outcome(
            y, weights, cluster=self.cluster, unit=self.unit, frequency=self.frequency
        )

    def within(self, groups: Ints | None) -> Self:
        """Divide the strata further."""
        if groups is None:
            return self
        return replace(self, strata=renumber(cross(self.strata, groups)))

    def stratified(self) -> Self:
        """Give every row a stratum: its own, or a common one if there are none."""
        return self.within(np.zeros(len(self.y), dtype=np.intp))


@dataclass(frozen=True, eq=False)
class Factor(RowData):
    """A nuisance term of three or more labels.

    Attributes
    ----------
    term
        The term of its columns among the covariates; None if it has none there.
    """

    name: str
    codes: Ints
    levels: int
    term: int | None = None


@dataclass(frozen=True, eq=False)
class Covariates(RowData):
    """What is adjusted for.

    Attributes
    ----------
    columns
        In their own units, without an intercept.
    terms
        For each column, the number of its term.
    fences
        For each column, the range outside which its values are absurd.
    absorbed
        A factor of too many levels to have columns; it is not among `factors`.
    """

    columns: Floats
    names: tuple[str, ...]
    terms: tuple[int, ...]
    fences: tuple[tuple[float, float], ...]
    factors: tuple[Factor, ...] = ()
    absorbed: Factor | None = None

    @property
    def all_factors(self) -> list[Factor]:
        """List the factors, the absorbed one first."""
        return [*filter(None, [self.absorbed]), *self.factors]

    @property
    def learnable(self) -> bool:
        """Tell whether there is anything for a learner to learn from."""
        return bool(self.names or self.absorbed)

    def with_columns(self, columns: Floats, name: str) -> Self:
        """Add some columns as one term."""
        return replace(
            self,
            columns=np.vstack([self.columns, columns]),
            names=(*self.names, *(f"{name}[{j}]" for j in range(len(columns)))),
            terms=(*self.terms, *[max(self.terms, default=0) + 1] * len(columns)),
            fences=(*self.fences, *[(-np.inf, np.inf)] * len(columns)),
        )

    def with_factor(self, factor: Factor) -> Self:
        """Add a factor as indicators."""
        wide = self.with_columns(
            indicators(factor.codes, factor.levels)[1:].astype(float), factor.name
        )
        return replace(
            wide, factors=(*self.factors, replace(factor, term=wide.terms[-1]))
        )


@dataclass(frozen=True, eq=False)
class Sample(RowData):
    """Outcome, arms and covariates of the rows in use.

    Attributes
    ----------
    outcome
        Its weights are positive, with a mean of one over the observations.
    arm
        Each row's arm; 0 is the reference.
    modifiers
        The columns of the effect, standardised.
    fold
        Each row's fold, where the user gives them.
    propensity
        ``(arms, rows)`` probabilities, where the design of the study gives them.
    """

    outcome: Outcome
    arm: Ints
    arms: int
    modifiers: Floats
    covariates: Covariates
    fold: Ints | None = None
    propensity: Floats | None = None

    def __len__(self) -> int:
        return len(self.arm)

    @property
    def weights(self) -> Floats:
        """Give the outcome's weights."""
        return self.outcome.weights

    @property
    def cluster(self) -> Ints | None:
        """Give the outcome's clusters."""
        return self.outcome.cluster

    def in_own_arm(self, by_arm: Floats) -> Floats:
        """Pick from ``(replicates, arms, rows)`` the arm that each row was in."""
        return np.take_along_axis(by_arm, self.arm[None, None], axis=1)

    @property
    def levels(self) -> Ints | None:
        """Give each row's level, if the modifiers give every level an effect of its own."""
        return patterns(self.modifiers, len(self.modifiers))

    def without_variance(self) -> Bools | None:
        """Mark the rows of the levels in which each arm has one outcome only, if there are any."""
        if (levels := self.levels) is None:
            return None
        varying = ~constant_rows(self.outcome.y, cross(levels, self.arm))
        alike = total_by(1.0 * varying, levels) == 0
        return alike if alike.any() else None

    def spanned_by_arm(self, x: Floats) -> Bools:
        """Mark, by arm, the columns of `x` that lie in the span of the arm's modifiers."""
        spanned = np.ones((self.arms, x.shape[1]), dtype=bool)
        for arm, line in enumerate(spanned):
            axes, _ = root(gram(self.modifiers, self.weights * (self.arm == arm)))
            if axes.shape[1] < len(x):
                within, whole = (
                    np.square(coordinates).sum(axis=0)
                    for coordinates in (axes.T @ x, x)
                )
                line[:] = within >= (1 - 1e-8) * whole
        return spanned
