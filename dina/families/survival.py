"""Each arm's probability of surviving, standardised to a population.

Every arm of every group has a baseline hazard of its own, from its rows weighted to
stand for the group. The covariates act on it as in the outcome model. So the arms'
hazards need not be proportional, and censoring may depend on the covariates.
"""

from dataclasses import replace
from datetime import timedelta
from numbers import Real

import numpy as np

from dina.errors import DinaError
from dina.families.poisson import rate
from dina.families.population import Population, Standardised, stratum_shift
from dina.numerics.arrays import Floats, Ints, sum_by, total_by
from dina.numerics.partial import Partial
from dina.numerics.risksets import RiskSets
from dina.numerics.sample import SMALL_SET, Outcome


def times(outcome: Outcome) -> Floats:
    """Give the times of a survival outcome."""
    assert outcome.time is not None
    return outcome.time


def partial_likelihood(outcome: Outcome, *, efron: bool) -> Partial:
    """Give the partial likelihood, within the strata."""
    return Partial(RiskSets(times(outcome), outcome.y, outcome.strata, efron=efron))


def step_function(moments: Floats, steps: Floats, at: Floats) -> Floats:
    """Sum the steps, listed from the latest, up to each time in `at`."""
    totals = np.append(0.0, np.cumsum(steps[::-1]))
    reached = totals[np.searchsorted(moments[::-1], at, side="right")]
    return np.where(np.isinf(at), np.inf, reached)


def horizon(time: object, longest: float) -> float:
    """Check the moment at which survival is compared."""
    days = time / timedelta(days=1) if isinstance(time, timedelta) else time
    if not isinstance(days, Real) or not 0 < float(days) <= longest:
        raise DinaError(
            "Survival is compared at one moment of the follow-up, so give time= as a "
            f"number above 0 and up to {longest:g}; got {time!r}."
        )
    return float(days)


def standardise(
    population: Population, eta: Floats, time: float, *, efron: bool
) -> Standardised:
    """Give the probabilities of surviving past `time`, from ``(arms, rows)`` log hazards."""
    sample, outcome = population.sample, population.sample.outcome
    pooled = partial_likelihood(replace(outcome, strata=None), efron=efron)
    own = sample.own(eta[None])[0, 0]
    shift: Floats = np.zeros(len(sample))
    if outcome.strata is not None:
        for _ in range(4):
            expected = pooled.baseline(own + shift, outcome.weights) * rate(own)
            shift = stratum_shift(outcome.y, expected, outcome, held_out=True)
    own, risks = own + shift, rate(eta + shift)

    cells = population.by_cell()
    partial, weights = partial_likelihood(cells, efron=efron), cells.weights
    sets = partial.risk_sets
    steps = partial.increments(own, weights) * (times(outcome)[sets.events] <= time)
    hazard = sum_by(steps, sets.stratum[sets.events], int(sets.stratum.max()) + 1)
    means = np.exp(-population.under_each_arm(hazard[sets.stratum]) * risks)

    # How each row moves its cell's hazard, and how the hazard moves the group's total.
    risk = weights * rate(own)
    moves = -risk * sets.met(steps / sets.at_risk(risk))
    moves[sets.events] += sets.shared(steps) * (
        weights[sets.events] / sets.shared(weights[sets.events])
    )
    slope = total_by(population.weights * risks * means, population.group)
    residuals = -sample.own(slope[None])[0, 0] * moves

    seen_until = population.under_each_arm(_last(times(outcome), sets.stratum))
    if (strata := outcome.strata) is not None:
        last = np.where(
            np.bincount(strata)[strata] > SMALL_SET, _last(times(outcome), strata), time
        )
        seen_until = np.minimum(seen_until, last)
    moments, steps = (
        times(outcome)[pooled.risk_sets.events],
        pooled.increments(own, outcome.weights),
    )
    until, at = (
        step_function(moments, steps, t)
        for t in (np.minimum(seen_until, time), np.array(time))
    )
    return Standardised(means, residuals, np.exp(-until * risks) - np.exp(-at * risks))


def _last(time: Floats, groups: Ints) -> Floats:
    """Give each row the latest time of its group."""
    latest = np.zeros(int(groups.max()) + 1)
    np.maximum.at(latest, groups, time)
    return latest[groups]
