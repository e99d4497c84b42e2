"""The measures of a time to an event."""

from dataclasses import dataclass
from datetime import timedelta
from numbers import Real

import numpy as np

from dina.errors import DinaError, quoted
from dina.measures.base import Measure, Standardised, training
from dina.measures.hazards import follow_up
from dina.measures.population import Population
from dina.measures.risks import risks_by_row
from dina.measures.standardisation import standardised_survival
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.groups import total_by
from dina.numerics.sample import Outcome, Sample
from dina.numerics.survival import causes, recurs, times


@dataclass(frozen=True)
class _Timed(Measure):
    """A figure at, or up to, the time `horizon`; `efron` is the fit's rule for ties."""

    horizon: float
    efron: bool

    @property
    def time(self) -> float:
        return self.horizon

    @property
    def bound(self) -> float:
        return self.horizon if self.restricted else 1.0

    def standardise(self, population: Population, eta: Floats) -> Standardised:
        return standardised_survival(
            population, eta, self.horizon, restricted=self.restricted
        )

    def predict(
        self,
        outcome: Outcome,
        own_arm_eta: Floats,
        eta: Floats,
        like: Ints,
        entry: Floats,
    ) -> Floats:
        risks = self._risks(outcome, own_arm_eta, eta, like, entry, efron=self.efron)
        strata = outcome.stratified().strata
        followed = follow_up(outcome, np.asarray(strata))[like] >= self.horizon
        return np.where(followed & (entry < self.horizon), risks, np.nan)

    def baseline_information(self, outcome: Outcome) -> Floats:
        events = causes(outcome) * outcome.weights * (times(outcome) <= self.horizon)
        return total_by(events, outcome.stratified().strata)

    def held_out(self, sample: Sample, eta: Floats, train: Bools) -> Floats:
        # These are only ranked, so none is withheld where one fold's follow-up ends early.
        return self._risks(*training(sample, eta, train), efron=False)

    def _risks(
        self,
        outcome: Outcome,
        own_arm_eta: Floats,
        eta: Floats,
        like: Ints,
        entry: Floats,
        *,
        efron: bool,
    ) -> Floats:
        return risks_by_row(
            outcome,
            own_arm_eta,
            eta,
            self.horizon,
            like,
            entry,
            efron=efron,
            restricted=self.restricted,
        )


class Survival(_Timed):
    """The chance of being free of the event."""

    is_risk = falls = True
    contrasts = "survival difference", "survival ratio"

    @property
    def complement(self) -> Measure:
        return Incidence(self.horizon, self.efron)


class Incidence(_Timed):
    """The chance of having had the event, where another competes with it."""

    is_risk, follows_eta = True, False
    contrasts = "risk difference", "risk ratio"


class RestrictedMean(_Timed):
    """The mean time free of the event."""

    restricted = falls = True
    contrasts = "restricted mean difference", "restricted mean ratio"

    @property
    def pointwise(self) -> Measure:
        return Survival(self.horizon, self.efron)

    @property
    def complement(self) -> Measure:
        return TimeLost(self.horizon, self.efron)


class TimeLost(_Timed):
    """The mean time lost to the event, where another competes with it."""

    restricted, follows_eta = True, False
    contrasts = "difference in time lost", "ratio of times lost"

    @property
    def pointwise(self) -> Measure:
        return Incidence(self.horizon, self.efron)


def horizon(time: object, outcome: Outcome) -> float:
    """Check the moment at which risks are given, and that there are such risks."""
    if recurs(outcome):
        raise DinaError(
            "The events recur, so the hazard is a rate of events and gives no one's risk. "
            "For the risk of a first event, fit each person's rows up to that event."
        )
    days = time / timedelta(days=1) if isinstance(time, timedelta) else time
    longest = times(outcome).max()
    if not isinstance(days, Real) or not 0 < float(days) <= longest:
        raise DinaError(
            "Survival is compared at one time in the follow-up, so give time= as a number "
            f"above 0 and up to {longest:g}; got {quoted(time)}."
        )
    return float(days)
