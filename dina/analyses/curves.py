"""Each arm's standardised survival, or cumulative incidence, over the follow-up."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import expit

from dina.analyses.fitted import Fitted
from dina.analyses.groups import Groups
from dina.analyses.marginal import Means
from dina.analyses.populations import POPULATIONS, Target, warn_of_limits
from dina.design.design import Design
from dina.errors import DinaError, choose
from dina.families.survival import horizon, times
from dina.inference.intervals import interval_table
from dina.inference.pooling import pool_tables
from dina.numerics.arrays import Floats

_POINTS = 80


def moments(design: Design, end: object) -> Floats:
    """Choose the times at which curves are drawn, up to `end` or the last one."""
    outcome = design.sample.outcome
    if outcome.time is None:
        raise DinaError(
            "Survival curves need a Surv() outcome. Use marginal_effects() for the arms' "
            "means."
        )
    last = horizon(outcome.time.max() if end is None else end, outcome)
    events = outcome.time[(outcome.y > 0) & (outcome.time <= last)]
    grid = np.unique(events)
    if len(grid) > _POINTS:
        # Even steps in time, and even steps in the number of events.
        levels = np.linspace(0, 1, _POINTS // 2)
        grid = np.append(levels * last, np.quantile(events, levels, method="lower"))
    return np.union1d(grid[grid > 0], [last])


def standardised(
    fits: Sequence[Fitted], population: str, grid: Floats, alpha: float
) -> pd.DataFrame:
    """Tabulate ``time, arm, estimate, lower, upper``, with intervals on the log odds."""
    design, sample = fits[0].design, fits[0].design.sample
    name = choose("population", population, POPULATIONS)
    if name == "treated" and sample.arms > 2:
        raise DinaError(
            'With several active arms there is no one treated population. Use "all", '
            '"reference" or "overlap".'
        )
    whole, target = Groups.whole(len(sample)).codes, Target.named(name, (1, 0))

    def table(fitted: Fitted) -> pd.DataFrame:
        lines = []
        for moment in grid:
            means = Means.of(fitted, whole, moment, target)
            lines += [
                means.combination({a: 1}, "odds_ratio") for a in range(sample.arms)
            ]
        return pd.concat(lines, ignore_index=True)

    pooled = pool_tables([table(fitted) for fitted in fits])
    warn_of_limits(design, max(grid))
    odds, se, freedom = pooled[["estimate", "se", "df"]].to_numpy().T
    ends = interval_table(odds, se, freedom, alpha, ratio=False)
    return pd.DataFrame(
        {
            "time": np.repeat(grid, sample.arms),
            "arm": np.tile(np.arange(sample.arms), len(grid)),
            "estimate": pooled["treated"],
            **{name: expit(ends[name]) for name in ("lower", "upper")},
        }
    )


def at_risk(design: Design, grid: Floats) -> pd.DataFrame:
    """Count, without weights, the rows of each arm that are followed at some moments."""
    sample, outcome = design.sample, design.sample.outcome
    counts = {}
    for moment in grid:
        followed = times(outcome) >= moment
        if outcome.entry is not None:
            followed &= (outcome.entry < moment) | (outcome.entry == 0)
        counts[moment] = np.bincount(sample.arm[followed], minlength=sample.arms)
    return pd.DataFrame(counts)
