"""The arms' standardised means in each group, and the influence on their contrasts (M3)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dina.analyses.frame import FrameFit
from dina.analyses.marginal.populations import Target, population_of
from dina.constants import MOST_EXTRAPOLATED
from dina.errors import DinaError
from dina.estimation.folds import resampled_units
from dina.estimation.outcome_model import OutcomeModel
from dina.inference.df import by_cell
from dina.inference.influence import GroupedInfluence
from dina.measures.base import Measure, Standardised, averaged
from dina.measures.population import Population
from dina.numerics.arrays import Bools, Floats, Ints, chunks
from dina.numerics.columns import quadratic_forms
from dina.numerics.groups import constant_rows, indicators, sum_by
from dina.numerics.hat import Blocks, Hat
from dina.numerics.sample import Outcome

#: What each scale takes the difference of, and the derivative of that.
SCALES: dict[str, tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]] = {
    "difference": (np.positive, np.ones_like),
    "ratio": (np.log, np.reciprocal),
    "risk_ratio": (np.log, np.reciprocal),
    "odds_ratio": (lambda p: np.log(p / (1 - p)), lambda p: 1 / (p * (1 - p))),
}


@dataclass(frozen=True, eq=False)
class Standardiser:
    """One frame's groups and target population, with all that does not depend on the measure.

    Attributes
    ----------
    horizon
        The time up to which censoring is modelled, if not each measure's own.
    """

    fitted: FrameFit
    group: Ints
    size: int
    target: Target
    horizon: float | None = None

    @cached_property
    def populations(self) -> list[Population]:
        """Weight the rows by each split's propensity."""
        design, splits = self.fitted.design, self.fitted.standardising.splits
        return [
            population_of(design, split, self.group, self.size, self.target)
            for split in splits
        ]

    @property
    def etas(self) -> list[Floats]:
        """Give each split's ``(causes, arms, rows)`` natural parameters."""
        return [nuisances.by_cause for nuisances in self.fitted.standardising.splits]

    @property
    def models(self) -> list[OutcomeModel]:
        """Give each cause's model, if it was fitted to the rows that it predicts."""
        return self.fitted.standardising.models

    @property
    def study(self) -> slice:
        """Give the rows of the study. Those of another population would follow them."""
        return slice(len(self.fitted.design.sample))

    def at(self, measure: Measure) -> "Means":
        """Standardise each split."""
        populations = self.populations
        if measure.time is not None:
            censoring = self.fitted.censoring(self.horizon or measure.time)
            if censoring is not None:
                censoring = np.pad(
                    censoring, (0, len(populations[0].group) - len(censoring))
                )
            populations = [replace(p, censoring=censoring) for p in populations]
        by_split = list(map(measure.standardise, populations, self.etas))
        means = [
            standardised.mean(population, measure.bound)
            for population, standardised in zip(populations, by_split, strict=True)
        ]
        return Means(self, np.array(means), averaged(by_split))

    @cached_property
    def outcome(self) -> Outcome:
        """Give the outcome of the study's rows, with the strata that the populations have."""
        outcome = self.populations[0].sample.outcome
        return (
            outcome
            if len(outcome.y) == self.study.stop
            else self.fitted.design.sample.outcome
        )

    def gradient(self, cause: int, sensitivity: Floats) -> Floats:
        """Give each group's derivative by a model's coefficients, in its hat's coordinates."""
        model, group = self.models[cause], self.populations[0].group[self.study]
        sensitivity, hat = sensitivity[:, self.study], model.hat
        gradient = np.zeros((hat.columns, self.size))
        arms = np.flatnonzero(sensitivity.any(axis=1)).tolist()
        for rows in chunks(len(group), hat.columns // (1 + self.size // 256)):
            moved = np.zeros((hat.columns, len(group[rows])))
            for arm in arms:
                coordinates = hat.coordinates(model.columns(arm, rows), rows)
                coordinates *= sensitivity[arm, rows]
                moved += coordinates
            gradient += sum_by(moved, group[rows], self.size)
        return gradient

    def through_model(self, cause: int, sensitivity: Floats) -> Floats:
        """Give the variance that a model's coefficients pass to each group, by the delta method."""
        hat, residual, covariance = self.models[cause].sandwich
        variance = quadratic_forms(covariance, self.gradient(cause, sensitivity))
        if self.models[cause].optimum.problem.factor:
            by_row, group = sensitivity.sum(axis=0), self.populations[0].group
            by_level = hat.level_variances(
                by_row[self.study], residual, group[self.study]
            )
            variance[: len(by_level)] += by_level
        return variance

    @cached_property
    def leverage(self) -> tuple[Hat, Blocks]:
        """Give the hat matrix of the weighted rows: on the model's columns, and on the cells."""
        population, models = self.populations[0], self.models
        outcome = self.outcome
        weights = outcome.per_person(population.inverse[self.study])
        x: Floats = np.empty((0, len(weights)))
        ridge: Floats = np.empty(0)
        factors = [] if outcome.strata is None else [(outcome.strata, 0.0)]
        if models:
            problem = models[0].optimum.problem
            information = problem.likelihood.curvature(
                models[0].optimum.predictor, problem.weights
            ).sum()
            x, ridge = problem.x, problem.ridge * weights.sum() / information
            factors += (
                [(problem.factor.codes, float(ridge[-1]))] if problem.factor else []
            )
        hat = Hat(
            x, weights, ridge[: len(x)], (*factors, (population.cell[self.study], 0.0))
        )
        return hat, hat.blocks(
            None if outcome.survey else resampled_units(outcome), outcome.frequency
        )


@dataclass(frozen=True, eq=False)
class Means:
    """Each arm's mean in each group: ``(splits, arms, groups)``, and by row."""

    source: Standardiser
    by_split: Floats
    rows: Standardised
    _influences: dict[object, GroupedInfluence] = field(
        default_factory=dict, init=False
    )

    @cached_property
    def mean(self) -> Floats:
        """Average the splits. A mean of no events is zero, and of only events one."""
        mean = self.by_split.mean(axis=0)
        return np.where(np.abs(mean) < 1e-40, 0, mean)

    def complement(self) -> "Means":
        """Give one less each of the means, as the risk is of survival."""
        return Means(self.source, 1 - self.by_split, self.rows.taken_from(1))

    def influence(self, signs: Mapping[int, int], scale: str) -> GroupedInfluence:
        """Linearise a signed sum of the arms' means, on a scale; a ratio as its logarithm."""
        if (key := (scale, *signs.items())) not in self._influences:
            self._influences[key] = self._linearised(signs, scale)
        return self._influences[key]

    def _linearised(self, signs: Mapping[int, int], scale: str) -> GroupedInfluence:
        population, mean, arms = self.source.populations[0], self.mean, list(signs)
        sample, group, (link, derivative) = (
            population.sample,
            population.group,
            SCALES[scale],
        )
        if scale != "difference" and (mean[arms] < 0).any():
            raise DinaError(
                "A mean of the outcome is zero or negative, so its ratio is undefined. Use "
                'scale="difference".'
            )
        factors, slope = np.array(list(signs.values()))[:, None], np.zeros_like(mean)
        with np.errstate(all="ignore"):
            estimate = (factors * link(mean[arms])).sum(axis=0)
            slope[arms] = factors * derivative(mean[arms]) / population.totals
            slope[~np.isfinite(slope)] = 0
            by_split = (
                estimate
                + ((self.by_split - mean) * slope).sum(axis=1) * population.totals
            )
        source, study, outcome = self.source, self.source.study, self.source.outcome
        row_slope, units = slope[sample.arm, group][study], resampled_units(outcome)
        (hat, blocks), by_row = source.leverage, slope[:, group]
        centred = np.nan_to_num(self.rows.means - mean[:, group])
        sampled = population.weights * (centred * by_row).sum(axis=0)
        residuals = blocks.adjusted(hat.whitened(self.rows.residuals[study]))
        # Another population's rows are a sample of their own.
        others = slice(study.stop, None)
        model_based = (
            np.bincount(group[others], np.square(sampled[others]), source.size) * 1.0
        )
        for cause, sensitivity in enumerate(
            self.rows.sensitivity[: len(source.models)]
        ):
            model_based += source.through_model(cause, sensitivity * by_row)
        variances = outcome.per_person(np.square(row_slope * population.inverse[study]))
        cell, counts = population.cell[study], outcome.counts
        return GroupedInfluence(
            by_split,
            sampled[study] + row_slope * hat.root * residuals,
            group[study],
            units,
            by_cell(variances / counts, cell, group[study], units, source.size, counts),
            model_based,
            outcome.survey,
            outcome.frequency,
            outcome.calibration,
        )

    def gaps(self, arms: list[int]) -> dict[str, Bools]:
        """Mark the groups whose rows are all "alike", "unfollowed" at the time, or "few"."""
        population = self.source.populations[0]
        sample, group, size = population.sample, population.group, population.size
        members = indicators(sample.arm, sample.arms)[arms] * (population.inverse > 0)
        moved = sum_by(np.abs(self.rows.residuals) * members.sum(axis=0), group, size)
        beyond: Floats = np.zeros((1, size))
        if self.rows.extrapolated is not None:
            beyond = population.average(self.rows.extrapolated[arms])
        largest = population.totals * np.abs(self.mean[arms]).max(axis=0)
        alike = moved < 1e-12 * largest + 1e-30
        if not self.source.fitted.design.family.timed:
            # The covariates' slopes would leave residuals, however alike the outcomes.
            varying = ~constant_rows(sample.outcome.y, population.cell)
            alike |= sum_by(1.0 * varying * members.sum(axis=0), group, size) == 0
        return {
            "alike": alike,
            "unfollowed": (beyond > MOST_EXTRAPOLATED).any(axis=0),
            "few": (sum_by(members * sample.outcome.counts, group, size) < 2).any(
                axis=0
            ),
        }
