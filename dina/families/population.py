"""What a family needs, and gives, to standardise each arm's outcome to a population."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.columns import Scaling
from dina.numerics.groups import cross, indicators, mean_by, sum_by, total_by
from dina.numerics.likelihoods import Likelihood
from dina.numerics.sample import Outcome, Sample

_PRIOR_EVENTS = 2.0


@dataclass(frozen=True, eq=False)
class Population:
    """Groups of rows to average over, and how each arm's rows stand for them.

    Attributes
    ----------
    group
        Each row's, numbered from zero without gaps.
    weights
        How much each row counts in its group; of a person's rows, only the first does.
    standing
        How much each row counts among those of its arm, which together weigh as much
        as the whole group.
    """

    sample: Sample
    group: Ints
    weights: Floats
    standing: Floats

    @property
    def cell(self) -> Ints:
        """Give each row's combination of group and arm."""
        return self.group * self.sample.arms + self.sample.arm

    def by_cell(self) -> Outcome:
        """Give the outcome with a level of its own in each cell, fitted to its stand-ins."""
        return replace(
            self.sample.outcome,
            weights=np.maximum(self.standing, 1e-200),
            strata=cross(self.group, self.sample.arm),
        )

    def under_each_arm(self, by_cell: Floats | Ints) -> Floats:
        """Give each row, for every arm, the value that its group's rows of that arm have."""
        table = np.zeros((int(self.group.max()) + 1) * self.sample.arms)
        table[self.cell] = by_cell
        return take(table.reshape(-1, self.sample.arms).T, self.group)


@dataclass(frozen=True, eq=False)
class Drift:
    """How the totals follow errors in the outcome model's slopes.

    Weighting cancels those errors, except through a baseline hazard, and through the
    level of a small stratum, which is fitted to the very rows that it predicts.

    Attributes
    ----------
    gradient
        ``(slopes, arms, groups)``.
    influence
        ``(slopes, rows)``: each row's share in the error of each slope.
    """

    gradient: Floats
    influence: Floats

    @classmethod
    def of(
        cls,
        population: Population,
        likelihood: Likelihood,
        own: Floats,
        slope: Floats,
        reach: Floats,
    ) -> Self:
        """Linearise at the `own` natural parameters, where the means have this `slope`."""
        sample, weights = population.sample, population.sample.weights
        assert sample.outcome.strata is not None
        columns, arms = sample.covariates.columns, np.eye(sample.arms)[..., None]
        shared = Scaling.of(columns, weights).apply(columns)
        moves = [(line, arms.sum(axis=0)) for line in shared]
        moves += [(line, arm) for arm in arms[1:] for line in sample.modifiers]
        x = np.array([line * loading[sample.arm, 0] for line, loading in moves])
        seen, gradient = sample.own(slope[None])[0, 0], []
        members = (
            indicators(sample.arm, sample.arms) * reach * population.standing * seen
        )
        for mine, (line, loading) in zip(x, moves, strict=True):
            level = mean_by(mine, weights * seen, sample.outcome.strata)
            moved = line * loading - level[sample.outcome.strata]
            moved *= population.weights * slope - members
            gradient.append(sum_by(moved, population.group))
        at = own[None, None], weights[None, None]
        inverse = np.linalg.pinv(likelihood.information(x, *at), 1e-9, hermitian=True)
        return cls(np.array(gradient), inverse @ likelihood.scores(x, *at))


@dataclass(frozen=True, eq=False)
class Standardised:
    """Each row's mean under each arm, and its share in the error of its own arm's.

    Attributes
    ----------
    means
        ``(arms, rows)``.
    residuals
        They sum, in a group and an arm, to the error of the weighted total of the means.
    guessed
        ``(arms, rows)``: how much of each mean lies beyond what was observed.
    """

    means: Floats
    residuals: Floats
    guessed: Floats | None = None
    drift: Drift | None = None


def stratum_shift(
    seen: Floats, expected: Floats, outcome: Outcome, *, held_out: bool = False
) -> Floats:
    """Give each row the shrunken log ratio of events to expected events in its stratum.

    A comparison within strata needs one value for all the rows of a stratum. One between
    them needs each row's unit `held_out`, or its outcome would shape what is expected.
    """
    assert outcome.strata is not None
    both = np.array([seen, expected]) * outcome.weights
    totals = total_by(both, outcome.strata)
    own = None if outcome.unit is None else cross(outcome.unit, outcome.strata)
    if held_out:
        totals -= total_by(both, own)
    totals += _PRIOR_EVENTS * sum_by(outcome.weights, own).mean()
    return np.log(totals[0] / totals[1])
