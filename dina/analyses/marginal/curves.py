"""Each arm's standardised survival, or cumulative incidence, over the follow-up."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dina.analyses.fit import Fit
from dina.analyses.marginal.contrasts import combination
from dina.analyses.marginal.populations import (
    POPULATIONS,
    Target,
    possible_arms,
    warn_of_limits,
)
from dina.analyses.measured import one_measure
from dina.analyses.subgroups.variables import Grouping
from dina.design.design import Design
from dina.errors import DinaError, choose
from dina.measures.survival import horizon
from dina.numerics.arrays import Bools, Floats
from dina.numerics.survival import times

_POINTS = 80


def moments(design: Design, end: object) -> Floats:
    """Choose the times at which curves are drawn, up to `end` or the last one."""
    outcome = design.sample.outcome
    if not design.family.timed:
        raise DinaError(
            "Survival curves need a Surv() outcome. Use marginal_effects() for the arms' "
            "means."
        )
    last = horizon(times(outcome).max() if end is None else end, outcome)
    events = times(outcome)[(outcome.y > 0) & (times(outcome) <= last)]
    grid = np.unique(events)
    if len(grid) > _POINTS:
        # Even steps in time, and even steps in the number of events.
        levels = np.linspace(0, 1, _POINTS // 2)
        grid = np.append(levels * last, np.quantile(events, levels, method="lower"))
    return np.union1d(grid[grid > 0], [last])


def standardised(
    fit: Fit, population: str, grid: Floats, alpha: float, by: Grouping | None = None
) -> pd.DataFrame:
    """Tabulate ``time, arm, level, estimate, lower, upper``, with intervals on the log odds."""
    from scipy.optimize import isotonic_regression

    design, sample = fit.design, fit.design.sample
    name = choose("population", population, POPULATIONS)
    if name == "treated" and sample.arms > 2:
        raise DinaError(
            'With several active arms there is no one treated population. Use "all", '
            '"reference" or "overlap".'
        )
    if not possible_arms(design).all(axis=0).any():
        raise DinaError(
            "The curves are for those who could have had every arm, and no one could. Fit each "
            "comparison to its own two arms, or use marginal_effects()."
        )
    target = replace(
        Target.named(name, (1, 0), design), offered=tuple(range(sample.arms))
    )
    size = len(by.levels) if by else 1
    sources = [
        replace(source, horizon=max(grid))
        for source in fit.standardisers(target, by.codes if by else None, size + 1)
    ]
    lines = []
    for moment in grid:
        measure = one_measure(design, "A curve", moment)
        means = [source.at(measure) for source in sources]
        lines += [
            combination(means, {arm: 1}, "odds_ratio", alpha)[:size]
            for arm in range(sample.arms)
        ]
    warn_of_limits(design, max(grid))
    odds = pd.concat(lines, ignore_index=True)
    table = pd.DataFrame(
        {
            "time": np.repeat(grid, sample.arms * size),
            "arm": np.tile(np.arange(sample.arms).repeat(size), len(grid)),
            "level": np.tile(np.arange(size), sample.arms * len(grid)),
            "estimate": odds["treated"],
            **{name: 1 - 1 / (1 + odds[name]) for name in ("lower", "upper")},
        }
    )
    for _, curve in table.dropna(subset="estimate").groupby(["arm", "level"]):
        # The augmentation can make a curve turn back a little.
        steady = isotonic_regression(curve["estimate"], increasing=not measure.falls).x
        table.loc[curve.index, "estimate"] = steady
    return table


def at_risk(design: Design, grid: Floats, members: Bools | bool = True) -> pd.DataFrame:
    """Count, without weights, the rows of each arm that are followed at some moments."""
    sample, outcome = design.sample, design.sample.outcome
    counts = {}
    for moment in grid:
        followed = (times(outcome) >= moment) & members
        if outcome.entry is not None:
            followed &= (outcome.entry < moment) | (outcome.entry == 0)
        counts[moment] = np.bincount(sample.arm[followed], minlength=sample.arms)
    return pd.DataFrame(counts)
