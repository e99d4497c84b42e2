"""A subgroup's absolute effects: differences, baseline risk and the NNT (R4 to R6)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
import pandas as pd

from dina.analyses.fitted import Fitted
from dina.analyses.marginal.contrasts import checked_time, combination, is_probability
from dina.analyses.marginal.influence import Means, Standardiser
from dina.analyses.marginal.populations import Target
from dina.analyses.subgroups.arms import SIDES, kind_of, person_time
from dina.design.design import Design
from dina.design.inputs import Time
from dina.errors import choose
from dina.numerics.arrays import Floats, Ints

ENDS = ["estimate", "lower", "upper"]
DIFFERENCE = ["difference", "difference_lower", "difference_upper"]
RATE_DIFFERENCE = [f"rate_{name}" for name in DIFFERENCE]
NNT = ["nnt", "nnt_lower", "nnt_upper"]


@dataclass(frozen=True)
class Absolute:
    """What the arms' absolute difference is a difference in.

    Attributes
    ----------
    kind
        "risk", "mean" or "rate"; at a `time`, "survival" or "incidence"; up to one,
        "restricted" or "lost". It is "" for a survival outcome without a time, and for
        an ordinal one.
    bound
        The largest difference that there can be.
    """

    kind: str
    time: float | None = None
    bound: float | None = None

    @classmethod
    def of(cls, design: Design, time: Time | None, measure: str) -> Self:
        """Check the arguments against the outcome."""
        outcome = design.sample.outcome
        restricted = choose("measure", measure, ("mean", "restricted_mean")) != "mean"
        if outcome.time is not None and time is None and not restricted:
            return cls("")
        moment = checked_time(design, time, restricted=restricted)
        if design.estimand.categories:
            return cls("")
        if moment is None:
            return cls(kind_of(design), None, 1.0 if is_probability(design) else None)
        if restricted:
            return cls(
                "restricted" if outcome.competing is None else "lost", moment, moment
            )
        return cls(
            "survival" if outcome.competing is None else "incidence", moment, 1.0
        )

    @property
    def restricted(self) -> bool:
        """Tell whether it is an area under a curve."""
        return self.kind in ("restricted", "lost")

    @property
    def is_risk(self) -> bool:
        """Tell whether it is a probability."""
        return self.kind in ("risk", "survival", "incidence")

    @property
    def ends(self) -> list[str]:
        """Name the columns that a reader is shown."""
        return RATE_DIFFERENCE if self.kind == "rate" else DIFFERENCE


def differences(
    fits: Sequence[Fitted],
    codes: Sequence[Ints],
    size: int,
    pairs: Sequence[tuple[int, int]],
    absolute: Absolute,
    alpha: float,
) -> list[pd.DataFrame]:
    """Give each comparison's marginal effects by level, with the ``reason`` for any gap."""
    if not absolute.kind:
        return [pd.DataFrame(np.nan, range(size), DIFFERENCE).assign(reason="")] * len(
            pairs
        )

    @cache
    def means(target: Target) -> list[Means]:
        return [
            Standardiser(fit, own, size + 1, target).at(
                absolute.time, restricted=absolute.restricted
            )
            for fit, own in zip(fits, codes, strict=True)
        ]

    def table(pair: tuple[int, int]) -> pd.DataFrame:
        own = means(Target.named("all", pair, fits[0].design))
        signs = {pair[0]: 1, pair[1]: -1}
        found = combination(own, signs, "difference", alpha, absolute.bound)
        found[DIFFERENCE] = found[ENDS]
        if absolute.kind == "rate":
            rates = combination(list(map(_rates, own)), signs, "difference", alpha)
            found[RATE_DIFFERENCE] = rates[ENDS]
        if absolute.is_risk:
            found[NNT] = number_needed(found[ENDS].to_numpy(), absolute)
        if absolute.restricted:
            found[[f"restricted_mean_{side}" for side in SIDES]] = found[list(SIDES)]
        return found.drop(columns=[*ENDS, "se", "p", *SIDES])[:size]

    return list(map(table, pairs))


def baseline_risks(
    fits: Sequence[Fitted], codes: Sequence[Ints], size: int, absolute: Absolute
) -> Floats:
    """Give each level's risk, mean or rate under the fit's reference arm."""
    found = []
    for fit, own in zip(fits, codes, strict=True):
        sample = fit.design.sample
        if not absolute.kind:
            weights = sample.weights * (sample.arm == 0)
            events, time = (
                np.bincount(own, weights * one, size + 1)
                for one in (sample.outcome.y, person_time(fit.design))
            )
            found.append(events / np.where(time > 0, time, np.nan))
            continue
        means = Standardiser(fit, own, size + 1, Target(offered=(0,))).at(absolute.time)
        mean = (_rates(means) if absolute.kind == "rate" else means).mean[0]
        gaps = means.gaps([0])
        risk = 1 - mean if absolute.kind in ("survival", "restricted") else mean
        found.append(np.where(gaps["unfollowed"] | gaps["few"], np.nan, risk))
    return np.mean(found, axis=0)[:size]


def _rates(means: Means) -> Means:
    """Divide mean counts by the group's mean exposure, and linearise that ratio (R4)."""
    population, rows = means.source.populations[0], means.rows
    exposure, group = person_time(means.source.fitted.design), population.group
    typical = np.nan_to_num(population.average(exposure), nan=1.0)
    rate, own = (means.mean / typical)[:, group], typical[group]
    rows = replace(
        rows,
        means=rate + (rows.means - rate * exposure) / own,
        residuals=rows.residuals / own,
        sensitivity=rows.sensitivity / own,
    )
    return Means(means.source, means.by_split / typical, rows)


def number_needed(ends: Floats, absolute: Absolute) -> Floats:
    """Invert the fall in risk and its limits; a negative number is for one event more (R5)."""
    fall = ends[:, [0, 2, 1]] if absolute.kind == "survival" else -ends
    with np.errstate(divide="ignore"):
        return 1 / fall
