"""Absolute effects: contrasts of the arms' means, risks or survival over a population.

The outcome model predicts every row under every arm. In each group and arm its level
is then moved until the inverse-weighted residuals sum to zero, which makes the means
doubly robust and keeps them in the outcome's range.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from dina.analyses.effects import by_arm
from dina.analyses.fitted import Fitted, question_of
from dina.analyses.groups import Groups
from dina.design.design import Design
from dina.design.table import Table
from dina.errors import DinaError, choose, count, listing, warn
from dina.estimation.folds import resampled_units
from dina.estimation.nuisances import Nuisances
from dina.families.population import Population, Standardised
from dina.inference.intervals import check_alpha, interval_table, unsupported
from dina.inference.pooling import pool_tables
from dina.inference.reference import LEAST_FREEDOM
from dina.numerics.arrays import (
    Bools,
    Floats,
    Ints,
    cross,
    indicators,
    renumber,
    sum_by,
    total_by,
)
from dina.numerics.sample import SMALL_SET

# A mean is withheld if more of it than this lies beyond the follow-up.
_MOST_GUESSED = 0.005
_LEAST_LEFT = 0.02
#: What each scale takes the difference of, and the derivative of that.
_SCALES: dict[str, tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]] = {
    "difference": (np.positive, np.ones_like),
    "ratio": (np.log, np.reciprocal),
    "odds_ratio": (lambda p: np.log(p / (1 - p)), lambda p: 1 / (p * (1 - p))),
}


def marginal_effects(
    fits: Sequence[Fitted], by: Any, scale: str, time: Any, alpha: float, contrast: Any
) -> pd.DataFrame:
    """Tabulate the contrasts, with the two means beside each."""
    question, scale = question_of(fits[0].design), choose("scale", scale, _SCALES)
    if scale == "odds_ratio" and not question.estimand.binary:
        raise DinaError(
            f"An odds ratio needs risks, but {question.estimand.outcome} is no event. Use "
            'scale="ratio" for a ratio of means.'
        )
    pairs, alpha = question.pairs(contrast), check_alpha(alpha)
    by_frame = []
    for fitted in fits:
        groups = Groups.of(by, Table(fitted.design.frame), fitted.design.rows)
        means = Means.of(fitted, groups.codes, time)
        by_frame.append(
            [
                means.contrast(pair, scale)[: len(groups.index)].set_axis(groups.index)
                for pair in pairs
            ]
        )
    tables = []
    for found in zip(*by_frame, strict=True):
        for reason, rows in pd.concat(found).query("reason != ''").groupby("reason"):
            warn(str(reason).format(listing(rows.index.unique().tolist())))
        pooled = pool_tables(found)
        estimate, se, freedom = pooled[["estimate", "se", "df"]].to_numpy().T
        table = interval_table(
            estimate, se, freedom, alpha, ratio=scale != "difference"
        )
        tables.append(
            table.set_axis(pooled.index).join(pooled[["treated", "reference"]])
        )
    if left_out := int((means.population.weights == 0).sum()):
        warn(
            f"{count(left_out, 'row')} in sets of strata() that lack an arm are left out of "
            "the marginal effects, which are those of the sets that have every arm."
        )
    return by_arm(question, pairs, tables)


@dataclass(frozen=True, eq=False)
class Means:
    """Each arm's mean in each group, with what its variance needs.

    Attributes
    ----------
    by_split
        ``(splits, arms, groups)``.
    rows
        The rows' means and residuals, averaged over the splits.
    events
        The rows that had an event, where there is such a thing.
    """

    population: Population
    by_split: Floats
    rows: Standardised
    events: Bools | None

    @classmethod
    def of(cls, fitted: Fitted, group: Ints, time: Any) -> Self:
        """Standardise each split."""
        sample, family = fitted.design.sample, fitted.design.family
        populations = [
            _population(fitted.design, one.nuisances, group) for one in fitted.splits
        ]
        found = [
            family.standardise(population, split.nuisances.eta[0], time)
            for population, split in zip(populations, fitted.splits, strict=True)
        ]
        rows = Standardised(
            np.mean([one.means for one in found], axis=0),
            np.mean([one.residuals for one in found], axis=0),
            found[0].guessed,
        )
        by_split = np.array([_average(one.means, populations[0]) for one in found])
        return cls(populations[0], by_split, rows, family.events(sample.outcome))

    def contrast(
        self, pair: tuple[int, int], scale: str = "difference"
    ) -> pd.DataFrame:
        """Tabulate one arm against another in each group; a ratio as its logarithm.

        The columns are ``estimate, se, df, treated, reference``, and the ``reason`` for
        any gap, with a place for the group's name.
        """
        mean, arms = self.by_split.mean(axis=0), list(pair)
        link, derivative = _SCALES[scale]
        if scale != "difference" and (mean[arms] < 0).any():
            raise DinaError(
                "A mean of the outcome is zero or negative, so its ratio is undefined. Use "
                'scale="difference".'
            )
        mean[np.abs(mean) < 1e-40] = 0
        with np.errstate(all="ignore"):
            # The contrast's derivative by each arm's mean in each group.
            slope = np.zeros_like(mean)
            slope[arms] = np.array([[1], [-1]]) * derivative(mean[arms])
            variance, freedom = self._variance(slope, mean)
            if len(self.by_split) > 1:
                by_split = (self.by_split * slope).sum(axis=1)
                variance += by_split.var(axis=0, ddof=1) / len(by_split)
            treated, reference = mean[arms]
            estimate = link(treated) - link(reference)
        numbers = {"estimate": estimate, "se": np.sqrt(variance), "df": freedom}
        table = pd.DataFrame(numbers | {"treated": treated, "reference": reference})
        gaps = [
            (freedom < LEAST_FREEDOM, ["se"], unsupported("{}")),
            (
                ~np.isfinite(estimate),
                ["estimate", "se"],
                'No ratio is given for {}: an arm has no events, or only events. Use scale="difference".',
            ),
            *self._gaps(arms),
        ]
        reasons = np.full(len(table), "", dtype=object)
        for where, columns, reason in gaps:
            table = table.mask(
                np.outer(where, table.columns.isin(columns or table.columns))
            )
            reasons[where] = reason
        return table.assign(reason=reasons)

    def _variance(self, slope: Floats, mean: Floats) -> tuple[Floats, Floats]:
        """Give a combination's variance in each group, and its degrees of freedom."""
        population = self.population
        sample, group, standing = (
            population.sample,
            population.group,
            population.standing,
        )
        units = resampled_units(sample.outcome)

        def left(cells: Ints) -> Floats:
            together = None if units is None else cross(units, cells)
            share = total_by(standing, together) / total_by(standing, cells)
            return np.maximum(1 - np.nan_to_num(share), _LEAST_LEFT)

        # The residuals are held out of their arm's level already, but not of the group's.
        own, free = slope[sample.arm, group], left(population.cell)
        influence = own * self.rows.residuals * np.sqrt(left(sample.arm) / free)
        centred = self.rows.means - mean[:, group]
        influence += population.weights * (centred * slope[:, group]).sum(axis=0)
        expected = np.square(own * standing) / sample.weights
        lines = np.array([influence, expected / np.sqrt(free)])
        owner = group
        if units is not None:
            parts = cross(group, units)
            lines, owner = sum_by(lines, parts), np.empty(parts.max() + 1, dtype=int)
            owner[parts] = group
        squares, spread = sum_by(np.square(lines), owner)
        total = sum_by(population.weights, group)
        return squares / total**2, sum_by(expected, group) ** 2 / spread

    def _gaps(self, arms: list[int]) -> list[tuple[Bools, list[str], str]]:
        """List what the data cannot give: the groups, the columns, and the reason."""
        population, interval = self.population, ["se"]
        sample, group = population.sample, population.group
        members = indicators(sample.arm, sample.arms)[arms] * (population.standing > 0)
        gaps: list[tuple[Any, list[str], str]] = []
        if self.events is not None:
            moved = sum_by(np.abs(self.rows.residuals) * members.sum(axis=0), group)
            flat = moved < 1e-30
            gaps.append(
                (
                    flat,
                    interval,
                    "No interval is given for {}: every row has the same outcome.",
                )
            )
        if self.rows.guessed is not None:
            beyond = (
                _average(self.rows.guessed[arms], population) > _MOST_GUESSED
            ).any(axis=0)
            reason = (
                "Survival is withheld for {}: the time is past the follow-up of a stratum, "
                "or of an arm there. Choose an earlier time."
            )
            gaps.append((beyond, [], reason))
        lacking: Any = (sum_by(members * 1.0, group) < 2).any(axis=0)
        reason = (
            "No effect is given for {}: an arm has under two rows there. Merge groups."
        )
        return [*gaps, (lacking, [], reason)]


