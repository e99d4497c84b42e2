"""Absolute effects in another population, of which there is a sample of covariates (M11)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dina.analyses.frame import FrameFit
from dina.analyses.marginal.influence import Standardiser
from dina.analyses.marginal.populations import Target, population_of
from dina.constants import (
    EXTRAPOLATED_ROWS,
    POOR_OVERLAP,
    PROPENSITY_FLOOR,
    RANGE_MARGIN,
)
from dina.design.newrows import Extended, extended
from dina.design.table import Table
from dina.errors import DinaError, count, listing, warn
from dina.estimation import tasks
from dina.estimation.full_sample import FullSample
from dina.estimation.outcome_model import OutcomeModel
from dina.estimation.row_model import RowModel
from dina.families import Binomial
from dina.measures.population import Population, small_sets
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import cross, sum_by, total_by
from dina.numerics.links import rate
from dina.numerics.sample import Outcome, Sample


@dataclass(frozen=True, eq=False)
class Transport:
    """A frame's rows, followed by those of the other population."""

    fitted: FrameFit
    new: Extended

    @classmethod
    def of(cls, fitted: FrameFit, table: Table) -> Self:
        """Read the other population's covariates."""
        if small_sets(fitted.design.sample.outcome).any():
            raise DinaError(
                "Another population has no place in the study's matched sets or small strata. "
                "Fit again with their variables as covariates, and not in strata()."
            )
        new = extended(fitted.design, table, "population")
        if not len(new.rows):
            raise DinaError(
                "population has no row with every covariate. Fill its gaps, or give other rows."
            )
        return cls(fitted, new)

    @property
    def size(self) -> int:
        """Count the study's rows."""
        return len(self.fitted.design.sample)

    @cached_property
    def odds(self) -> Floats:
        """Give each row's density in the other population over that in the study."""
        sample, family = self.new.sample, self.fitted.design.family
        other = np.arange(len(sample)) >= self.size
        weights = self.fitted.design.by_person.sample.weights
        weights = np.append(weights, np.ones(other.sum()))
        task = tasks.outcome_task(sample, family)
        if (offset := sample.outcome.offset) is not None:
            task = replace(
                task, covariates=task.covariates.with_columns(offset[None], "offset")
            )
        outcome = Outcome(1.0 * other, weights)
        task = tasks.side_task(task, "population model", Binomial(), outcome)
        odds = rate(tasks.learned_sparsely(tasks.without_arms(task))[0, 0])
        return np.minimum(
            odds * weights[~other].sum() / other.sum(), 1 / PROPENSITY_FLOOR
        )

    @cached_property
    def models(self) -> list[RowModel]:
        """Fit each cause's outcome model."""
        family = self.fitted.design.family.standardised_by()
        plan = self.fitted.full_sample.plan
        return FullSample(self.new.sample, family, plan).row_models()

    @cached_property
    def eta(self) -> Floats:
        """Give all the rows' ``(causes, arms, rows)`` natural parameters."""
        eta = [model.predict() for model in self.models]
        causes = len(self.fitted.standardising.splits[0].by_cause)
        return np.array([*eta, 0 * eta[0]][:causes])

    def warn_of_limits(self, table: Table) -> None:
        """Say which rows were left out, and where the other population lies outside the study."""
        if gaps := len(table) - len(self.new.rows):
            names = [
                n
                for n in self.fitted.design.reading.right
                if n in table and table[n].isna().any()
            ]
            warn(
                f"{count(gaps, 'row')} of population lack {listing(names)} and are left out, so "
                "the effect is that among the complete rows."
            )
        rare = float((self.odds[self.size :] > 1 / POOR_OVERLAP).mean())
        findings = list(self._beyond_range())
        if rare >= EXTRAPOLATED_ROWS:
            findings.append(
                f"{rare:.0%} are of a kind that the study has under {POOR_OVERLAP:.0%} as often"
            )
        if findings:
            warn(
                "Part of the population lies outside the study's, with poor overlap: of its "
                f"rows, {'; '.join(findings[:4])}. "
                "The effect is extrapolated there. Restrict population to those who could have "
                "been in the study."
            )

    def _beyond_range(self) -> Iterator[str]:
        covariates = self.new.sample.covariates
        by_chance = 2 / (self.fitted.design.sample.outcome.size + 1)
        least = EXTRAPOLATED_ROWS + RANGE_MARGIN * by_chance
        for name, x in zip(covariates.names, covariates.columns, strict=True):
            low, high, others = (
                x[: self.size].min(),
                x[: self.size].max(),
                x[self.size :],
            )
            beyond = (others < low) | (others > high)
            if (beyond.mean() >= least and beyond.sum() > 1) or beyond.all():
                yield f"{beyond.mean():.0%} have {name} outside {low:.4g} to {high:.4g}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Transported(Standardiser):
    """The other population's rows are averaged over, and the study's give the residuals.

    Attributes
    ----------
    others
        The group of each of the other population's rows.
    """

    transport: Transport
    others: Ints

    @cached_property
    def populations(self) -> list[Population]:
        design, size = self.fitted.design, self.transport.size
        study = population_of(
            design, self.fitted.standardising.splits[0], self.group, self.size, Target()
        )
        inverse, cell = (
            study.inverse * self.transport.odds[:size],
            cross(study.group, design.sample.arm),
        )
        in_cell = total_by(design.sample.outcome.per_person(inverse), cell)
        totals = np.bincount(self.others, minlength=self.size)[study.group]
        none = np.zeros(len(self.others))
        return [
            Population(
                _without_outcomes(self.transport.new.sample, size),
                np.append(study.group, self.others),
                self.size,
                np.append(np.zeros(size), none + 1),
                np.append(inverse * totals / np.maximum(in_cell, 1e-300), none),
            )
        ]

    @property
    def etas(self) -> list[Floats]:
        return [self.transport.eta]

    @property
    def models(self) -> list[OutcomeModel]:
        return [model.model for model in self.transport.models]

    def gradient(self, cause: int, sensitivity: Floats) -> Floats:
        model, size = self.transport.models[cause], self.transport.size
        gradient = super().gradient(cause, sensitivity)
        for rows in model.batches(np.arange(size, size + len(self.others))):
            _, columns, levels = model.at(rows)
            moved = model.model.hat.placed(columns, levels) * sensitivity[:, None, rows]
            gradient += sum_by(moved.sum(axis=0), self.others[rows - size], self.size)
        return gradient


def _without_outcomes(sample: Sample, size: int) -> Sample:
    """End the follow-up of the rows after the first `size` when it begins, without an event."""
    outcome, study = sample.outcome, np.arange(len(sample)) < size
    if outcome.time is None:
        return sample
    start = 0.0 if outcome.entry is None else outcome.entry
    competing = None if outcome.competing is None else outcome.competing * study
    time = np.where(study, outcome.time, start)
    outcome = replace(outcome, y=outcome.y * study, time=time, competing=competing)
    return replace(sample, outcome=outcome)
