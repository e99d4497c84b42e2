"""Weights for being observed, calibrated so that they carry their augmentation (A1 to A3)."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from dina.constants import TRACE_RIDGE, WARNING_LEVEL
from dina.design.design import Design, Dropout
from dina.design.dropout import Observation
from dina.design.propensity import question_propensity
from dina.design.table import Table
from dina.errors import DinaError, Notes, count
from dina.estimation import tasks
from dina.estimation.folds import resampled_units
from dina.estimation.outcome_model import OutcomeModel
from dina.families import Binomial
from dina.formula.algebra import Term
from dina.learners.linear import design_effect
from dina.numerics.arrays import Bools, Floats, Ints, take
from dina.numerics.columns import Scaling, gram
from dina.numerics.likelihoods import Counts
from dina.numerics.links import rate
from dina.numerics.newton import maximise
from dina.numerics.penalties import Penalty
from dina.numerics.problem import Problem
from dina.numerics.sample import Calibration


@dataclass(frozen=True, eq=False)
class _Stage:
    """The rows that have some of the terms, of which those `kept` have the next or the outcome.

    Attributes
    ----------
    rows
        Their positions among all the rows.
    odds
        Each one's odds of being lost at this stage.
    """

    design: Design
    rows: Ints
    kept: Bools
    odds: Floats


def with_dropout(observation: Observation, notes: Notes) -> Design:
    """Weight the rows that have the outcome, so that they represent those without it too."""
    design, terms = observation.design, observation.further_terms()
    if not len(design.mask.lost):
        notes.add("No outcome is missing. So dropout= changes nothing.")
        return design
    _check(design)
    everyone = observation.of(_observed(design))
    question_propensity(everyone.sample, everyone.arms, notes)
    place = np.searchsorted(everyone.rows, design.rows)
    stages = _stages(observation, everyone, terms)
    plain = _expected(design, everyone, np.ones(len(everyone.rows)))
    weights, maps = everyone.sample.weights.copy(), []
    for number, stage in enumerate(stages):
        later = np.ones(len(weights))
        for other in stages[number + 1 :]:
            later[other.rows] *= 1 + other.odds
        means, sample = take(plain, stage.rows), stage.design.sample
        surprise = np.zeros(len(sample))
        if stage.design.nuisance_terms != everyone.nuisance_terms:
            informed = _expected(design, stage.design, later[stage.rows])
            surprise = sample.in_own_arm((informed - means)[None])[0, 0]
        z = sample.covariates.columns
        z = Scaling.of(z, sample.weights).apply(z)
        columns = np.vstack([means, surprise]), np.vstack([z, z * surprise])
        for arm in np.unique(sample.arm[~stage.kept]):
            mine = np.flatnonzero(sample.arm == arm)
            rows, (main, rest) = stage.rows[mine], (take(x, mine) for x in columns)
            weights[rows], regression, fitted = _calibrated(
                weights[rows], stage.kept[mine], stage.odds[mine], main, rest
            )
            maps.append((rows, regression, fitted))
    outcome = everyone.sample.outcome
    outcome = replace(
        design.sample.outcome,
        weights=weights[place] / weights[place].mean(),
        calibration=Calibration(
            place, maps, replace(outcome, unit=resampled_units(outcome))
        ),
    )
    design.family.check(outcome)
    labels = tuple(":".join(factor.label for factor in term) for term in terms)
    return replace(
        design,
        sample=replace(design.sample, outcome=outcome),
        dropout=Dropout(everyone, weights / everyone.sample.weights, labels),
    )


def warn_of_dropout(observation: Observation, notes: Notes) -> None:
    """Warn if a likelihood-ratio test finds that being lost depends on the arm or a modifier."""
    from scipy.special import chdtrc

    design = observation.design
    if not len(design.mask.lost) or _unsupported(design):
        return
    with suppress(DinaError):
        sample = observation.of(_observed(design)).sample
        outcome = replace(sample.outcome, strata=None, unit=sample.cluster)
        model = OutcomeModel.fit(replace(sample, outcome=outcome), Binomial())
        problem, u = model.optimum.problem, model.optimum.predictor
        constant = 0 * u + problem.likelihood.intercept(None, outcome.weights)
        fitted, null = (
            problem.likelihood.value(v, problem.weights)[0] for v in (u, constant)
        )
        residual = problem.likelihood.residual(constant, problem.weights)[0]
        statistic = 2 * (fitted - null) / design_effect(residual, outcome)
        if chdtrc(len(problem.x) - 1, max(statistic, 0)) < WARNING_LEVEL:
            notes.warn(
                f"The outcome is missing in {count(len(design.mask.lost), 'row')}, and that "
                "depends on the arm or on a modifier. So the results are those of the completers, "
                "and may be biased. To keep everyone in the population, give dropout=True."
            )


def _observed(design: Design) -> Bools:
    return np.bincount(design.mask.rows, minlength=len(design.frame)) > 0


def _unsupported(design: Design) -> str:
    if design.frequency_name or design.reading.form == "cbind":
        return "counted rows. Give each participant a row"
    if "start" in design.reading.left:
        return "Surv(start, stop, event). Censor each person when last seen"
    return ""


def _check(design: Design) -> None:
    if what := _unsupported(design):
        raise DinaError(f"dropout= does not take {what}, or leave it out.")
    if not design.modifiers.entangled:
        try:
            design.modifiers.build(
                Table(design.frame.iloc[design.mask.lost], Notes(quiet=True))
            )
        except DinaError as error:
            raise DinaError(
                f"No row with an outcome can represent some of those without one: {error}"
            ) from None


def _stages(
    observation: Observation, everyone: Design, terms: Sequence[Term]
) -> list[_Stage]:
    """Follow the rows through the terms, since those who are lost early lack the later ones."""
    observed, stages = _observed(observation.design), []
    for known in range(len(terms) + 1):
        kept = observed | (
            observation.complete(terms[: known + 1]) & (known < len(terms))
        )
        if kept[
            everyone.rows[observation.complete(terms[:known])[everyone.rows]]
        ].all():
            continue
        design = observation.of(kept, terms[:known])
        rows = np.searchsorted(everyone.rows, design.rows)
        stages.append(_Stage(design, rows, kept[design.rows], _odds(design)))
    return stages


def _odds(design: Design) -> Floats:
    """Learn the odds of being lost, in each arm apart (A1)."""
    sample, odds = design.sample, np.zeros(len(design.rows))
    outcome = sample.outcome.measuring(1 - sample.outcome.y)
    task = tasks.outcome_task(sample, design.family)
    task = tasks.without_arms(
        tasks.side_task(task, "dropout model", Binomial(), outcome)
    )
    for arm, label in enumerate(design.arms.labels):
        part = task.take(mine := np.flatnonzero(sample.arm == arm))
        if part.outcome.y.all():
            raise DinaError(
                f"In the arm {label!r}, no row that has the terms of dropout= has the outcome. "
                "Leave out a term that is recorded only for those who are lost."
            )
        if not tasks.is_empty(part):
            odds[mine] = rate(tasks.learned_sparsely(part)[0, 0])
    return odds


def _expected(design: Design, among: Design, weights: Floats) -> Floats:
    """Predict the outcome of the rows of `among` under each arm, from its covariates."""
    family, source = design.family, np.full(len(design.frame), -1)
    source[design.rows] = np.arange(len(design.rows))
    source = source[among.rows]
    outcome = design.sample.outcome.take(source.clip(0))
    weights = weights * among.sample.weights * (source >= 0)
    outcome = replace(outcome, weights=weights, strata=None, cluster=None, survey=None)
    task = tasks.side_task(
        tasks.outcome_task(among.sample, family), "outcome model", family, outcome
    )
    eta = tasks.learned_sparsely(task)[0]
    if outcome.offset is not None:
        eta -= outcome.offset
    return family.link.mean(eta) if family.has_intercept(outcome) else eta


def _calibrated(
    weights: Floats, kept: Bools, odds: Floats, main: Floats, rest: Floats
) -> tuple[Floats, Floats, Floats]:
    """Tilt the odds until the added weight has the lost rows' totals of some columns (A2).

    Give the new weights, and the two matrices of `Calibration`.
    """
    main, rest = (Scaling.of(x, weights).apply(x) for x in (main, rest))
    rest = rest[np.abs(rest).max(axis=1, initial=0) > 1e-6]
    x = np.vstack([np.ones(len(weights)), main, rest])
    # Each main column may tilt as much, a priori, as all the rest together.
    ridge = np.r_[TRACE_RIDGE, [1.0] * len(main), [1.0 * len(rest)] * len(rest)]
    likelihood, penalty = (
        Counts(1.0 * ~kept, odds * kept),
        Penalty(ridge * weights.mean()),
    )
    problem = Problem(likelihood, x, weights[None, None], None, penalty)
    start = np.eye(1, len(x)) * likelihood.intercept(None, weights)
    added = (
        weights
        * odds
        * kept
        * rate(problem.predictor(maximise(problem, start).beta)[0, 0])
    )
    information = gram(x, added) + np.diag(problem.ridge)
    regression = np.linalg.solve(information, x * (added / (weights + added)))
    return (weights + added) * kept, regression, x * (weights * ~kept - added)