def _average(values: Floats, population: Population) -> Floats:
    group, weights = population.group, population.weights
    with np.errstate(invalid="ignore"):
        return sum_by(values * weights, group) / sum_by(weights, group)


def _population(design: Design, nuisances: Nuisances, group: Ints) -> Population:
    """Weight each row by one over the chance of its arm."""
    sample, family = design.sample, design.family
    e, weights = nuisances.propensity, sample.weights
    standing = weights / sample.own(e)[0, 0]
    if nuisances.exposure is not None and family.scales_with_offset:
        # A row of an arm that is followed briefly stands for more time at risk.
        exposure = np.exp(nuisances.exposure)
        standing *= (e * exposure).sum(axis=1)[0] / sample.own(exposure)[0, 0]
    if (strata := sample.outcome.strata) is not None:
        # The propensity knows nothing of a small set, so its arms stand for it alone.
        small = np.bincount(strata)[strata] <= SMALL_SET
        whole = (total_by(1.0 * indicators(sample.arm, sample.arms), strata) > 0).all(
            axis=0
        )
        weights = weights * (whole | ~small)
        share = standing / total_by(standing, cross(strata, sample.arm))
        standing = np.where(small, share * total_by(weights, strata), standing)
    group = renumber(group)
    in_arm = total_by(standing, cross(group, sample.arm))
    standing = standing * total_by(weights, group) / np.maximum(in_arm, 1e-300)
    return Population(sample, group, weights, standing)
