"""Whom an absolute effect is averaged over, and how each arm's rows represent them (M1)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dina.analyses.groups import Groups
from dina.design.design import Design
from dina.design.frames import is_frame
from dina.design.inputs import Data
from dina.design.table import Table
from dina.errors import DinaError, choose, count, warn
from dina.estimation.nuisances import Nuisances
from dina.measures.population import Population, small_sets
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.groups import cross, indicators, total_by
from dina.numerics.sample import Sample

POPULATIONS = ("all", "treated", "reference", "overlap")


def named_or_rows(population: str | Data) -> tuple[str, Table | None]:
    """Read ``population=``: one of `POPULATIONS`, or the rows of another."""
    if isinstance(population, Mapping) or is_frame(population):
        return "all", Table(population)
    return choose("population", population, POPULATIONS), None


@dataclass(frozen=True)
class Target:
    """The members of some `arms`, by default of all; or those who could be in any.

    Of them, only those count who could have had each of the arms `offered`.
    """

    arms: tuple[int, ...] | None = None
    overlap: bool = False
    offered: tuple[int, ...] = ()

    @classmethod
    def named(cls, name: str, pair: tuple[int, int], design: Design) -> "Target":
        """Read one of `POPULATIONS` for a comparison of two arms."""
        arms = {"treated": pair[:1], "reference": pair[1:]}.get(name)
        restricted = not possible_arms(design)[list(pair)].all()
        return cls(arms, name == "overlap", pair if restricted else ())

    def counts(self, e: Floats, *, known: bool) -> Floats:
        """Give how much each row would count if it were in each arm, ``(arms, rows)``."""
        if self.overlap:
            e = np.maximum(e, 1e-300)
            tilt = 1 / (1 / e).sum(axis=0)
            # The square has the tilt as its mean, and ignores small errors in `e`.
            return np.broadcast_to(tilt, e.shape) if known else np.square(tilt / e)
        arms = np.arange(len(e))
        chosen = np.isin(arms, arms if self.arms is None else self.arms)
        return np.broadcast_to(1.0 * chosen[:, None], e.shape)


@dataclass(frozen=True, eq=False)
class TargetLines:
    """The lines of a table that have one target, and the group of rows behind each."""

    target: Target
    group: Ints
    places: Ints
    picks: Ints


def by_target(groups: Groups, arm: Ints, target: Target) -> Iterator[TargetLines]:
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
        yield TargetLines(target, groups.codes, np.arange(size), np.arange(size))
        return
    if target.arms or target.overlap:
        raise DinaError(
            "by= divides the rows by their treatment, which already sets the population for "
            "each row of the result. Leave out population=, or take the treatment out of by=."
        )
    for number in range(side.max() + 1):
        arms = tuple(np.unique(arm[side[groups.codes] == number]).tolist())
        lines = np.flatnonzero(side == number)
        yield TargetLines(
            replace(target, arms=arms), rest[groups.codes], lines, rest[lines]
        )


def population_of(
    design: Design, nuisances: Nuisances, group: Ints, size: int, target: Target
) -> Population:
    """Give inverse-probability weights ``s * h(x) / e_T(x)``, normalised as Hájek's are.

    There s is the sampling weight, and h tilts towards the target: 1 for the ATE, and an
    arm's propensity for the effect among its members.
    """
    sample, outcome = design.sample, design.sample.outcome
    first, once = outcome.first_rows(), outcome.per_person(np.ones(len(sample)))
    _require_steady(sample, first)
    e = chances = nuisances.propensity[0]
    if (small := small_sets(outcome)).any():
        # The propensity knows nothing of a matched set, so its own arms represent it.
        sizes = total_by(once * indicators(sample.arm, sample.arms), outcome.strata)
        chances = np.where(small, np.maximum(sizes / sizes.sum(axis=0), 1e-12), e)
    counts = target.counts(chances, known=sample.propensity is not None)
    possible = possible_arms(design)[list(target.offered)].all(axis=0)
    counts = counts * (_complete_sets(sample) & possible)
    weights = (
        sample.weights
        * sample.in_own_arm(counts[None])[0, 0]
        * (first == np.arange(len(sample)))
    )

    seen = e[None]
    if nuisances.exposure is not None and design.family.scales_with_offset:
        # A row of an arm that is followed briefly represents more time at risk.
        seen = e * np.exp(nuisances.exposure)
    inverse = (
        sample.weights * (seen[0] * counts).sum(axis=0) / sample.in_own_arm(seen)[0, 0]
    )

    def normalised(sets: Ints) -> Floats:
        in_arm = total_by(inverse * once, cross(sets, sample.arm))
        return inverse * total_by(weights, sets) / np.maximum(in_arm, 1e-300)

    if outcome.strata is not None:
        inverse = np.where(small, normalised(outcome.strata), inverse)
    group = group[first].astype(np.intp)
    return Population(sample, group, size, weights, normalised(group))


def possible_arms(design: Design) -> Bools:
    """Mark, by arm, the rows to which it was on offer and whose level has rows in it."""
    return _on_offer(design.sample) & design.spanned


def _on_offer(sample: Sample) -> Bools:
    """Mark, by arm, all rows but those whose known propensity is zero."""
    if sample.propensity is None:
        return np.ones((sample.arms, len(sample)), dtype=bool)
    return sample.propensity > 0


def _lacking_an_arm(design: Design) -> Iterator[str]:
    """Say that levels without an arm are left out, unless a known propensity explains them."""
    lacking = _on_offer(design.sample) & ~design.spanned
    if rows := int(lacking.any(axis=0).sum()):
        yield (
            f"A level of a modifier lacks an arm, so that arm's effect is not estimable in "
            f"{count(rows, 'row')}, and its absolute effects leave those rows out. To include "
            "them, merge levels."
        )


def limits(design: Design, horizon: float | None) -> Iterator[str]:
    """Say who, or what time, an absolute effect leaves out."""
    if left_out := int((~_complete_sets(design.sample)).sum()):
        yield (
            f"{count(left_out, 'row')} in matched sets that lack an arm are left out of "
            "the marginal effects, which are those of the sets that have every arm."
        )
    if not _on_offer(design.sample).all():
        yield (
            "Not every arm was on offer to everyone, so each marginal effect is over those "
            "who could have had both of its arms."
        )
    yield from _lacking_an_arm(design)
    entry = design.sample.outcome.entry
    if entry is not None and horizon is not None and entry.min() > horizon / 20:
        yield (
            f"No one is at risk before time {entry.min():g}, so the figures are for those "
            "who are free of events until then. To count from a later time, when more are "
            "at risk, drop the follow-up before it and subtract it from start and stop."
        )


def warn_of_limits(design: Design, horizon: float | None) -> list[str]:
    """Warn of each of those limits, and give the warnings."""
    texts = list(limits(design, horizon))
    for text in texts:
        warn(text)
    return texts


def _complete_sets(sample: Sample) -> Bools:
    """Mark all rows but those of a matched set that lacks an arm."""
    if not (small := small_sets(sample.outcome)).any():
        return ~small
    present = (
        total_by(1.0 * indicators(sample.arm, sample.arms), sample.outcome.strata) > 0
    )
    return present.all(axis=0) | ~small


def _require_steady(sample: Sample, first: Ints) -> None:
    if sample.outcome.person is None:
        return
    covariates, outcome = sample.covariates, sample.outcome
    columns = dict(zip(covariates.names, covariates.columns, strict=True))
    columns |= {factor.name: factor.codes for factor in covariates.all_factors}
    columns |= {"the stratum": outcome.strata, "the offset": outcome.offset}
    for name, x in columns.items():
        if x is not None and not np.allclose(x, x[first], rtol=1e-12, atol=0):
            raise DinaError(
                f"Within a person {name} changes, so a population's risk would depend on how "
                "each arm moves it, which the model does not say. For absolute effects, fit "
                "again with each person's values at entry."
            )
