"""What step one has to learn from a sample."""

from dataclasses import replace

import numpy as np

from dina.constants import DENSE_LEVELS, SMALL_SET
from dina.families import Family
from dina.families.base import Response
from dina.families.binomial import Assignment
from dina.learners.base import Task
from dina.learners.gam import Gam
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import renumber
from dina.numerics.sample import Covariates, Factor, Outcome, Sample


def outcome_task(sample: Sample, family: Family) -> Task:
    """Learn the natural parameter of each arm."""
    return Task(
        role="outcome model",
        response=family,
        outcome=sample.outcome,
        covariates=sample.covariates,
        arm=sample.arm,
        arms=sample.arms,
        modifiers=sample.modifiers,
        randomised=sample.propensity is not None,
    )


def side_task(task: Task, role: str, response: Response, outcome: Outcome) -> Task:
    """Learn something else of the same rows. Strata that it lacks become a covariate."""
    strata = task.outcome.strata if outcome.strata is None else None
    return replace(
        task,
        role=role,
        response=response,
        outcome=outcome,
        covariates=with_strata(task.covariates, strata),
    )


def propensity_task(outcome: Task) -> Task:
    """Learn the probability of each arm."""
    arm = outcome.outcome.measuring(outcome.arm.astype(float))
    return without_arms(side_task(outcome, "propensity", Assignment(outcome.arms), arm))


def adjusted_task(outcome: Task, propensity: Floats) -> Task:
    """Learn the reference arm alone, with the propensity and its products as inputs."""
    z = outcome.covariates.columns
    # Centred at a constant, so that a tuned learner meets the same columns each time.
    e = propensity[1:] - 1 / len(propensity)
    products = e[:, None] * (z - (z @ outcome.weights / outcome.weights.sum())[:, None])
    return replace(
        control_task(outcome),
        role="propensity-adjusted outcome model",
        covariates=outcome.covariates.with_columns(
            np.vstack([e, *products]), "propensity"
        ),
    )


def control_task(outcome: Task) -> Task:
    """Learn the reference arm alone, from the covariates as they are."""
    return without_arms(outcome.weighted(outcome.weights * (outcome.arm == 0)))


def without_arms(task: Task) -> Task:
    """Learn the same response as if there were one arm."""
    return replace(
        task,
        arm=np.zeros_like(task.arm),
        arms=1,
        modifiers=np.empty((0, len(task.arm))),
    )


def is_empty(task: Task) -> bool:
    """Tell whether there is no event to learn from."""
    return not task.outcome.y[task.weights > 0].any()


def with_strata(covariates: Covariates, strata: Ints | None) -> Covariates:
    """Add the strata as a factor. The small ones, too small to learn, share a level."""
    if strata is None:
        return covariates
    codes = renumber(np.where(np.bincount(strata)[strata] > SMALL_SET, strata, -1))
    factor = Factor("strata", codes, int(codes.max()) + 1)
    if 1 < factor.levels <= DENSE_LEVELS:
        return covariates.with_factor(factor)
    if factor.levels == 1 or (
        covariates.absorbed and covariates.absorbed.levels >= factor.levels
    ):
        return covariates
    if covariates.absorbed:
        covariates = covariates.with_factor(covariates.absorbed)
    return replace(covariates, absorbed=factor)


def learned_sparsely(task: Task) -> Floats:
    """Predict every row by "gam", free to shrink any term away: noise in weights is costly."""
    task = replace(task, modifiers=task.modifiers[:0], randomised=True, sparse=True)
    train, every = np.flatnonzero(task.weights), np.arange(len(task.arm))
    return Gam().tune(task).fit(task, train, every).predict()
