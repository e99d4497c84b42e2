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
from dina.measures.base import Measure
from dina.numerics.arrays import Floats, Ints

ENDS = ["estimate", "lower", "upper"]
DIFFERENCE = ["difference", "difference_lower", "difference_upper"]
RATE_DIFFERENCE = [f"rate_{name}" for name in DIFFERENCE]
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
) -> list[pd.DataFrame]:
    """Give each comparison's marginal effects by level, with the ``reason`` for any gap."""
    if measure is None:
        return [pd.DataFrame(np.nan, range(size), DIFFERENCE).assign(reason="")] * len(
            pairs
        )

    @cache
    def means(target: Target) -> list[Means]:
        return [
            source.at(measure) for source in fit.standardisers(target, codes, size + 1)
        ]

    def table(pair: tuple[int, int]) -> pd.DataFrame:
        level_means = means(Target.named("all", pair, fit.design))
        signs = {pair[0]: 1, pair[1]: -1}
        contrasts = combination(level_means, signs, "difference", alpha, measure.bound)
        contrasts[DIFFERENCE] = contrasts[ENDS]
        if measure.per_exposure:
            rates = combination(
                list(map(_rates, level_means)), signs, "difference", alpha
            )
            contrasts[RATE_DIFFERENCE] = rates[ENDS]
        if measure.is_risk:
            contrasts[NNT] = number_needed(contrasts[ENDS].to_numpy(), measure)
        if measure.restricted:
            contrasts[[f"restricted_mean_{side}" for side in SIDES]] = contrasts[
                list(SIDES)
            ]
        return contrasts.drop(columns=[*ENDS, "se", "p", *SIDES])[:size]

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
