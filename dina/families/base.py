"""What a family provides: all that differs by the outcome's distribution."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np

from dina.constants import LEVEL_RIDGE, RARE_SHARE
from dina.errors import DinaError, Notes, count
from dina.families.variables import Label, Variable
from dina.measures import summaries
from dina.measures.base import Measure
from dina.measures.means import Mean, Rate, Risk
from dina.measures.summaries import Summary
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.conditional import Conditional
from dina.numerics.likelihoods import Likelihood
from dina.numerics.links import Link
from dina.numerics.newton import Optimum
from dina.numerics.sample import Outcome, Sample

#: Maps every arm's natural parameter to V, both ``(replicates, arms, rows)``.
Variance: TypeAlias = Callable[[Floats], Floats]
Loss: TypeAlias = Literal["squared_error", "log_loss", "poisson"]


@dataclass(frozen=True)
class Estimand:
    """The words for an effect.

    Attributes
    ----------
    effect
        Its name on the link scale, such as "log odds ratio".
    ratio
        The name of its exponential, if that means something.
    outcome
        What it is an effect on, such as "death = 1".
    binary
        Whether each row has an event or has none.
    categories
        Those of an ordinal outcome, from the lowest.
    fraction
        Whether the outcome is a fraction, whose mean has odds.
    """

    effect: str
    ratio: str | None
    outcome: str
    binary: bool = False
    categories: tuple[Label, ...] = ()
    fraction: bool = False

    @property
    def is_share(self) -> bool:
        """Tell whether the outcome's mean is a share: that of events, or of a fraction."""
        return self.binary or self.fraction


class Response(ABC):
    """What a learner needs to know of the thing that it predicts."""

    link: ClassVar[Link]
    #: The loss under which an outside learner fits the mean.
    loss: ClassVar[Loss]
    #: The most that a confounding factor's levels are shrunk. It is higher where noise in
    #: the levels would itself bias the effect.
    level_ridge: ClassVar[float] = LEVEL_RIDGE

    #: A learner from another library can predict it.
    outside_learners: ClassVar[bool] = True

    def has_intercept(self, outcome: Outcome) -> bool:
        """Tell whether a constant added to every row changes the likelihood."""
        return outcome.strata is None

    @abstractmethod
    def likelihood(self, outcome: Outcome) -> Likelihood:
        """Give the likelihood of these rows."""

    def baseline(self, outcome: Outcome, pilot: Callable[[], Floats]) -> Floats | None:
        """Give what the likelihood's own intercepts add to each row, if it has any.

        `pilot` fits the natural parameter of each row, should that be needed.
        """
        likelihood = self.likelihood(outcome)
        if not isinstance(likelihood, Conditional):
            return None
        return likelihood.intercepts(pilot(), outcome.weights)


@dataclass(frozen=True, eq=False)
class Nuisance:
    """Something that step one learns in each arm, beside the propensity and the outcome.

    Attributes
    ----------
    name
        The field of `Nuisances` that takes its predictions.
    outcome
        What is learned; or a function that makes it from each row's fitted natural parameter.
    finish
        Takes the predictions from the scale of the link to that of their use.
    cause
        It is another cause's hazard, which absolute risks need and step two does not.
    fixed
        A penalised linear model learns it whatever the learner, and no bootstrap refits it.
    optional
        The paper's algorithm does without it.
    """

    name: str
    response: Response
    outcome: Outcome | Callable[[Floats], Outcome]
    finish: Callable[[Floats], Floats] = np.asarray
    cause: bool = False
    fixed: bool = False
    optional: bool = False


class Planning(NamedTuple):
    """The words for a planned study's effect and for its baseline, and that baseline's bound."""

    effect: str
    baseline: str
    bound: float


