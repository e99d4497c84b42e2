"""What step one has to learn from a sample."""

from dataclasses import replace

import numpy as np

from dina.arrays import Floats, indicators
from dina.families import Binomial, Family
from dina.families.binomial import Assignment
from dina.learners.base import Task
from dina.sample import MANY_STRATA, Outcome, Sample


def outcome_task(sample: Sample, family: Family) -> Task:
    """Learn the natural parameter of each arm."""
    return Task(
        role="outcome model",
        response=family,
        outcome=sample.outcome,
        covariates=sample.covariates,
        names=sample.covariate_names,
        terms=sample.covariate_terms,
        weights=sample.weights,
        arm=sample.arm,
        arms=sample.arms,
        modifiers=sample.modifiers,
        offset=sample.offset,
        cluster=sample.cluster,
    )


def propensity_task(outcome: Task) -> Task:
    """Learn the probability of each arm."""
    return replace(
        _with_strata(_without_arms(outcome)),
        role="propensity",
        response=Assignment(outcome.arms),
        outcome=Outcome(outcome.arm.astype(float)),
        offset=None,
    )


def censoring_task(outcome: Task, not_censored: Outcome) -> Task:
    """Learn the probability of not being censored in each arm."""
    return replace(
        _with_strata(outcome),
        role="censoring model",
        response=Binomial(),
        outcome=not_censored,
        offset=None,
    )


def adjusted_task(outcome: Task, propensity: Floats) -> Task:
    """Learn the reference arm alone, with the propensity and its products as inputs."""
    z = outcome.covariates
    # Centred at a constant, so that a tuned learner meets the same columns each time.
    e = propensity[1:] - 1 / len(propensity)
    products = e[:, None] * (z - z.mean(axis=1, keepdims=True))
    return replace(
        _with_columns(_without_arms(outcome), np.vstack([e, *products]), "propensity"),
        role="propensity-adjusted outcome model",
        weights=outcome.weights * (outcome.arm == 0),
    )


def control_task(outcome: Task) -> Task:
    """Learn the reference arm alone, from the covariates as they are."""
    return replace(_without_arms(outcome), weights=outcome.weights * (outcome.arm == 0))


def _without_arms(task: Task) -> Task:
    return replace(
        task, arm=np.zeros_like(task.arm), arms=1, modifiers=task.modifiers[:0]
    )


def _with_strata(task: Task) -> Task:
    """Add the strata as a factor, unless they are the clusters that folds keep whole."""
    strata = task.outcome.strata
    if strata is None or strata.max() + 1 >= MANY_STRATA:
        return task
    columns = indicators(strata, int(strata.max()) + 1)[1:].astype(float)
    return _with_columns(task, columns, "strata")


def _with_columns(task: Task, columns: Floats, name: str) -> Task:
    return replace(
        task,
        covariates=np.vstack([task.covariates, columns]),
        names=(*task.names, *(f"{name}[{j}]" for j in range(len(columns)))),
        terms=(*task.terms, *[max(task.terms, default=0) + 1] * len(columns)),
    )
