"""Survival times under proportional hazards."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from dina.constants import COX_LEVEL_RIDGE, PLANNING_TIMES
from dina.errors import DinaError, Notes, choose
from dina.families.base import (
    Estimand,
    Family,
    Nuisance,
    Planning,
    Variance,
    exposure_model,
    offset_models,
)
from dina.families.binomial import Binomial
from dina.families.censoring import (
    CensoringTimes,
    Distribution,
    NotCensored,
    assumption,
    check_censoring,
)
from dina.families.gaussian import Gaussian
from dina.families.poisson import Poisson, counts
from dina.families.variables import Variable
from dina.measures.base import Measure
from dina.measures.summaries import Summary, median_times, rates
from dina.measures.survival import (
    Incidence,
    RestrictedMean,
    Survival,
    TimeLost,
    horizon,
)
from dina.numerics import survival
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import total_by
from dina.numerics.likelihoods import Counts, Likelihood
from dina.numerics.links import LOG, LOGIT, rate
from dina.numerics.partial import Partial
from dina.numerics.sample import Outcome, Sample
from dina.numerics.survival import stratum_shift, times


@dataclass(frozen=True)
class Cox(Family):
    """The family for a ``Surv(time, event)`` outcome: the effect is a log hazard ratio.

    ``Surv(start, stop, event)`` gives delayed entry, and ``competing = other`` an event
    of another cause.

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
        that of the censoring times. With delayed entry only ``"estimate"`` applies, and
        learns the time at risk from the covariates.
    cumulative_hazard : callable or "estimate", optional
        The baseline cumulative hazard as a function of time, which selects the full
        likelihood; ``"estimate"`` plugs in Breslow's. By default the partial likelihood
        is used.

    References
    ----------
    Gao and Hastie (2025). Estimating heterogeneous treatment effects for general
    responses. Biometrics 81(4):ujaf162.

    Lin and Wei (1989). The robust inference for the Cox proportional hazards model. JASA 84.

    Examples
    --------
    >>> Cox(ties="breslow", censoring=365).describe()
    'cox (partial likelihood, Breslow ties, censoring at 365)'
    """

    ties: str = "efron"
    censoring: str | float | Distribution = "estimate"
    cumulative_hazard: Callable[[Floats], ArrayLike] | str | None = None

    name = "cox"
    planning: ClassVar[Planning | None] = Planning(
        "hazard ratio", "chance of an event in the control arm", 1.0
    )
    link = LOG
    form = "Surv"
    timed = True
    level_baseline = "baseline hazard"
    strata_in_words = "had their own baseline hazards"
    competing_in_words = (
        "censored follow-up for the hazard ratio, "
        "and absolute risks are cumulative incidences"
    )
    loss = "poisson"
    level_ridge = COX_LEVEL_RIDGE

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "ties", choose("ties", self.ties, ("efron", "breslow"))
        )
        object.__setattr__(self, "censoring", check_censoring(self.censoring))
        if self.cumulative_hazard is not None and not self._hazard_is_given:
            choose("cumulative_hazard", self.cumulative_hazard, ["estimate"])

    @property
    def _hazard_is_given(self) -> bool:
        return callable(self.cumulative_hazard)

    @property
    def _efron(self) -> bool:
        return self.ties == "efron"

    def has_intercept(self, outcome: Outcome) -> bool:
        return self._hazard_is_given and outcome.strata is None

    def describe(self) -> str:
        if self.cumulative_hazard is None:
            likelihood = f"partial likelihood, {self.ties.title()} ties"
        else:
            source = "given" if self._hazard_is_given else "estimated"
            likelihood = f"full likelihood, {source} baseline"
        if isinstance(self.censoring, str):
            censoring = f'"{self.censoring}"'
        elif isinstance(self.censoring, float):
            censoring = f"at {self.censoring:g}"
        else:
            censoring = "from a given distribution"
        return f"cox ({likelihood}, censoring {censoring})"

    def in_words(self) -> str:
        assumed = (
            "" if self._uses("estimate") else f", taking {assumption(self.censoring)}"
        )
        if self.cumulative_hazard is None:
            ties = f"{self.ties.title()}'s method for ties"
            return f"a Cox proportional-hazards model (Cox 1972), with {ties}{assumed}"
        source = "given" if self._hazard_is_given else "estimated"
        return (
            "a proportional-hazards model, by the full likelihood with its baseline "
            f"{source}{assumed}"
        )

    def with_competing(self, estimand: Estimand) -> Estimand:
        return replace(
            estimand,
            effect=f"cause-specific {estimand.effect}",
            ratio=f"cause-specific {estimand.ratio}",
        )

    def measures(
        self, outcome: Outcome, estimand: Estimand, time: object, *, restricted: bool
    ) -> list[Measure]:
        alone = RestrictedMean if restricted else Survival
        competing = TimeLost if restricted else Incidence
        kind = alone if outcome.competing is None else competing
        return [kind(horizon(time, outcome), self._efron)]

    def summary(self, outcome: Outcome) -> Summary:
        # One less the Kaplan-Meier curve is no one's risk if events compete or recur.
        plain = outcome.competing is None and not survival.recurs(outcome)
        return median_times if plain else rates

    def read(self, parts: list[Variable], notes: Notes) -> tuple[Outcome, Estimand]:
        time = survival.tied(parts[0].non_negative("survival time"))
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
        if self._hazard_is_given:
            self._check_hazard(time)
        estimand = Estimand("log hazard ratio", "hazard ratio", words, binary=True)
        return Outcome.of(event, time), estimand

    def check(self, outcome: Outcome) -> None:
        if outcome.entry is not None and not self._uses("estimate"):
            raise DinaError(
                "With Surv(start, stop, event) the time at risk depends on entry as well as "
                "on censoring, so it must be estimated. Leave censoring= out."
            )

    def partial(self, outcome: Outcome) -> Partial:
        """Give the partial likelihood, whichever one the fit uses."""
        return survival.partial_likelihood(outcome, efron=self._efron)

    def likelihood(self, outcome: Outcome) -> Likelihood:
        if self._hazard_is_given:
            return counts(outcome, self._given_exposure(outcome))
        return self.partial(outcome)

    def plug_in_baseline(
        self, likelihood: Likelihood, eta: Callable[[], Floats], weights: Floats
    ) -> Likelihood:
        if self.cumulative_hazard is None or not isinstance(likelihood, Partial):
            return likelihood
        event = np.zeros(weights.shape[-1])
        event[likelihood.risk_sets.events] = 1
        return Counts(event, likelihood.baseline(eta(), weights))

    def separation(self, outcome: Outcome) -> Likelihood:
        return Counts(outcome.y)

    def baseline(self, outcome: Outcome, pilot: Callable[[], Floats]) -> Floats:
        if self._hazard_is_given:
            hazard, levels = (
                self._given_exposure(outcome),
                super().baseline(outcome, pilot),
            )
        else:
            hazard, levels = (
                self.partial(outcome).baseline(pilot(), outcome.weights),
                None,
            )
        with np.errstate(divide="ignore"):
            return np.log(hazard) + (0.0 if levels is None else levels)

    def imputation_predictors(self, outcome: Outcome) -> Floats:
        # White and Royston: each event, and its Nelson-Aalen hazard over the row's time.
        columns = [] if outcome.entry is None else [outcome.entry]
        for y in survival.causes(outcome):
            pooled = self.partial(replace(outcome, y=y, strata=None))
            columns += [y, pooled.baseline(np.zeros(len(y)), outcome.weights)]
        return np.array(columns)

    def nuisances(self, outcome: Outcome) -> list[Nuisance]:
        listed = []
        if self._uses("classifier") and not outcome.y.all():
            event = outcome.measuring(outcome.y)
            listed.append(Nuisance("censoring", Binomial(), event, LOGIT.mean))
        if outcome.entry is None:
            listed += offset_models(outcome, Gaussian())
        else:
            at_risk = functools.partial(self._time_at_risk, outcome)
            listed.append(exposure_model(outcome, Poisson(), at_risk))
        if outcome.competing is not None:
            other = replace(outcome, y=outcome.competing, offset=None, competing=None)
            listed.append(Nuisance("competing", Cox(self.ties), other, cause=True))
        return listed

    def variance(
        self, sample: Sample, fold: Ints | None, eta: Floats
    ) -> Variance | None:
        if self._uses("none") or self._uses("classifier"):
            return None
        if self._uses("heavy") or sample.outcome.entry is not None:
            return rate
        outcome, censoring = sample.outcome, self._censoring_times(sample)
        own_arm_eta = sample.in_own_arm(eta)[0, 0]
        group: Ints = np.zeros(len(sample), dtype=np.int8)
        if self._hazard_is_given:
            hazards = [[self._given_hazard(arm.times) for arm in censoring]]
            met = functools.partial(self._given_hazard, times(outcome))
        else:
            # The strata share a baseline here, but for a factor each.
            group = group if fold is None else fold
            pooled = self.partial(replace(outcome, strata=group))
            steps, events = (
                pooled.increments(own_arm_eta, outcome.weights),
                pooled.risk_sets.events,
            )
            moments, owner = times(outcome)[events], group[events]
            hazards = [
                [
                    survival.step_function(moments[mine], steps[mine], arm.times)
                    for arm in censoring
                ]
                for mine in (owner == g for g in range(int(group.max()) + 1))
            ]
            met = functools.partial(pooled.risk_sets.met, steps)
        shift: Floats | float = 0.0
        if outcome.strata is not None:
            shift = stratum_shift(outcome.y, met() * rate(own_arm_eta), outcome)
        return NotCensored(group, hazards, censoring, eta, shift)

    def attenuation(
        self, outcome: Outcome, likelihood: Likelihood, u: Floats
    ) -> Floats | None:
        if self._hazard_is_given:
            return None
        if (person := outcome.person) is None:
            return outcome.y
        # Only an event that ends the follow-up takes the frail out of the risk sets.
        ends = outcome.y * (times(outcome) == survival.latest(times(outcome), person))
        return total_by(ends, person)

    def over_time(
        self, outcome: Outcome, fold: Ints | None
    ) -> tuple[Likelihood, Likelihood]:
        steady = self.partial(outcome.within(fold))
        moments = times(outcome)[steady.risk_sets.events]
        rank = np.searchsorted(np.sort(moments), moments) / len(moments)
        return steady, replace(steady, emphasis=rank - rank.mean())

    def planned(self, baseline: float, effect: float) -> Outcome:
        # All are followed until time one. The times crowd early, where a high hazard's events are.
        time = np.linspace(0, 1, PLANNING_TIMES + 1) ** 2
        free = np.exp(np.log1p(-baseline) * np.exp(effect) * time)
        event = np.append(np.ones(PLANNING_TIMES), 0)
        return Outcome(event, -np.diff(free, append=0), np.append(time[1:], 1))

    def draw(self, eta: Floats, rng: np.random.Generator) -> Floats:
        """Simulate the baseline cumulative hazard at which each row has its event."""
        return rng.exponential(1 / rate(eta))

    def ratio_to_risk_ratio(self, ratio: Floats, *, rare: bool) -> Floats:
        if rare:
            return ratio
        return (1 - 0.5 ** np.sqrt(ratio)) / (1 - 0.5 ** np.sqrt(1 / ratio))

    def _uses(self, censoring: str) -> bool:
        return isinstance(self.censoring, str) and self.censoring == censoring

    def _time_at_risk(self, outcome: Outcome, eta: Floats) -> Outcome:
        """Give each row's exposure at the fitted `eta`, which delayed entry makes V need."""
        # On the clock of the baseline hazard, the events are Poisson counts.
        met = self.partial(replace(outcome, strata=None)).baseline(eta, outcome.weights)
        if outcome.offset is not None:
            met = met * rate(outcome.offset)
        # Per person, as the propensity is.
        return outcome.measuring(met / outcome.per_person(np.ones(len(met))))

    def _censoring_times(self, sample: Sample) -> list[CensoringTimes]:
        if isinstance(self.censoring, float):
            return [CensoringTimes.fixed(self.censoring)] * sample.arms
        if not self._uses("estimate"):
            assert not isinstance(self.censoring, str)
            return [CensoringTimes.from_distribution(self.censoring)] * sample.arms
        time, event = times(sample.outcome), sample.outcome.y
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

    def _given_exposure(self, outcome: Outcome) -> Floats:
        hazard = self._given_hazard(times(outcome))
        if outcome.entry is None:
            return hazard
        return np.maximum(hazard - self._given_hazard(outcome.entry), 0)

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


def _read_event(column: Variable, notes: Notes) -> tuple[Floats, object]:
    values = column.values
    if column.levels is None and values.max() == 2 and np.isin(values, (1, 2)).all():
        notes.add(f"{column.name!r} is read as in R: 1 is censored and 2 is an event.")
        return values - 1.0, 2
    return column.binary("event indicator")
