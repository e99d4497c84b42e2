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
        return [one.at(measure) for one in fit.standardisers(target, codes, size + 1)]

    def table(pair: tuple[int, int]) -> pd.DataFrame:
        own = means(Target.named("all", pair, fit.design))
        signs = {pair[0]: 1, pair[1]: -1}
        found = combination(own, signs, "difference", alpha, measure.bound)
        found[DIFFERENCE] = found[ENDS]
        if measure.per_exposure:
            rates = combination(list(map(_rates, own)), signs, "difference", alpha)
            found[RATE_DIFFERENCE] = rates[ENDS]
        if measure.is_risk:
            found[NNT] = number_needed(found[ENDS].to_numpy(), measure)
        if measure.restricted:
            found[[f"restricted_mean_{side}" for side in SIDES]] = found[list(SIDES)]
        return found.drop(columns=[*ENDS, "se", "p", *SIDES])[:size]

    return list(map(table, pairs))


def baseline_risks(
    fit: Fit, codes: Sequence[Ints], size: int, measure: Measure | None
) -> Floats:
    """Give each level's risk, mean or rate under the fit's reference arm."""
    found = []
    for source in fit.standardisers(Target(offered=(0,)), codes, size + 1):
        design, own = source.fitted.design, source.group
        sample = design.sample
        if measure is None:
            weights = sample.weights * (sample.arm == 0)
            events, time = (
                np.bincount(own, weights * one, size + 1)
                for one in (sample.outcome.y, np.asarray(design.person_time))
            )
            found.append(events / np.where(time > 0, time, np.nan))
            continue
        means = source.at(measure.pointwise)
        mean = (_rates(means) if measure.per_exposure else means).mean[0]
        gaps = means.gaps([0])
        risk = 1 - mean if measure.falls else mean
        found.append(np.where(gaps["unfollowed"] | gaps["few"], np.nan, risk))
    return np.mean(found, axis=0)[:size]


def _rates(means: Means) -> Means:
    """Divide mean counts by the group's mean exposure, and linearise that ratio (R4)."""
    population, rows = means.source.populations[0], means.rows
    exposure, group = (
        np.asarray(means.source.fitted.design.person_time),
        population.group,
    )
    typical = np.nan_to_num(population.average(exposure), nan=1.0)
    rate, own = (means.mean / typical)[:, group], typical[group]
    rows = replace(
        rows,
        means=rate + (rows.means - rate * exposure) / own,
        residuals=rows.residuals / own,
        sensitivity=rows.sensitivity / own,
    )
    return Means(means.source, means.by_split / typical, rows)


def number_needed(ends: Floats, measure: Measure) -> Floats:
    """Invert the fall in risk and its limits; a negative number is for one event more (R5)."""
    fall = ends[:, [0, 2, 1]] if measure.falls else -ends
    with np.errstate(divide="ignore"):
        return 1 / fall
