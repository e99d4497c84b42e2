"""How far each method's estimate moves when a trial is thinned into a confounded study."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from dina.design.design import Design
from dina.design.table import Table
from dina.errors import DinaError, Notes, count, unknown
from dina.estimation.algorithm import by_step_one, estimate_effect, step_one
from dina.estimation.outcome_model import OutcomeModel
from dina.estimation.study import Study, checked
from dina.learners.glm import Glm
from dina.numerics.arrays import Floats, Ints
from dina.numerics.columns import Scaling
from dina.numerics.parallel import Runner


def recovery(trial: Study, chance: Floats, studies: int) -> pd.DataFrame:
    """Summarise each method's R-squared over subsamples that keep rows by `chance`."""
    shared, names = (
        (trial, chance, _effects(trial)),
        [m.name for m in trial.plan.methods],
    )
    scores = trial.runner.map(
        _r_squared, shared, range(studies), "studies", threads=False
    )
    table = pd.DataFrame(scores, columns=pd.Index(names, name="method"))
    if lost := int(table.isna().any(axis=1).sum()):
        trial.notes.warn(
            f"{count(lost, 'subsample')} of {studies} could not be fitted. Use a milder "
            "assignment or fewer modifiers."
        )
    columns = {"r_squared": table.mean(), "sd": table.std(), "median": table.median()}
    return pd.DataFrame(columns).assign(studies=table.count())


def chance_of_staying(design: Design, assignment: object) -> Floats:
    """Give the chance of keeping each row that makes the treatment follow `assignment`."""
    sample = design.sample
    logs = np.linspace(0, 1, sample.arms)[:, None] * _log_odds(design, assignment)
    shares = np.bincount(sample.arm, sample.weights)[:, None]
    logs = logs - np.log(shares if sample.propensity is None else sample.propensity)
    return np.exp(logs[sample.arm, np.arange(len(sample))] - logs.max(axis=0))


def _log_odds(design: Design, assignment: object) -> Floats:
    sample, names = design.sample, design.sample.covariates.names
    if assignment is None:
        assignment = dict(zip(names, (1.0, -1.0), strict=False))
    if isinstance(assignment, Mapping):
        if not assignment or not all(
            isinstance(value, Real) for value in assignment.values()
        ):
            raise DinaError(
                "assignment needs a number for one or more nuisance columns."
            )
        for name in assignment.keys() - set(names):
            raise unknown("nuisance column in assignment:", name, names)
        x = sample.covariates.columns
        z = Scaling.of(x, sample.weights).apply(x)
        return np.array([assignment.get(name, 0.0) for name in names]) @ z
    table = Table(design.frame)
    column = table[
        assignment
        if isinstance(assignment, str)
        else table.add("assignment", assignment)
    ]
    e = column.to_numpy()[design.rows]
    if column.dtype.kind != "f" or not ((e > 0) & (e < 1)).all():
        raise DinaError("assignment must hold probabilities strictly between 0 and 1.")
    return np.log(e / (1 - e))


def _effects(study: Study) -> list[Floats]:
    """Give each method's coefficients, as ``(arms - 1, columns)``."""
    by_method = {}
    for part in by_step_one(study):
        splits, _ = step_one(part)
        for method in part.plan.methods:
            fitted = estimate_effect(part, splits, method)
            betas = (
                [fitted.beta]
                if isinstance(fitted, OutcomeModel)
                else [solved.effect.beta for solved in fitted]
            )
            by_method[method] = np.mean(betas, axis=0).reshape(
                study.design.sample.arms - 1, -1
            )
    return [by_method[method] for method in study.plan.methods]


def _r_squared(shared: tuple[Study, Floats, list[Floats]], number: int) -> list[float]:
    trial, chance, targets = shared
    rng = np.random.default_rng([trial.plan.seed, 3, number])
    rows = np.flatnonzero(rng.random(len(chance)) < chance)
    plan = replace(trial.plan, propensity_learner=Glm(), seed=int(rng.integers(2**31)))
    try:
        study = checked(
            _subsample(trial.design, rows), plan, Runner(1, False), Notes(quiet=True)
        )
        effects = _effects(study)
    except DinaError:
        return [np.nan] * len(targets)
    x, weights = trial.design.sample.modifiers, trial.design.sample.weights

    def size(beta: Floats) -> float:
        return float(np.square(beta @ x).sum(axis=0) @ weights)

    return [
        1 - size(beta - target) / size(target)
        for beta, target in zip(effects, targets, strict=True)
    ]


def _subsample(design: Design, rows: Ints) -> Design:
    sample = design.sample.take(rows)
    outcome = replace(sample.outcome, weights=sample.weights / sample.weights.mean())
    sample = replace(sample, outcome=outcome, propensity=None)
    return replace(design, sample=sample, rows=design.rows[rows])
