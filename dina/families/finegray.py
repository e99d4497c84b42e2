"""Competing risks under proportional subdistribution hazards (FG1 to FG3)."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from dina.errors import DinaError
from dina.families.base import Estimand, Family, Nuisance, offset_models
from dina.families.censoring import CensoringTimes, Distribution
from dina.families.cox import Cox
from dina.families.gaussian import Gaussian
from dina.measures.base import Measure
from dina.measures.hazards import span_edges
from dina.measures.survival import Incidence, TimeLost, horizon
from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.groups import sum_by
from dina.numerics.links import rate
from dina.numerics.partial import Partial
from dina.numerics.risksets import RiskSets
from dina.numerics.sample import Outcome, Sample
from dina.numerics.survival import causes, times


@dataclass(frozen=True)
class FineGray(Cox):
    """The family for ``Surv(time, event, competing = other)``: a log subdistribution hazard ratio.

    A ratio above one means a higher cumulative incidence of the event, whether treatment acts on
    the event itself or on its competitor. `Cox` gives the cause-specific ratio. Censoring must
    not depend on the arm or the covariates, as in R's ``cmprsk::crr``.

    Parameters
    ----------
    ties : {"efron", "breslow"}
        How the partial likelihood treats tied event times.

    References
    ----------
    Fine and Gray (1999). A proportional hazards model for the subdistribution of a competing
    risk. JASA 94.

    Examples
    --------
    >>> FineGray().describe()
    'finegray (Efron ties)'
    """

    censoring: str | float | Distribution = field(
        default="estimate", init=False, repr=False
    )
    cumulative_hazard: Callable[[Floats], ArrayLike] | str | None = field(
        default=None, init=False, repr=False
    )

    name = "finegray"
    planning = None
    competing_in_words = (
        "left people in the risk sets, weighted by the Kaplan-Meier chance of being uncensored. "
        "Absolute risks are cumulative incidences, standardised by cause-specific Cox models"
    )

    def describe(self) -> str:
        return f"{self.name} ({self.ties.title()} ties)"

    def in_words(self) -> str:
        return (
            "a proportional subdistribution hazards model (Fine and Gray 1999), with "
            f"{self.ties.title()}'s method for ties"
        )

    def with_competing(self, estimand: Estimand) -> Estimand:
        ratio = "subdistribution hazard ratio"
        return replace(estimand, effect=f"log {ratio}", ratio=ratio)

    def check(self, outcome: Outcome) -> None:
        if outcome.competing is None:
            raise DinaError(
                'family="finegray" needs the competing event. Write Surv(time, event, '
                'competing = other), as in competing = status == 2; without one use family="cox".'
            )
        if outcome.entry is not None:
            raise DinaError(
                'family="finegray" follows each person from time zero in one row, so it takes '
                'no delayed entry and no changing covariates. Use family="cox", which gives '
                "cause-specific hazard ratios."
            )

    def partial(self, outcome: Outcome) -> Partial:
        return _Subdistribution(_Carried(outcome, efron=self._efron))

    def regression_covariance(self, outcome: Outcome) -> str:
        # The weighted risk sets make a pseudo-likelihood, whose information is no variance.
        return "plain"

    def nuisances(self, outcome: Outcome) -> list[Nuisance]:
        return offset_models(outcome, Gaussian())

    def imputation_predictors(self, outcome: Outcome) -> Floats:
        return self.standardised_by().imputation_predictors(outcome)

    def standardised_by(self) -> Family:
        # Both causes' own hazards give Aalen and Johansen's curves, and need no censoring model.
        return Cox(self.ties)

    def measures(
        self, outcome: Outcome, estimand: Estimand, time: object, *, restricted: bool
    ) -> list[Measure]:
        kind = _ModelTimeLost if restricted else _ModelIncidence
        return [kind(horizon(time, outcome), self._efron)]

    def draw(self, eta: Floats, rng: np.random.Generator) -> Floats:
        raise DinaError(
            'simulate() draws no competing events. Use family="cox", and mark some of its '
            "censored rows as competing."
        )

    def _censoring_times(self, sample: Sample) -> list[CensoringTimes]:
        # A competing event does not end the time at risk.
        outcome = replace(sample.outcome, y=causes(sample.outcome).sum(axis=0))
        return super()._censoring_times(replace(sample, outcome=outcome))


class _ModelIncidence(Incidence):
    """The cumulative incidence, which for one row is the model's own (FG3)."""

    follows_eta = True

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
        sets = _Carried(outcome, efron=efron)
        steps = Partial(sets).increments(own_arm_eta[0], outcome.weights)
        hazard = sets.by_stratum(steps * (times(outcome)[sets.events] <= self.horizon))
        return -np.expm1(-hazard[sets.stratum[like]] * rate(eta[0]))


