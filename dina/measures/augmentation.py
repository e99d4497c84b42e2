"""What makes a standardised risk doubly robust: residuals weighted for censoring (M8, M9)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dina.constants import PROPENSITY_FLOOR
from dina.measures.baselines import Baseline
from dina.measures.hazards import Hazards, exits
from dina.measures.population import Population
from dina.numerics.arrays import Bools, Floats, Ints, take
from dina.numerics.groups import sum_by
from dina.numerics.links import rate
from dina.numerics.sample import Outcome
from dina.numerics.survival import causes, times

# A step of the hazard that is as good as certain, and can still be added up.
_LARGE_STEP = 1e3


def censoring_before(outcome: Outcome, horizon: float) -> Outcome:
    """Make censoring the event, as far as it hides an event up to the horizon.

    The end of a study would otherwise swamp the model of those who leave it early.
    """
    time, ended = times(outcome), causes(outcome).any(axis=0)
    last = time[ended & (time <= horizon)].max(initial=0)
    return replace(
        outcome,
        y=1.0 * (~ended & (time < last)),
        # At a tie the events come first.
        time=np.where(ended, np.nextafter(time, -np.inf), time),
        strata=None,
        offset=None,
        competing=None,
    )


def censoring_hazard(population: Population, horizon: float) -> Floats:
    """Give the baseline cumulative hazard of censoring in each row's cell, just before its exit."""
    assert population.censoring is not None
    lost = censoring_before(population.by_cell(), horizon)
    # A row's own censoring comes after its exit.
    hazards = Hazards.of(
        replace(lost, strata=population.cell),
        population.censoring[None],
        np.array([0, horizon]),
    ).product_limit()
    steps = np.minimum(hazards.steps[0], _LARGE_STEP)
    met = hazards.sets.met(steps)
    met[hazards.sets.events] -= hazards.sets.tie_sums(steps)
    return met


def uncensored_until(population: Population, horizon: float) -> tuple[Bools, Floats]:
    """Mark the rows whose fate at the horizon is known, and give their hazards of censoring."""
    assert population.censoring is not None
    lost = censoring_before(population.sample.outcome, horizon)
    return lost.y == 0, censoring_hazard(population, horizon) * rate(
        population.censoring
    )


def censoring_weights(hazard: Floats) -> Floats:
    """Invert the chance of being uncensored, which has the floor of a propensity."""
    return np.exp(np.minimum(hazard, -np.log(PROPENSITY_FLOOR)))


@dataclass(frozen=True, eq=False)
class Augmentation:
    """Each row's weighted residual, and what it adds to the influence on the standardised risk.

    Attributes
    ----------
    sensitivity
        ``(causes, rows)``: what it adds to the derivative by the row's log hazard ratios.
    """

    residuals: Floats
    influence: Floats
    sensitivity: Floats

    @classmethod
    def of(
        cls, population: Population, baselines: Sequence[Baseline], *, restricted: bool
    ) -> Self | None:
        """Go back from the horizon span by span; None without a model of censoring."""
        if population.censoring is None:
            return None
        outcome, first = population.sample.outcome, baselines[0].hazards
        edges, rows = first.edges, len(outcome.y)
        # From the latest exit, so that those at risk in a span are the first so many.
        order = np.argsort(-times(outcome), kind="stable")
        time, events = times(outcome)[order], take(causes(outcome), order)
        reached = np.searchsorted(-time, -np.append(-np.inf, edges[1:]))
        weights, relative = population.inverse[order], take(first.relative, order)
        leaving, cell = rate(population.censoring[order]), population.cell[order]
        before = censoring_hazard(population, edges[-1])[order]
        own = _OwnBaselines.of(population, baselines, order)
        added, sensitivity = np.zeros((2, rows)), np.zeros_like(relative)
        # The risk, or the time lost, that is left to a row which is free of events.
        left: Floats = np.zeros(rows)
        for k in reversed(range(len(edges) - 1)):
            length, remaining = edges[k + 1] - edges[k], edges[-1] - edges[k + 1]
            hazards, strata, concentration, rest = own.in_span(
                k, reached[k + 1], reached[k]
            )
            hazards *= relative
            predicted = _outcomes(hazards, length, restricted=restricted)
            values = np.empty_like(predicted)
            values[0] = (remaining if restricted else 1.0) - left
            values[1 : len(relative)], values[len(relative) :] = -left, 1
            left = left + (values * predicted).sum(axis=0)

            risk, ending = slice(reached[k]), slice(reached[k + 1], reached[k])
            ended = events[:, ending].any(axis=0)
            if not ended.any():
                continue
            # A row that is censored in the span is predicted only up to then.
            unseen = rest * relative[:, ending] * ~ended
            expected, exposure = predicted[:, risk], hazards[0, :, risk]
            total, free = (
                exposure.sum(axis=0),
                1 - expected[: len(relative)].sum(axis=0),
            )
            expected[:, ending] -= _outcomes(unseen, length, restricted=restricted)
            exposure[:, ending] -= unseen[0]
            residual = -expected
            residual[: len(relative), ending] += events[:, ending]
            if restricted:
                residual[-1, ending] += events[0, ending] * (
                    edges[k + 1] - time[ending]
                )
            at_events = _mean(
                before[ending], weights[ending] * ended, cell[ending], cell[risk]
            )
            values = values[:, risk] * censoring_weights(at_events * leaving[risk])
            added[0, risk] += (values * residual).sum(axis=0)

            # The baseline has absorbed the mean of those values, through residuals (M6) that
            # are linear in the relative hazard.
            slopes = np.maximum(exposure, 0) * free
            mass = weights[risk] * (slopes.sum(axis=0) + 1e-30)
            mean = _mean(values, mass, strata[risk], strata[risk])
            step = np.clip(concentration[risk] * total, 1e-12, _LARGE_STEP)
            linear = step / -np.expm1(-step)
            mass = weights[risk] * np.abs(expected[: len(relative)].sum(axis=0))
            linear /= np.maximum(_mean(linear, mass, strata[risk], strata[risk]), 1)
            absorbed = residual + expected * (1 - linear) * (mass > 0)
            added[1, risk] += (values * residual - mean * absorbed).sum(axis=0)
            sensitivity[:, risk] -= (values - mean)[: len(relative)] * slopes
        back = np.argsort(order)
        residuals, influence = take(added * weights, back)
        return cls(residuals, influence, take(sensitivity * weights, back))


