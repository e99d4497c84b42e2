"""Survival times under proportional hazards."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from dina.arrays import Floats, Ints
from dina.errors import DinaError, Notes, choose
from dina.families.base import Estimand, Family, Survival, Variance
from dina.families.censoring import CensoringTimes, NotCensored
from dina.families.poisson import log_rate, rate
from dina.numerics.likelihoods import Counts, Likelihood
from dina.numerics.partial import Partial
from dina.numerics.risksets import RiskSets
from dina.sample import Outcome, Sample
from dina.variables import Variable

_CENSORING = ("estimate", "classifier", "none", "heavy")
_ROWS_FOR_A_BASELINE = 20


@dataclass(frozen=True)
class Cox(Family):
    """A ``Surv(time, event)`` outcome; the effect is a log hazard ratio.

    Parameters
    ----------
    ties : {"efron", "breslow"}
        How the partial likelihood treats tied event times.
    censoring : str, float or scipy.stats distribution
        How the probability of not being censored is found. ``"estimate"`` integrates
        the fitted hazards over each arm's Kaplan-Meier censoring distribution;
        ``"classifier"`` learns it from the event indicator; ``"none"`` takes it to be
        equal in all arms; ``"heavy"`` takes its ratio to be the hazard ratio. A number
        means that everyone is followed for that long, and a frozen distribution is
        that of the censoring times.
    cumulative_hazard : callable or "estimate", optional
        The baseline cumulative hazard as a function of time, which selects the full
        likelihood; ``"estimate"`` plugs in Breslow's. By default the partial likelihood
        is used.

    Examples
    --------
    >>> Cox(ties="breslow", censoring=365).describe()
    'cox (partial likelihood, Breslow ties, censoring at 365)'
    """

    ties: str = "efron"
    censoring: Any = "estimate"
    cumulative_hazard: Callable[[Any], Any] | str | None = None

    name = "cox"
    form = "Surv"
    loss = "poisson"

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "ties", choose("ties", self.ties, ("efron", "breslow"))
        )
        object.__setattr__(self, "censoring", _check_censoring(self.censoring))
        if self.cumulative_hazard is not None and self.has_level is False:
            choose("cumulative_hazard", self.cumulative_hazard, ["estimate"])

    @property
    def has_level(self) -> bool:
        return callable(self.cumulative_hazard)

    def describe(self) -> str:
        if self.cumulative_hazard is None:
            likelihood = f"partial likelihood, {self.ties.title()} ties"
        else:
            source = "given" if self.has_level else "estimated"
            likelihood = f"full likelihood, {source} baseline"
        if isinstance(self.censoring, str):
            censoring = f'"{self.censoring}"'
        elif isinstance(self.censoring, float):
            censoring = f"at {self.censoring:g}"
        else:
            censoring = "from a given distribution"
        return f"cox ({likelihood}, censoring {censoring})"

    def read(self, parts: list[Variable], notes: Notes) -> tuple[Outcome, Estimand]:
        time = parts[0].non_negative("survival time")
        event: Floats = np.ones(len(time))
        words = parts[0].name
        if len(parts) > 1:
            event, level = _read_event(parts[1], notes)
            words = f"{parts[1].name} = {level}"
        if isinstance(self.censoring, float) and time.max() > self.censoring * 1.000001:
            raise DinaError(
                f"censoring={self.censoring:g} says that no one is followed longer, but "
                f"{parts[0].name!r} reaches {time.max():g}. Give it in the same units, "
                'or use censoring="estimate".'
            )
        if self.has_level:
            self._check_hazard(time)
        estimand = Estimand("log hazard ratio", "hazard ratio", words, binary=True)
        return Outcome(event, time), estimand

    def partial(self, outcome: Outcome) -> Partial:
        """Give the partial likelihood, whichever one the fit uses."""
        efron = self.ties == "efron"
        return Partial(RiskSets(_time(outcome), outcome.y, outcome.strata, efron=efron))

    def likelihood(self, outcome: Outcome) -> Likelihood:
        if self.has_level:
            return Counts(outcome.y, self._given_hazard(_time(outcome)))
        return self.partial(outcome)

    def effect_likelihood(self, outcome: Outcome, fold: Ints) -> Likelihood:
        return self.likelihood(by_fold(outcome, fold))

    def anchor(
        self, likelihood: Likelihood, eta: Callable[[], Floats], weights: Floats
    ) -> Likelihood:
        if self.cumulative_hazard is None or not isinstance(likelihood, Partial):
            return likelihood
        event = np.zeros(weights.shape[-1])
        event[likelihood.sets.events] = 1
        return Counts(event, likelihood.baseline(eta(), weights))

    def separation(self, outcome: Outcome) -> Likelihood:
        return Counts(outcome.y)

    def exposure(
        self, outcome: Outcome, weights: Floats, pilot: Callable[[], Floats]
    ) -> Floats:
        if self.has_level:
            return self._given_hazard(_time(outcome))
        return self.partial(outcome).baseline(pilot(), weights)

    def classified(self, outcome: Outcome) -> Outcome | None:
        wanted = self._uses("classifier") and not outcome.y.all()
        return Outcome(outcome.y) if wanted else None

    def variance(self, sample: Sample, fold: Ints, eta: Floats) -> Variance | None:
        if self._uses("none") or self._uses("classifier"):
            return None
        if self._uses("heavy"):
            return rate
        censoring = self._censoring_times(sample)
        if self.has_level:
            hazards = [[self._given_hazard(arm.times) for arm in censoring]]
            return NotCensored(np.zeros_like(fold), hazards, censoring, eta)
        outcome = by_fold(sample.outcome, fold)
        assert outcome.strata is not None
        group = outcome.strata
        # In a small stratum a row's own outcome would shape its a(x).
        if np.median(np.bincount(group)) < _ROWS_FOR_A_BASELINE:
            group = fold
        own = np.take_along_axis(eta[0], sample.arm[None], axis=0)[0]
        partial = self.partial(replace(outcome, strata=group))
        steps = partial.increments(own, sample.weights)
        times, owner = _time(outcome)[partial.sets.events], group[partial.sets.events]
        hazards = [
            [_step_function(times[mine], steps[mine], arm.times) for arm in censoring]
            for mine in (owner == g for g in range(int(group.max()) + 1))
        ]
        return NotCensored(group, hazards, censoring, eta)

    def survival(self, sample: Sample, fold: Ints, time: Any) -> Survival:
        time = _horizon(time, _time(sample.outcome).max())
        if self.has_level:
            hazard = self._given_hazard(np.array([time]))
            return lambda eta, weights: np.exp(-hazard * rate(eta))
        outcome = by_fold(sample.outcome, fold)
        partial, strata = self.partial(outcome), outcome.strata
        assert strata is not None
        early = _time(outcome)[partial.sets.events] <= time
        owner, groups = strata[partial.sets.events[early]], int(strata.max()) + 1

        def curve(eta: Floats, weights: Floats) -> Floats:
            own = np.take_along_axis(eta, sample.arm[None, None], axis=1)
            steps = partial.increments(own, weights)[:, 0, early]
            hazard = np.array([np.bincount(owner, line, groups) for line in steps])
            return np.exp(-hazard[:, None, strata] * rate(eta))

        return curve

    def over_time(self, outcome: Outcome, fold: Ints) -> tuple[Likelihood, Likelihood]:
        steady = self.partial(by_fold(outcome, fold))
        times = _time(outcome)[steady.sets.events]
        rank = np.searchsorted(np.sort(times), times) / len(times)
        return steady, replace(steady, emphasis=rank - rank.mean())

    def link(self, mean: Floats, typical: Floats) -> Floats:
        return log_rate(mean, typical)

    def mean(self, eta: Floats) -> Floats:
        return rate(eta)

    def draw(self, eta: Floats, rng: np.random.Generator) -> Floats:
        """Simulate the baseline cumulative hazard at which each row has its event."""
        return rng.exponential(1 / rate(eta))

    def ratio_to_risk_ratio(self, ratio: Floats, *, rare: bool) -> Floats:
        if rare:
            return ratio
        return (1 - 0.5 ** np.sqrt(ratio)) / (1 - 0.5 ** np.sqrt(1 / ratio))

    def _uses(self, censoring: str) -> bool:
        return isinstance(self.censoring, str) and self.censoring == censoring

    def _censoring_times(self, sample: Sample) -> list[CensoringTimes]:
        if isinstance(self.censoring, float):
            return [CensoringTimes.fixed(self.censoring)] * sample.arms
        if not self._uses("estimate"):
            return [CensoringTimes.from_distribution(self.censoring)] * sample.arms
        time, event = _time(sample.outcome), sample.outcome.y
        return [
            CensoringTimes.kaplan_meier(time[mine], event[mine], sample.weights[mine])
            for mine in (sample.arm == arm for arm in range(sample.arms))
        ]

    def _given_hazard(self, time: Floats) -> Floats:
        assert callable(self.cumulative_hazard)
        hazard, finite = np.full(len(time), np.inf), np.isfinite(time)
        with np.errstate(all="ignore"):
            hazard[finite] = self.cumulative_hazard(time[finite])
        return hazard

    def _check_hazard(self, time: Floats) -> None:
        wanted = (
            "cumulative_hazard must map an array of times to finite values that are "
            "not negative and rise with time, as lambda t: t**2 does"
        )
        try:
            hazard = self._given_hazard(np.sort(time))
        except Exception as error:
            raise DinaError(f"{wanted}, but it raised {error!r}.") from None
        rises = (
            hazard[-1] > hazard[0] and (np.diff(hazard) >= -1e-12 * hazard[1:]).all()
        )
        if not (np.isfinite(hazard).all() and hazard[0] >= 0 and rises):
            raise DinaError(f"{wanted}; on these survival times it does not.")


def by_fold(outcome: Outcome, fold: Ints) -> Outcome:
    """Stratify by fold too, since each fold's nuisance fit has a level of its own."""
    if outcome.strata is None:
        return replace(outcome, strata=fold)
    cell = outcome.strata.astype(np.int64) * (int(fold.max()) + 1) + fold
    return replace(outcome, strata=np.unique(cell, return_inverse=True)[1])