class _ModelTimeLost(TimeLost):
    """The time lost to the event, which for one row is the area under the model's incidence."""

    def predict(
        self,
        outcome: Outcome,
        own_arm_eta: Floats,
        eta: Floats,
        like: Ints,
        entry: Floats,
    ) -> Floats:
        edges = span_edges(outcome, self.horizon, several=True)
        lost = np.zeros(eta.shape[1:])
        for start, end in pairwise(edges):
            middle = _ModelIncidence((start + end) / 2, self.efron)
            lost += (end - start) * middle.predict(
                outcome, own_arm_eta, eta, like, entry
            )
        return lost


class _Carried(RiskSets):
    """Risk sets that keep a row after its competing event, for its chance of being followed (FG1).

    That chance is a ratio of two values of one curve, so the sums stay cumulative.
    """

    def __init__(self, outcome: Outcome, *, efron: bool) -> None:
        super().__init__(times(outcome), outcome.y, outcome.strata, efron=efron)
        self._place = np.unique(times(outcome), return_inverse=True)[1]
        self._censored = outcome.weights * (1 - causes(outcome).sum(axis=0))
        self._weights, self._size = outcome.weights, int(self.stratum.max()) + 1
        leaving, lost = (
            sum_by(w, self._place) for w in (self._weights, self._censored)
        )
        # At a tie the events come first, so they are not at risk of censoring.
        self._exposed = np.cumsum(leaving[::-1])[::-1] - leaving + lost + 1e-300
        self._hazard = lost / self._exposed
        followed = np.append(1, np.cumprod(1 - self._hazard))[self._place]
        self._at_event = followed[self.events]
        self._kept = (
            causes(outcome)[-1] * (1 - outcome.y) / np.maximum(followed, 1e-100)
        )

    def by_stratum(self, values: Floats) -> Floats:
        """Sum the events' values in each stratum."""
        if not len(self.events):
            return np.zeros((*values.shape[:-1], self._size))
        return sum_by(values, self.stratum[self.events], self._size)

    def carried(self, values: Floats) -> Floats:
        """Sum, at each event, over the rows whose competing event came before it."""
        kept = values * self._kept
        every = take(sum_by(kept, self.stratum, self._size), self.stratum[self.events])
        return (every - super().at_risk(kept)) * self._at_event

    def later(self, values: Floats) -> Floats:
        """Sum, for each row, over the events that followed its competing event."""
        values = values * self._at_event
        every = take(self.by_stratum(values), self.stratum)
        return (every - super().between(values)[1]) * self._kept

    def at_risk(self, values: Floats) -> Floats:
        return super().at_risk(values) + self.carried(values)

    def total_risk(self, risk: Floats) -> Floats:
        # Rounding in the difference must not make the sum negative.
        return super().at_risk(risk) + np.maximum(self.carried(risk), 0)

    def between(self, values: Floats) -> tuple[Floats, Floats]:
        start, end = super().between(values)
        return start, end + self.later(values)

    def through_censoring(self, by_row: Floats, by_event: Floats) -> Floats:
        """Give how each row moves a sum over carried rows and events, by moving the curve (FG2).

        The sum's terms are given added up for each row, and again for each event.
        """
        by_row = by_row.copy()
        by_row[self.events] -= by_event
        # At each time: the terms whose row has left, and whose event is still to come.
        spanning = np.cumsum(sum_by(by_row, self._place)) / self._exposed
        steps = spanning * self._hazard
        before = (np.cumsum(steps) - steps)[self._place]
        return self._censored * (spanning - steps)[self._place] - self._weights * before


class _Subdistribution(Partial):
    """The weighted partial likelihood, whose scores allow for the estimated weights."""

    risk_sets: _Carried

    def scores(self, x: Floats, u: Floats, w: Floats) -> Floats:
        sets, scores = self.risk_sets, super().scores(x, u, w)
        risk, weight, total = self._parts(u[0, 0], w[0, 0])
        step = sets.shared(weight) / total
        expected, carried = sets.later(step), sets.carried(risk)
        for score, column in zip(scores, x, strict=True):
            mean = sets.at_risk(risk * column) / total
            score += sets.through_censoring(
                risk * (column * expected - sets.later(step * mean)),
                step * (sets.carried(risk * column) - mean * carried),
            )
        return scores