@dataclass(frozen=True, eq=False)
class _OwnBaselines:
    """Each baseline, with the rows' strata in it, their hazards after exit, and when it holds."""

    baselines: Sequence[Baseline]
    strata: Sequence[Ints]
    rests: Sequence[Floats]
    start: Floats
    end: Floats

    @classmethod
    def of(
        cls, population: Population, baselines: Sequence[Baseline], order: Ints
    ) -> Self:
        sample, last = population.sample, baselines[-1]
        start, end = (
            np.broadcast_to(bound, (sample.arms, len(sample)))[sample.arm[order], order]
            for bound in (last.start, last.end)
        )
        strata = [b.hazards.sets.stratum[order].astype(np.intp) for b in baselines]
        rests = [b.hazards.rest_of_span(order) for b in baselines]
        return cls(baselines, strata, rests, start, end)

    def in_span(
        self, k: int, first: int, last: int
    ) -> tuple[Floats, Ints, Floats, Floats]:
        """Give the rows' hazards, strata and concentration, and the rest of span of some rows."""
        shared, *by_stratum = (
            (
                take(baseline.hazards.by_span[k], strata),
                strata,
                take(baseline.hazards.concentration[k], strata[:last]),
                rest[..., first:last],
            )
            for baseline, strata, rest in zip(
                self.baselines, self.strata, self.rests, strict=True
            )
        )
        if not by_stratum:
            return shared
        edges, (hazards, strata, concentration, rest) = (
            self.baselines[0].hazards.edges,
            by_stratum[0],
        )
        holds = (self.start <= edges[k]) & (self.end >= edges[k + 1])
        return (
            np.where(holds, hazards, shared[0]),
            np.where(holds, strata + shared[1].max() + 1, shared[1]),
            np.where(holds[:last], concentration, shared[2]),
            np.where(holds[first:last], rest, shared[3]),
        )


def _outcomes(hazards: Floats, length: float, *, restricted: bool) -> Floats:
    """Give each cause's risk in a span and, if `restricted`, the time lost in it to the first."""
    leaving, struck = exits(hazards[0])
    risks = [struck, leaving - struck] if hazards.shape[1] > 1 else [struck]
    return np.array([*risks, length * exits(hazards[1])[1]] if restricted else risks)


def _mean(values: Floats, weights: Floats, codes: Ints, wanted: Ints) -> Floats:
    """Give the mean of each `wanted` group; zero if it has no weight."""
    size = int(wanted.max()) + 1
    total = np.maximum(sum_by(weights, codes, size), 1e-300)
    return take(sum_by(values * weights, codes, size) / total, wanted)
