"""Step one of the default call: each nuisance is fitted once, to all the rows.

The learners are tuned without the modifiers. So a fit with other modifiers, such as the
overall effect or a subgroup's, shares their bases and ridges. See (N1) and (N2) of the methods.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from dina.errors import Notes
from dina.estimation import tasks
from dina.estimation.nuisances import (
    Nuisances,
    Split,
    StepOne,
    note_clipping,
    probabilities,
    tuned,
)
from dina.estimation.outcome_model import OutcomeModel, main_effects, predict_every_row
from dina.families import Family
from dina.families.binomial import Assignment, Binomial
from dina.learners.base import Learner, PenalisedBasis, Task
from dina.numerics.arrays import ALL, Floats, Rows, take
from dina.numerics.newton import Optimum, maximise
from dina.numerics.penalties import Penalty
from dina.numerics.problem import Problem
from dina.numerics.sample import Sample


@dataclass(frozen=True, eq=False)
class InSample:
    """The tuned learners, each with its task, and the nuisances that only V needs.

    Attributes
    ----------
    bases
        If given, it keeps each task's columns, which many refits would otherwise build anew.
    """

    learning: StepOne
    outcome: tuple[Learner, Task]
    propensity: tuple[Learner, Task] | None
    not_censored: Floats | None
    exposure: Floats | None
    bases: dict[str, PenalisedBasis] | None = None

    @classmethod
    def tune(cls, learning: StepOne, sample: Sample) -> Self:
        """Choose each learner's basis and ridges."""
        family, propensity, not_censored, exposure = learning.family, None, None, None
        task = tasks.outcome_task(
            replace(sample, modifiers=sample.modifiers[:0]), family
        )
        if sample.propensity is None:
            task, assigner, assignment = learning.with_rules(task)
            propensity = assigner, assignment
        # In a trial the tuning is blind to the arms. Otherwise its overfitting shrinks the
        # residuals but not the estimate, and small trials' intervals are too short.
        seen = task if propensity else tasks.without_arms(task)
        found = cls(learning, tuned(learning.learner, seen), propensity, None, None)
        if binary := family.classified(sample.outcome):
            censoring = tasks.side_task(task, "censoring model", Binomial(), binary.y)
            not_censored = Binomial().mean(_fitted(*tuned(learning.learner, censoring)))
        shape = 1, sample.arms, len(sample)
        if model := learning.exposure_model(
            task, lambda: np.broadcast_to(_fitted(*found.outcome), shape)
        ):
            offset = sample.outcome.offset
            exposure = _fitted(*model) - (0.0 if offset is None else offset)
        return replace(found, not_censored=not_censored, exposure=exposure)

    def split(
        self, sample: Sample, rows: Rows = ALL, notes: Notes | None = None
    ) -> Split:
        """Fit the nuisances of a sample: the tuning's `rows`, with any modifiers."""
        assignment = None
        if sample.propensity is not None:
            e = sample.propensity[None]
        else:
            assert self.propensity is not None
            assignment = propensity_model(sample, self._basis(self.propensity, rows))
            e = probabilities(assignment.predictor, sample)
            note_clipping(e, sample, notes or Notes(quiet=True))
        if not self.learning.refit:
            assignment = None  # It holds a column for every term, and only the bootstrap needs it.
        model = self.outcome_model(sample, rows)
        eta = model.predict()
        fitted = Nuisances(
            e,
            eta,
            self.family.variance(sample, None, eta),
            None if self.not_censored is None else take(self.not_censored, rows),
            exposure=None if self.exposure is None else take(self.exposure, rows),
        )
        refit = (
            partial(_refit, fitted, model, assignment) if self.learning.refit else None
        )
        return Split(None, fitted, refit, model)

    def outcome_model(
        self, sample: Sample, rows: Rows = ALL, null: Floats | None = None
    ) -> OutcomeModel:
        """Fit the outcome alone, perhaps with its effect restricted."""
        return OutcomeModel.fit(
            sample, self.family, self._basis(self.outcome, rows), null=null
        )

    def competing_model(self, sample: Sample) -> OutcomeModel | None:
        """Fit the hazard of a competing event, if any row has one."""
        task = tasks.competing_task(self.outcome[1], self.family)
        if task is None or not task.outcome.y.any():
            return None
        assert isinstance(task.response, Family)
        basis = self._basis(tuned(self.learning.learner, task), ALL)
        return OutcomeModel.fit(
            replace(sample, outcome=task.outcome), task.response, basis
        )

    def left_out(self, sample: Sample, fitted: Nuisances) -> Nuisances:
        """Replace a split's propensity and outcome by leave-one-out predictions."""
        e = fitted.propensity
        if self.propensity is not None:
            learner, task = self.propensity
            e = probabilities(learner.leave_out(task).predict(), sample)
        return replace(fitted, propensity=e, eta=self.outcome_model(sample).left_out())

    @property
    def family(self) -> Family:
        """Give the outcome's family."""
        return self.learning.family

    def _basis(self, model: tuple[Learner, Task], rows: Rows) -> PenalisedBasis:
        (learner, task), kept = model, {} if self.bases is None else self.bases
        if task.role not in kept:
            kept[task.role] = learner.basis(task)
        return kept[task.role].take(rows)


def predict_in_sample(learning: StepOne, sample: Sample) -> Floats:
    """Tune and fit the outcome model on the rows that have weight, and predict every row."""
    task = tasks.outcome_task(
        replace(sample, modifiers=sample.modifiers[:0]), learning.family
    )
    if sample.propensity is None:
        task, _, _ = learning.with_rules(task)
    learner, task = tuned(learning.learner, task)
    return predict_every_row(sample, learning.family, learner.basis(task))


def _fitted(learner: Learner, task: Task) -> Floats:
    return learner.fit(
        task, np.flatnonzero(task.weights), np.arange(len(task.arm))
    ).predict()


def propensity_model(
    sample: Sample, basis: PenalisedBasis, offset: Floats | None = None
) -> Optimum:
    """Fit the arms on a constant, the modifiers with a weak ridge, and the basis (N1)."""
    outcome, x = sample.outcome.measuring(1.0 * sample.arm), sample.modifiers
    likelihood = Assignment(sample.arms).likelihood(outcome)
    centred = main_effects(x, outcome.weights, np.zeros(len(sample), dtype=np.int8))
    z = np.vstack([np.ones(len(sample)), centred[:, :1] + centred[:, 1:] @ x, basis.x])
    ridge = np.concatenate(
        [[0], [basis.weak] * len(centred), basis.ridge, basis.level_ridges]
    )
    penalty = Penalty(np.tile(ridge, likelihood.predictors))
    problem = Problem(
        likelihood, z, outcome.weights[None, None], offset, penalty, basis.factor
    )
    return Optimum(problem, maximise(problem))


def _refit(
    fitted: Nuisances, model: OutcomeModel, assignment: Optimum | None, weights: Floats
) -> Nuisances:
    e, sample = fitted.propensity, model.sample
    if assignment is not None:
        problem = replace(
            assignment.problem, weights=sample.outcome.per_person(weights)
        )
        beta = maximise(problem, warm_start=assignment).beta
        e = probabilities(problem.predictor(beta), sample)
    return replace(fitted, propensity=e, eta=model.predict(weights))
