"""Groups of baseline risk, each row placed by a model that never saw its outcome (G1)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dina.analyses.fit import Fit
from dina.analyses.frame import FrameFit
from dina.analyses.hypotheses import Test
from dina.analyses.measured import measure_if_any
from dina.analyses.subgroups.variables import Grouping
from dina.constants import CHECK_LEVEL
from dina.design.inputs import Time
from dina.errors import DinaError, warn, whole_number
from dina.estimation.crossfit import CrossFitted
from dina.estimation.folds import draw_folds
from dina.estimation.full_sample import FullSample
from dina.estimation.outcome_model import OutcomeModel
from dina.estimation.tasks import with_strata
from dina.families import Binomial
from dina.inference.tests import scores
from dina.measures.base import Measure
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.groups import renumber
from dina.numerics.sample import Sample
from dina.numerics.survival import times

_NO_SIGNAL = (
    "The covariates do not predict the outcome in rows that the model has not seen, so these "
    "groups differ by little more than chance. Add prognostic variables to "
    "the nuisance terms."
)


def by_risk(fit: Fit, groups: int, time: Time | None = None) -> Grouping:
    """Cut the rows at the quantiles of their held-out risk."""
    groups = whole_number("groups", groups, 2)
    measure = measure_if_any(fit.design, time)
    if measure and measure.follows_eta:
        measure = None
    ranks = [_held_out_percentiles(frame, measure) for frame in fit.frames]
    codes = [
        renumber((percentiles(rank, frame.design.sample.weights) * groups).astype(int))
        for frame, rank in zip(fit.frames, ranks, strict=True)
    ]
    if (size := max(int(frame_codes.max()) + 1 for frame_codes in codes)) < 2:
        raise DinaError(
            "The formula has no covariates that tell one row's risk from another's. Put "
            "the prognostic variables among the nuisance terms."
        )
    notes = (
        ()
        if _follows_the_outcome(fit, ranks, measure.time if measure else None)
        else (_NO_SIGNAL,)
    )
    for text in notes:
        warn(text)
    levels = ["1 (lowest)", *map(str, range(2, size)), f"{size} (highest)"]
    return Grouping("Baseline risk", levels, codes, notes, ordered=True)


def percentiles(values: Floats, weights: Floats) -> Floats:
    """Give weighted mid-ranks between zero and one; tied rows stay together."""
    tie = np.unique(values.round(10), return_inverse=True)[1]
    mass = np.bincount(tie, weights)
    return ((np.cumsum(mass) - mass / 2) / mass.sum())[tie]


def _constant_effect(sample: Sample) -> Sample:
    return replace(sample, modifiers=np.ones((1, len(sample))))


def _held_out_percentiles(frame: FrameFit, measure: Measure | None) -> Floats:
    """Rank each row among all the rows, by the model that was tuned and fitted without its fold.

    A rank, unlike a prediction, does not carry the other folds' mean outcome.
    """
    sample, fold = frame.design.sample, random_folds(frame)
    ranks = np.zeros(len(sample))
    for k in np.unique(fold):
        eta = held_out_eta(frame, fold != k)
        risk = eta[0, 0]
        if measure:
            # With a competing event, a higher hazard need not be a higher risk.
            risk = measure.held_out(sample, eta, fold != k)[0]
        elif frame.design.exposure is not None:
            risk = risk - sample.outcome.offset
        # The other folds' models only break ties.
        ranks += percentiles(risk, sample.weights) * np.where(fold == k, 1, 1e-6)
    return ranks


def random_folds(frame: FrameFit) -> Ints:
    """Deal folds that depend neither on the events nor on the order by time."""
    sample, order = frame.design.sample, np.argsort(frame.design.rows, kind="stable")
    fold, rng = (
        np.empty(len(sample), dtype=int),
        np.random.default_rng([frame.plan.seed, 4]),
    )
    fold[order] = draw_folds(sample.take(order), None, frame.plan.folds, rng)
    return renumber(fold)


def held_out_eta(frame: FrameFit, train: Bools) -> Floats:
    """Tune and fit a constant effect on some rows, and give all rows' ``(causes, arms, rows)``."""
    sample, family = _constant_effect(frame.design.sample), frame.design.family
    # Confounding does not matter to a prediction, so no propensity is learned.
    even = np.broadcast_to(1 / sample.arms, (sample.arms, len(sample)))
    # Rows are compared across strata, whose levels must be learned and not conditioned out.
    covariates = with_strata(sample.covariates, sample.outcome.strata)
    outcome = replace(sample.outcome, weights=sample.weights * train, strata=None)
    sample = replace(sample, outcome=outcome, covariates=covariates, propensity=even)
    causes = any(nuisance.cause for nuisance in family.nuisances(outcome))
    if frame.plan.penalised_linear and not causes:
        return FullSample(sample, family, frame.plan).predict()
    return CrossFitted(sample, family, frame.plan, frame.runner).predict()


def _follows_the_outcome(fit: Fit, ranks: Sequence[Floats], time: float | None) -> bool:
    """Test, on one side, that the outcome rises with the held-out rank."""
    influences = []
    for frame, rank in zip(fit.frames, ranks, strict=True):
        sample = _constant_effect(frame.design.sample)
        # What the ranks are made of is not adjusted for.
        offset = None if frame.design.exposure is None else sample.outcome.offset
        outcome = replace(sample.outcome, strata=None, offset=offset)
        family = frame.design.family
        if time is not None:
            outcome = outcome.measuring(outcome.y * (times(outcome) <= time))
            family = Binomial()
        optimum = OutcomeModel.fit(replace(sample, outcome=outcome), family).optimum
        influences.append(
            scores(
                optimum.problem,
                optimum.predictor,
                np.array([rank]),
                sample.outcome,
            )
        )
    return bool(
        sum(influence.by_split.sum() for influence in influences) > 0
        and Test.of_scores(influences).pvalue < 2 * CHECK_LEVEL
    )
