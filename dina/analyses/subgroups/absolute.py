"""A subgroup's absolute effects: differences, baseline risk and the NNT (R4 to R6)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from dina.analyses.fit import Fit
from dina.analyses.marginal.contrasts import combination
from dina.analyses.marginal.influence import Means
from dina.analyses.marginal.populations import Target
from dina.analyses.subgroups.arms import SIDES
from dina.analyses.subgroups.comparisons import LevelComparison
from dina.analyses.subgroups.variables import Grouping
from dina.measures.base import Measure
from dina.numerics.arrays import Floats, Ints

ENDS = ["estimate", "lower", "upper"]
DIFFERENCE = ["difference", "difference_lower", "difference_upper"]
RATE_DIFFERENCE = [f"rate_{name}" for name in DIFFERENCE]
INTERACTION = [
    "interaction",
    "interaction_se",
    "interaction_lower",
    "interaction_upper",
]
DIFFERENCE_INTERACTION = [f"difference_{name}" for name in INTERACTION]
RATE_INTERACTION = [f"rate_{name}" for name in DIFFERENCE_INTERACTION]
EFFECT = ["estimate", "se", "lower", "upper"]
#: Each arm's figure, of which a reader is shown the difference.
STANDARDISED = [f"standardised_{side}" for side in SIDES]
NNT = ["nnt", "nnt_lower", "nnt_upper"]


def shown(measure: Measure) -> list[str]:
    """Name the columns of the difference that a reader is shown."""
    return RATE_DIFFERENCE if measure.per_exposure else DIFFERENCE


def differences(
    fit: Fit,
    codes: Sequence[Ints],
    size: int,
    pairs: Sequence[tuple[int, int]],
    measure: Measure | None,
    alpha: float,
    within: Grouping | None = None,
    *,
    compared: bool = False,
) -> list[pd.DataFrame]:
    """Give each comparison's marginal effects by level, with the ``reason`` for any gap.

    If the levels are `compared`, their interactions and its test stand beside them.
    """
    if measure is None:
        return [pd.DataFrame({"reason": [""] * size})] * len(pairs)
    sites = len(within.levels) if within else 1
    if within:
        codes = [
            np.where((level < size) & (site < sites), site * size + level, sites * size)
            for level, site in zip(codes, within.codes, strict=True)
        ]

    @cache
    def means(target: Target) -> list[Means]:
        sources = fit.standardisers(target, codes, sites * size + 1)
        return [source.at(measure) for source in sources]

    def by_level(
        cells: list[Means], pair: tuple[int, int], bound: float | None
    ) -> pd.DataFrame:
        signs = {pair[0]: 1, pair[1]: -1}
        table = combination(cells, signs, "difference", alpha, bound)[:-1]
        if not compared:
            return table
        # A site's cell may lack an interval of its own, and still add to a level's.
        usable = table["estimate" if within else "se"].notna().to_numpy()
        comparison = LevelComparison.of(cells, signs, usable.reshape(sites, size))
        levels = comparison.levels
        if within:
            sides = levels @ np.nan_to_num(table[list(SIDES)])
            table = comparison.table(levels, alpha)
            table[ENDS] = table[ENDS].clip(-(bound or np.inf), bound or np.inf)
            table[list(SIDES)], table["reason"] = sides, ""
        apart = comparison.table(levels - levels[0], alpha)[EFFECT]
        table = table.assign(p_difference=comparison.test().pvalue)
        return table.join(apart.set_axis(DIFFERENCE_INTERACTION, axis=1))

    def table(pair: tuple[int, int]) -> pd.DataFrame:
        cells = means(Target.named("all", pair, fit.design))
        figures = by_level(cells, pair, measure.bound)
        more = {DIFFERENCE[j]: figures[end] for j, end in enumerate(ENDS)}
        more |= {
            name: figures[side] for name, side in zip(STANDARDISED, SIDES, strict=True)
        }
        if measure.per_exposure:
            rates = by_level(list(map(_rates, cells)), pair, None)
            names = dict(zip(ENDS, RATE_DIFFERENCE, strict=True))
            names |= dict(zip(DIFFERENCE_INTERACTION, RATE_INTERACTION, strict=True))
            # The test is of the difference that a reader is shown.
            names["p_difference"] = "p_difference"
            names |= dict(zip(SIDES, STANDARDISED, strict=True))
            more |= {new: rates[old] for old, new in names.items() if old in rates}
        if measure.is_risk:
            needed = number_needed(figures[ENDS].to_numpy(), measure)
            more |= dict(zip(NNT, needed.T, strict=True))
        if measure.restricted:
            more |= {f"restricted_mean_{side}": figures[side] for side in SIDES}
        return figures.drop(columns=[*EFFECT, "p", *SIDES]).assign(**more)

    return list(map(table, pairs))


def baseline_risks(
    fit: Fit, codes: Sequence[Ints], size: int, measure: Measure | None
) -> Floats:
    """Give each level's risk, mean or rate under the fit's reference arm."""
    by_frame = []
    for source in fit.standardisers(Target(offered=(0,)), codes, size + 1):
        design, group = source.fitted.design, source.group
        sample = design.sample
        if measure is None:
            weights = sample.weights * (sample.arm == 0)
            events, time = (
                np.bincount(group, weights * amount, size + 1)
                for amount in (sample.outcome.y, np.asarray(design.person_time))
            )
            by_frame.append(events / np.where(time > 0, time, np.nan))
            continue
        means = source.at(measure.pointwise)
        mean = (_rates(means) if measure.per_exposure else means).mean[0]
        gaps = means.gaps([0])
        risk = 1 - mean if measure.falls else mean
        by_frame.append(np.where(gaps["unfollowed"] | gaps["few"], np.nan, risk))
    return np.mean(by_frame, axis=0)[:size]


def _rates(means: Means) -> Means:
    """Divide mean counts by the group's mean exposure, and linearise that ratio (R4)."""
    population, rows = means.source.populations[0], means.rows
    exposure, group = (
        np.asarray(means.source.fitted.design.person_time),
        population.group,
    )
    typical = np.nan_to_num(population.average(exposure), nan=1.0)
    rate, group_exposure = (means.mean / typical)[:, group], typical[group]
    rows = replace(
        rows,
        means=rate + (rows.means - rate * exposure) / group_exposure,
        residuals=rows.residuals / group_exposure,
        sensitivity=rows.sensitivity / group_exposure,
    )
    return Means(means.source, means.by_split / typical, rows)


def number_needed(ends: Floats, measure: Measure) -> Floats:
    """Invert the fall in risk and its limits; a negative number is for one event more (R5)."""
    fall = ends[:, [0, 2, 1]] if measure.falls else -ends
    with np.errstate(divide="ignore"):
        return 1 / fall
