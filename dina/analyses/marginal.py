"""Absolute effects: contrasts of the arms' means, risks or survival over a population.

The outcome model predicts every row under every arm. In each group and arm its level
is then moved until the inverse-weighted residuals sum to zero, which makes the means
doubly robust and keeps them in the outcome's range.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from dina.analyses.effects import by_arm
from dina.analyses.fitted import Fitted, question_of
from dina.analyses.groups import Groups, warn_if_joined
from dina.analyses.populations import (
    POPULATIONS,
    Target,
    population_of,
    shares,
    warn_of_limits,
)
from dina.design.table import Table
from dina.errors import DinaError, choose, listing, warn
from dina.estimation.folds import resampled_units
from dina.families.population import Population, Standardised
from dina.families.survival import horizon
from dina.inference.intervals import check_alpha, interval_table, unsupported
from dina.inference.pooling import pool_tables
from dina.inference.reference import LEAST_FREEDOM
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.columns import gram
from dina.numerics.groups import cross, indicators, sum_by, total_by

Pair: TypeAlias = tuple[int, int]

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
    fits: Sequence[Fitted],
    by: Any,
    scale: str,
    time: Any,
    alpha: float,
    contrast: Any,
    population: str = "all",
    measure: str = "mean",
) -> pd.DataFrame:
    """Tabulate the contrasts, with the two means beside each."""
    design, scale = fits[0].design, choose("scale", scale, _SCALES)
    question, name = question_of(design), choose("population", population, POPULATIONS)
    restricted = choose("measure", measure, ("mean", "restricted_mean")) != "mean"
    if scale == "odds_ratio" and (restricted or not question.estimand.binary):
        what = "a restricted mean" if restricted else question.estimand.outcome
        raise DinaError(
            f'An odds ratio needs risks, but {what} is no event. Use scale="ratio" for a '
            "ratio of means."
        )
    pairs, alpha = question.pairs(contrast), check_alpha(alpha)
    several = np.ndim(time) == 1 and len(time) > 0
    moments = list(time) if several else [time]
    targets = {pair: Target.named(name, pair) for pair in pairs}
    by_frame = [
        _contrasts(fitted, by, targets, moments, scale, restricted=restricted)
        for fitted in fits
    ]
    every = pd.concat([table for one in by_frame for table in one.values()])
    for reason, rows in every[every["reason"] != ""].groupby("reason"):
        warn(str(reason).format(listing(rows.index.unique().tolist())))
    outcome = design.sample.outcome
    ends = [horizon(one, outcome) for one in moments if one is not None]
    warn_of_limits(design, max(ends, default=None))

    def table(pair: Pair, k: int) -> pd.DataFrame:
        pooled = pool_tables([one[pair, k] for one in by_frame])
        estimate, se, freedom = pooled[["estimate", "se", "df"]].to_numpy().T
        found = interval_table(
            estimate, se, freedom, alpha, ratio=scale != "difference"
        )
        found = found.set_axis(pooled.index).join(pooled[["treated", "reference"]])
        return found.assign(time=moments[k]) if several else found

    tables = [pd.concat([table(p, k) for k in range(len(moments))]) for p in pairs]
    return by_arm(question, pairs, tables)


def _contrasts(
    fitted: Fitted,
    by: Any,
    targets: dict[Pair, Target],
    moments: list[Any],
    scale: str,
    *,
    restricted: bool,
) -> dict[tuple[Pair, int], pd.DataFrame]:
    """Tabulate the groups of one frame, for each pair of arms and each moment."""
    design = fitted.design
    entered = design.rows[design.sample.outcome.first_rows()]
    groups, tables = Groups.of(by, Table(design.frame), entered), {}
    warn_if_joined(design, groups.columns)
    for k, moment in enumerate(moments):
        known: dict[Target, Means] = {}
        for pair, target in targets.items():
            parts = []
            for one in shares(groups, design.sample.arm, target):
                if one.target not in known:
                    known[one.target] = Means.of(
                        fitted, one.group, moment, one.target, restricted=restricted
                    )
                table = known[one.target].contrast(pair, scale)
                parts.append(table.iloc[one.picks].set_axis(one.lines))
            tables[pair, k] = pd.concat(parts).sort_index().set_axis(groups.index)
    return tables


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
    def of(
        cls,
        fitted: Fitted,
        group: Ints,
        time: Any,
        target: Target | None = None,
        *,
        restricted: bool = False,
    ) -> Self:
        """Standardise each split, by default to all the rows."""
        design, target = fitted.design, target or Target()
        populations = [
            population_of(design, one.nuisances, group, target) for one in fitted.splits
        ]
        found = [
            design.family.standardise(
                population, split.nuisances.by_cause, time, restricted=restricted
            )
            for population, split in zip(populations, fitted.splits, strict=True)
        ]
        rows = replace(
            found[0],
            means=np.mean([one.means for one in found], axis=0),
            residuals=np.mean([one.residuals for one in found], axis=0),
        )
        by_split = np.array(
            list(map(_average, (one.means for one in found), populations))
        )
        events = design.family.events(design.sample.outcome)
        return cls(populations[0], by_split, rows, events)

    def contrast(self, pair: Pair, scale: str = "difference") -> pd.DataFrame:
        """Tabulate one arm against another in each group; a ratio as its logarithm.

        The columns are ``estimate, se, df, treated, reference``, and the ``reason`` for
        any gap, with a place for the group's name.
        """
        return self.combination(dict(zip(pair, (1, -1), strict=True)), scale)

    def combination(self, signs: dict[int, int], scale: str) -> pd.DataFrame:
        """Do as `contrast` for any sum of arms; ``treated`` is the first one's mean."""
        mean, arms = self.by_split.mean(axis=0), list(signs)
        factors = np.array(list(signs.values()))[:, None]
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
            slope[arms] = factors * derivative(mean[arms])
            variance, freedom = self._variance(slope, mean)
            if len(self.by_split) > 1:
                by_split = (self.by_split * slope).sum(axis=1)
                variance += by_split.var(axis=0, ddof=1) / len(by_split)
            estimate = (factors * link(mean[arms])).sum(axis=0)
        treated, reference = mean[[arms[0], arms[-1]]]
        numbers = {"estimate": estimate, "se": np.sqrt(variance), "df": freedom}
        numbers |= {"treated": treated, "reference": reference}
        gaps = [
            (freedom < LEAST_FREEDOM, ["se"], unsupported("{}")),
            (
                ~np.isfinite(estimate),
                ["estimate", "se"],
                "No ratio is given for {}: an arm has no events, or only events. "
                'Use scale="difference".',
            ),
            *self._gaps(arms),
        ]
        reasons = np.full(len(estimate), "", dtype=object)
        for where, columns, reason in gaps:
            for name in columns or numbers:
                numbers[name] = np.where(where, np.nan, numbers[name])
            reasons[where] = reason
        return pd.DataFrame({**numbers, "reason": reasons})

    def _variance(self, slope: Floats, mean: Floats) -> tuple[Floats, Floats]:
        """Give a combination's variance in each group, and its degrees of freedom."""
        population = self.population
        sample, group = population.sample, population.group
        standing = sample.outcome.per_person(population.standing)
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
        expected = own**2 * standing * population.standing / sample.weights
        lines = np.array([influence, expected / np.sqrt(free)])
        owner = group
        if units is not None:
            parts = cross(group, units)
            lines, owner = sum_by(lines, parts), np.empty(parts.max() + 1, dtype=int)
            owner[parts] = group
        squares, spread = sum_by(np.square(lines), owner)
        if drift := self.rows.drift:
            gradient, errors = (drift.gradient * slope).sum(axis=1), drift.influence
            shared = sum_by(total_by(errors, units) * influence, group)
            spans = gram(sum_by(errors, units)) @ gradient
            squares = np.maximum(
                squares + (gradient * (2 * shared + spans)).sum(axis=0), 0
            )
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
