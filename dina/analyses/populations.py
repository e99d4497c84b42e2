"""Whom an absolute effect is averaged over, and how each arm's rows stand for them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dina.analyses.groups import Groups
from dina.design.design import Design
from dina.errors import DinaError, count, warn
from dina.estimation.nuisances import Nuisances
from dina.families.population import Population
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.groups import cross, indicators, renumber, total_by
from dina.numerics.sample import SMALL_SET, Sample

POPULATIONS = ("all", "treated", "reference", "overlap")


@dataclass(frozen=True)
class Target:
    """The members of some `arms`, by default of all; or those who could be in any."""

    arms: tuple[int, ...] | None = None
    overlap: bool = False

    @classmethod
    def named(cls, name: str, pair: tuple[int, int]) -> "Target":
        """Read one of `POPULATIONS` for a comparison of two arms."""
        arms = {"treated": pair[:1], "reference": pair[1:]}.get(name)
        return cls(arms, overlap=name == "overlap")

    def counts(self, e: Floats, *, known: bool) -> Floats:
        """Give how much each row would count if it were in each arm, ``(arms, rows)``."""
        if self.overlap:
            tilt = 1 / (1 / e).sum(axis=0)
            # The square has the tilt as its mean, and ignores small errors in `e`.
            return np.broadcast_to(tilt, e.shape) if known else np.square(tilt / e)
        arms = np.arange(len(e))
        chosen = np.isin(arms, arms if self.arms is None else self.arms)
        return np.broadcast_to(1.0 * chosen[:, None], e.shape)


@dataclass(frozen=True, eq=False)
class Share:
    """The lines of a table that have one target, and the group of rows behind each."""

    target: Target
    group: Ints
    lines: Ints
    picks: Ints


def shares(groups: Groups, arm: Ints, target: Target) -> Iterator[Share]:
    """Divide a table by target: grouping by the treatment asks for each arm's members."""
    size, known = len(groups.index), groups.codes < len(groups.index)
    side: Ints = np.zeros(size, dtype=np.intp)
    rest = side
    for level in range(groups.index.nlevels):
        key = pd.factorize(groups.index.get_level_values(level))[0]
        cells = cross(arm[known], key[groups.codes[known]])
        if known.all() and cells.max() == arm.max():
            side = cross(side, key)
        else:
            rest = cross(rest, key)
    if not side.any():
        yield Share(target, groups.codes, np.arange(size), np.arange(size))
        return
    if target != Target():
        raise DinaError(
            "by= divides the rows by their treatment, which already chooses each line's "
            "population. Leave out population=, or take the treatment out of by=."
        )
    for one in range(side.max() + 1):
        arms = tuple(np.unique(arm[side[groups.codes] == one]).tolist())
        lines = np.flatnonzero(side == one)
        yield Share(Target(arms), rest[groups.codes], lines, rest[lines])


def population_of(
    design: Design, nuisances: Nuisances, group: Ints, target: Target
) -> Population:
    """Weight each row by the target's share of its kind, over its own arm's."""
    sample, outcome = design.sample, design.sample.outcome
    first, once = outcome.first_rows(), outcome.per_person(np.ones(len(sample)))
    _require_steady(sample, first)
    e, (small, whole) = nuisances.propensity[0], _small_sets(sample)
    chances = e
    if small.any():
        # The propensity knows nothing of a small set, so its arms stand for it alone.
        sizes = total_by(once * indicators(sample.arm, sample.arms), outcome.strata)
        chances = np.where(small, np.maximum(sizes / sizes.sum(axis=0), 1e-12), e)
    counts = target.counts(chances, known=sample.propensity is not None)
    entered = first == np.arange(len(sample))
    weights = sample.weights * sample.own(counts[None])[0, 0] * entered * whole

    exposure = np.ones((1, 1, 1))
    if nuisances.exposure is not None and design.family.scales_with_offset:
        # A row of an arm that is followed briefly stands for more time at risk.
        exposure = np.exp(nuisances.exposure)
    seen = e * exposure
    standing = sample.weights * (seen[0] * counts).sum(axis=0) / sample.own(seen)[0, 0]

    def standing_for(sets: Ints) -> Floats:
        in_arm = total_by(standing * once, cross(sets, sample.arm))
        return standing * total_by(weights, sets) / np.maximum(in_arm, 1e-300)

    if outcome.strata is not None:
        standing = np.where(small, standing_for(outcome.strata), standing)
    group = renumber(group)[first]
    return Population(sample, group, weights, standing_for(group))


def warn_of_limits(design: Design, horizon: float | None) -> None:
    """Say who, or what time, an absolute effect leaves out."""
    if left_out := int((~_small_sets(design.sample)[1]).sum()):
        warn(
            f"{count(left_out, 'row')} in sets of strata() that lack an arm are left out of "
            "the marginal effects, which are those of the sets that have every arm."
        )
    entry = design.sample.outcome.entry
    if entry is not None and horizon is not None and entry.min() > horizon / 20:
        warn(
            f"No one is at risk before time {entry.min():g}, so the figures are for those "
            "who are free of events until then. To count from a later time, when more are "
            "at risk, drop the follow-up before it and subtract it from start and stop."
        )


def _small_sets(sample: Sample) -> tuple[Bools, Bools]:
    """Mark the rows of small strata, and all rows but those of one that lacks an arm."""
    if (strata := sample.outcome.strata) is None:
        return np.zeros(len(sample), dtype=bool), np.ones(len(sample), dtype=bool)
    small = np.bincount(strata)[strata] <= SMALL_SET
    present = total_by(1.0 * indicators(sample.arm, sample.arms), strata) > 0
    return small, present.all(axis=0) | ~small


def _require_steady(sample: Sample, first: Ints) -> None:
    if sample.outcome.person is None:
        return
    covariates, outcome = sample.covariates, sample.outcome
    lines = dict(zip(covariates.names, covariates.columns, strict=True))
    lines |= {factor.name: factor.codes for factor in covariates.all_factors}
    lines |= {"the stratum": outcome.strata, "the offset": outcome.offset}
    for name, line in lines.items():
        if line is not None and not np.allclose(line, line[first], rtol=1e-12, atol=0):
            raise DinaError(
                f"Within a person {name} changes, so a population's risk would depend on how "
                "each arm moves it, which the model does not say. For absolute effects, fit "
                "again with each person's values at entry."
            )