class Family(Response):
    """An outcome's distribution, with its link."""

    name: ClassVar[str]
    #: The left side that the family reads: "" for a plain column, or "Surv".
    form: ClassVar[str] = ""
    #: Noise in the fitted natural parameter leaves the effect as it is.
    collapsible: ClassVar[bool] = False
    #: An arm in which every row has the event has an infinite effect.
    saturates: ClassVar[bool] = False
    #: A shift of the baseline and a factor on the effect, for simulated studies.
    moderation: ClassVar[tuple[float, float]] = (0.0, 1.0)
    #: The mean is proportional to the exponential of the offset.
    scales_with_offset: ClassVar[bool] = False
    #: Rows are followed over time, so a measure needs one.
    timed: ClassVar[bool] = False
    #: What a level's main effect cannot move, so that each level needs its own; if anything.
    level_baseline: ClassVar[str] = ""
    #: What the model is called in a sentence, and what it does with strata and a competing event.
    model_in_words: ClassVar[str]
    strata_in_words: ClassVar[str] = "were conditioned out"
    competing_in_words: ClassVar[str] = ""
    #: It is None unless a study can be `planned`.
    planning: ClassVar[Planning | None] = None

    @abstractmethod
    def read(self, parts: list[Variable], notes: Notes) -> tuple[Outcome, Estimand]:
        """Check the columns on the left of the formula, and make them an outcome."""

    @abstractmethod
    def variance(
        self, sample: Sample, fold: Ints | None, eta: Floats
    ) -> Variance | None:
        """Give V for one split, or None where the arms all have the same."""

    @abstractmethod
    def nuisances(self, outcome: Outcome) -> list[Nuisance]:
        """List what step one must learn beside the propensity and the outcome."""

    def mean(self, eta: Floats) -> Floats:
        """Invert the link."""
        return self.link.mean(eta)

    @abstractmethod
    def draw(self, eta: Floats, rng: np.random.Generator) -> Floats:
        """Simulate outcomes."""

    def describe(self) -> str:
        """Name the family and its settings, as the summary prints them.

        Returns
        -------
        str
            The family's name, with any settings in brackets.

        Examples
        --------
        >>> from dina import Poisson
        >>> Poisson().describe()
        'poisson'
        """
        return self.name

    def in_words(self) -> str:
        """Name the model for a paper's methods."""
        return self.model_in_words

    def measures(
        self, outcome: Outcome, estimand: Estimand, time: object, *, restricted: bool
    ) -> Sequence[Measure]:
        """List what absolute effects are differences in, or refuse a time that does not apply."""
        refuse_time(time, restricted=restricted)
        binary = bool(np.isin(outcome.y, (0, 1)).all())
        exposed = self.scales_with_offset and outcome.offset is not None
        kind = Rate if exposed else Risk if binary else Mean
        return [kind(self, binary or estimand.is_share, estimand.binary)]

    def measure(
        self,
        what: str,
        outcome: Outcome,
        estimand: Estimand,
        time: object,
        *,
        restricted: bool,
    ) -> Measure:
        """Give the one measure that an analysis needs; `what` names it in a refusal."""
        (only,) = self.measures(outcome, estimand, time, restricted=restricted)
        return only

    def standardised_by(self) -> "Family":
        """Give the family whose fit the measures take; by default this one."""
        return self

    def estimated(self, sample: Sample, eta: Floats) -> list[tuple[str, str]]:
        """Give the summary's lines for any parameter that is fitted beside the effect."""
        return []

    def summary(self, outcome: Outcome) -> Summary:
        """Say how an arm's outcomes are described."""
        if self.scales_with_offset and outcome.offset is not None:
            return summaries.rates
        binary = np.isin(outcome.y, (0, 1)).all()
        return summaries.proportions if binary else summaries.means

    def with_competing(self, estimand: Estimand) -> Estimand:
        """Name the effect where another event competes."""
        return estimand

    def with_exposure(self, estimand: Estimand) -> Estimand:
        """Name the effect where the formula has an offset."""
        return estimand

    def check(self, outcome: Outcome) -> None:
        """Refuse weights, strata or offsets that the family cannot take together."""

    def regression_covariance(self, outcome: Outcome) -> str:
        """Name the covariance of R's own fit: "model", "scaled" by a dispersion, or "plain"."""
        return "model"

    def attenuation(
        self, outcome: Outcome, likelihood: Likelihood, u: Floats
    ) -> Floats | None:
        """Give the share of the effect that a unit of variance in `u` would hide (D5).

        It is None for a collapsible effect.
        """
        return None

    def events(self, outcome: Outcome) -> Bools | None:
        """Mark the rows with an event, where there is such a thing."""
        return outcome.y > 0

    def separation(self, outcome: Outcome) -> Likelihood:
        """Give a likelihood that has a maximum in an arm just when the effect has."""
        return self.likelihood(replace(outcome, strata=None))

    def imputation_predictors(self, outcome: Outcome) -> Floats:
        """Give the functions of the outcome that predict a missing covariate."""
        return outcome.y[None]

    def effect_likelihood(self, outcome: Outcome, fold: Ints | None) -> Likelihood:
        """Give the likelihood of step two.

        Where it ignores the intercept, each fold's nuisance fit has an arbitrary one, so the
        folds become strata.
        """
        return self.likelihood(
            outcome if self.has_intercept(outcome) else outcome.within(fold)
        )

    def plug_in_baseline(
        self, likelihood: Likelihood, eta: Callable[[], Floats], weights: Floats
    ) -> Likelihood:
        """Plug into the likelihood of step two what it takes from the fitted `eta`."""
        return likelihood

    def over_time(
        self, outcome: Outcome, fold: Ints | None
    ) -> tuple[Likelihood, Likelihood] | None:
        """Give the likelihoods of a steady effect and of its trend in time, if any."""
        return None

    def over_cut_points(
        self, sample: Sample, model: Callable[[], Optimum]
    ) -> Floats | None:
        """Give the rows' scores for a change of the effect between cut-points, if there are any."""
        return None

    def planned(self, baseline: float, effect: float) -> Outcome:
        """Give the outcomes that one arm of a planned study may have, weighted by their chances."""
        raise NotImplementedError

    def is_rare(self, stated: bool | None, share: float | None) -> bool:
        """Tell whether the outcome counts as rare: as the user stated, or by its share."""
        # Only a ratio of rates or of means has no share, and it is never converted.
        return (share is None or share < RARE_SHARE) if stated is None else stated

    def describe_outcomes(
        self,
        y: Floats,
        counts: Floats,
        estimand: Estimand,
        shown: Callable[[Label], str],
    ) -> str:
        """Sum up some rows' outcomes in a few words, as the summary does for an arm."""
        if estimand.binary:
            return count(float(y @ counts), "event")
        return f"mean {y @ counts / counts.sum():.4g}"

    def ratio_to_risk_ratio(self, ratio: Floats, *, rare: bool) -> Floats:
        """Approximate the risk ratio that goes with the family's own ratio."""
        return ratio


def refuse_time(time: object, *, restricted: bool) -> None:
    """Refuse what only a survival outcome has."""
    if restricted or time is not None:
        name = "A restricted mean" if restricted else "time="
        raise DinaError(f"{name} is for survival outcomes. Leave it out.")


def exposure_model(
    outcome: Outcome,
    response: Response,
    exposure: Outcome | Callable[[Floats], Outcome],
) -> Nuisance:
    """Learn the log exposure that each arm would give a row, less the row's own offset."""
    offset = 0.0 if outcome.offset is None else outcome.offset
    return Nuisance("exposure", response, exposure, lambda u: u - offset, fixed=True)


def offset_models(outcome: Outcome, family: Family) -> list[Nuisance]:
    """Model an offset that varies. It may differ by arm, so V takes each arm's expected one."""
    if outcome.offset is None or not np.ptp(outcome.offset):
        return []
    exposure = outcome.measuring(family.mean(outcome.offset))
    return [replace(exposure_model(outcome, family, exposure), optional=True)]