def _time(outcome: Outcome) -> Floats:
    assert outcome.time is not None
    return outcome.time


def _horizon(time: Any, longest: float) -> float:
    days = time / timedelta(days=1) if isinstance(time, timedelta) else time
    if not isinstance(days, Real) or not 0 < float(days) <= longest:
        raise DinaError(
            "Survival is compared at one moment of the follow-up, so give time= as a "
            f"number above 0 and up to {longest:g}; got {time!r}."
        )
    return float(days)


def _step_function(times: Floats, steps: Floats, at: Floats) -> Floats:
    """Sum the steps, listed from the latest, up to each time in `at`."""
    totals = np.append(0.0, np.cumsum(steps[::-1]))
    reached = totals[np.searchsorted(times[::-1], at, side="right")]
    return np.where(np.isinf(at), np.inf, reached)


def _read_event(column: Variable, notes: Notes) -> tuple[Floats, object]:
    values = column.values
    if column.levels is None and values.max() == 2 and np.isin(values, (1, 2)).all():
        notes.add(f"{column.name!r} is read as in R: 1 is censored and 2 is an event.")
        return values - 1.0, 2
    return column.binary("event indicator")


def _check_censoring(censoring: Any) -> Any:
    if isinstance(censoring, str):
        return choose("censoring", censoring, _CENSORING)
    number = isinstance(censoring, Real) and not isinstance(censoring, bool)
    if number and 0 < censoring < np.inf:
        return float(censoring)
    frozen = hasattr(censoring, "support") and not callable(censoring)
    if frozen and censoring.support()[1] > 0:
        return censoring
    raise DinaError(
        f"censoring must be one of {', '.join(map(repr, _CENSORING))}, a positive "
        "follow-up time, or a frozen distribution of positive times such as "
        f"scipy.stats.uniform(0, 5); got {censoring!r}."
    )
