"""Predictions of each row by a model that never saw its outcome."""

from dataclasses import replace

import numpy as np

from dina.analyses.frame import FrameFit
from dina.estimation.crossfit import CrossFitted
from dina.estimation.folds import draw_folds
from dina.estimation.full_sample import FullSample
from dina.estimation.tasks import with_strata
from dina.numerics.arrays import Bools, Floats, Ints
from dina.numerics.groups import renumber
from dina.numerics.sample import Sample


def percentiles(values: Floats, weights: Floats) -> Floats:
    """Give weighted mid-ranks between zero and one; tied rows stay together."""
    tie = np.unique(values.round(10), return_inverse=True)[1]
    mass = np.bincount(tie, weights)
    return ((np.cumsum(mass) - mass / 2) / mass.sum())[tie]


def with_constant_effect(sample: Sample) -> Sample:
    """Leave out the modifiers' interactions with the treatment."""
    return replace(sample, modifiers=np.ones((1, len(sample))))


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
    sample, family = with_constant_effect(frame.design.sample), frame.design.family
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
