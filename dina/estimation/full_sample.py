"""Step one of the default call: each nuisance is fitted once, to all the rows.

The learners are tuned without the modifiers. So a fit with other modifiers, such as the
overall effect or a subgroup's, shares their bases and ridges. See (N1) and (N2) of the methods.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from dina.errors import Notes
from dina.estimation import regression, tasks
from dina.estimation.fitter import NuisanceFitter, Tuned
from dina.estimation.nuisances import (
    Nuisances,
    Predicted,
    Split,
    as_propensity,
    note_clipping,
    probabilities,
)
from dina.estimation.outcome_model import (
    OutcomeModel,
    main_effects,
    rough_start,
)
from dina.estimation.row_model import RowModel
from dina.families.base import Family, Nuisance
from dina.families.binomial import Assignment
from dina.learners.base import PenalisedBasis, Task
from dina.numerics.arrays import ALL, Floats, Ints, Rows, take
from dina.numerics.newton import Optimum, maximise
from dina.numerics.penalties import Penalty
from dina.numerics.problem import Problem
from dina.numerics.sample import Sample


@dataclass(frozen=True, eq=False)
class FullSample(NuisanceFitter):
    """Fits each nuisance to the rows that it predicts. The learners are penalised linear.

    A method that takes a `sample` fits again: to these `rows`, with that sample's modifiers.
    """

    def fit(self, notes: Notes) -> list[Split]:
        # One model's columns at a time, and none is kept unless a refit asks for it.
        learned = self._others(ALL) | {"propensity": self._learn_propensity(notes)}
        model = OutcomeModel.fit(self.sample, self.family, self.outcome.basis())
        return [self._split(model, learned)]

    def split(self, sample: Sample, rows: Rows = ALL, e: Floats | None = None) -> Split:
        """Fit the outcome again, and the propensity unless it is given."""
        e = self.propensities(sample, rows) if e is None else e
        return self.split_at(self.outcome_model(sample, rows), e, rows)

    def split_at(self, model: OutcomeModel, e: Floats, rows: Rows = ALL) -> Split:
        """Give the nuisances that go with an outcome model and a propensity."""
        return self._split(model, self._others(rows) | {"propensity": Predicted(e)})

    def propensities(self, sample: Sample, rows: Rows = ALL) -> Floats:
        """Fit the propensity alone."""
        if sample.propensity is not None:
            return sample.propensity[None]
        model = propensity_model(sample, self._propensity_basis.take(rows))
        return probabilities(model.predictor, sample)

    def outcome_model(
        self, sample: Sample, rows: Rows = ALL, null: Floats | None = None
    ) -> OutcomeModel:
        """Fit the outcome alone, perhaps with its effect restricted."""
        basis = self._outcome_basis.take(rows)
        return OutcomeModel.fit(sample, self.family, basis, null=null)

    def with_competing(self, split: Split) -> tuple[Nuisances, list[OutcomeModel]]:
        """Add the other causes to a split of all the rows, and give each cause's model."""
        assert split.model is not None
        fitted, models = split.fitted, [split.model]
        for cause in (nuisance for nuisance in self._listed if nuisance.cause):
            task, eta = self._task_of(cause), 0 * fitted.eta
            if not tasks.is_empty(task):
                assert isinstance(task.response, Family)
                sample = replace(self.sample, outcome=task.outcome)
                basis = self._tune(task).basis()
                models.append(OutcomeModel.fit(sample, task.response, basis))
                eta = models[-1].predict()
            fitted = replace(fitted, competing=eta)
        return fitted, models

    def row_models(self, *, as_written: bool = False) -> list[RowModel]:
        """Fit each cause that has events; the first perhaps on its terms as they are written."""
        sample, family = self.sample, self.family
        others = (
            self._task_of(nuisance) for nuisance in self._listed if nuisance.cause
        )
        first = (
            RowModel.fit(
                sample,
                family,
                lambda rows: regression.as_written(sample.take(rows), family),
            )
            if as_written
            else self._row_model(self._task)
        )
        return [first, *(self._row_model(t) for t in others if not tasks.is_empty(t))]

    def auxiliary(self, nuisance: Nuisance) -> Floats:
        """Learn a model that serves only for weights, and predict each row in its own arm."""
        task = self._task_of(nuisance)
        if tasks.is_empty(task):
            return np.zeros(len(task.arm))
        return task.in_own_arm(tasks.learned_sparsely(task))[0, 0]

    def left_out(self, fitted: Nuisances) -> Nuisances:
        """Replace the fit's propensity and outcome by leave-one-out predictions."""
        e = fitted.propensity
        if self.propensity is not None:
            learner, task = self.propensity
            e = probabilities(learner.leave_out(task).predict(), self.sample)
        eta = self.outcome_model(self.sample).left_out()
        return replace(fitted, propensity=e, eta=eta)

    @cached_property
    def outcome(self) -> Tuned:
        return self._tune(replace(self._task, sparse=self._task.randomised))

    def _tune(self, task: Task) -> Tuned:
        return super()._tune(replace(task, modifiers=task.modifiers[:0]))

    def _predict_outcome(self) -> Floats:
        return self._row_model(self._task).predict()

    def _row_model(self, task: Task) -> RowModel:
        assert isinstance(task.response, Family)
        learner, viewed = self._tune(task)

        def basis(rows: Ints) -> PenalisedBasis:
            built = learner.basis(viewed.take(rows))
            return replace(
                built, offset=None if built.offset is None else built.offset[rows]
            )

        sample = replace(self.sample, outcome=task.outcome)
        return RowModel.fit(sample, task.response, basis)

    def _learn_propensity(self, notes: Notes) -> Predicted:
        sample = self.sample
        if self.propensity is None:
            return Predicted(self.propensities(sample))
        model = propensity_model(sample, self.propensity.basis())
        again = partial(_reweighted, model) if self.plan.bootstraps else None
        e = as_propensity(Predicted(model.predictor, again), sample)
        note_clipping(e.prediction, sample, notes)
        return e

    def _split(self, model: OutcomeModel, learned: dict[str, Predicted]) -> Split:
        learned = learned | {"eta": Predicted(model.predict(), model.predict)}
        return replace(Split.of(model.sample, self.family, None, learned), model=model)

    def _others(self, rows: Rows) -> dict[str, Predicted]:
        return {
            name: Predicted(take(prediction, rows))
            for name, prediction in self._shared.items()
        }

    @cached_property
    def _shared(self) -> dict[str, Floats]:
        """Predict the listed nuisances that step two needs, once for all the refits."""
        return {
            nuisance.name: nuisance.finish(
                self._tune(self._task_of(nuisance)).predict()
            )
            for nuisance in self._listed
            if not nuisance.cause
        }

    @cached_property
    def _outcome_basis(self) -> PenalisedBasis:
        return self.outcome.basis()

    @cached_property
    def _propensity_basis(self) -> PenalisedBasis:
        assert self.propensity is not None
        return self.propensity.basis()


def propensity_model(
    sample: Sample, basis: PenalisedBasis, offset: Floats | None = None
) -> Optimum:
    """Fit the arms on a constant, the modifiers with a weak ridge, and the basis (N1)."""
    outcome, x = sample.outcome.measuring(1.0 * sample.arm), sample.modifiers
    response = Assignment(sample.arms)
    likelihood = response.likelihood(outcome)
    centred = main_effects(x, outcome.weights, np.zeros(len(sample), dtype=np.int8))
    free = 1 + len(centred)
    z = np.empty((free + len(basis.x), len(sample)))
    z[0], z[free:] = 1, basis.x
    np.matmul(centred[:, 1:], x, out=z[1:free])
    z[1:free] += centred[:, :1]
    ridge = np.concatenate(
        [[0], [basis.weak] * len(centred), basis.ridge, basis.level_ridges]
    )
    penalty = Penalty(np.tile(ridge, likelihood.predictors))
    problem = Problem(
        likelihood, z, outcome.weights[None, None], offset, penalty, basis.factor
    )
    return Optimum(problem, maximise(problem, rough_start(problem, response, outcome)))


def _reweighted(model: Optimum, weights: Floats) -> Floats:
    problem = replace(model.problem, weights=weights)
    return problem.predictor(maximise(problem, warm_start=model).beta)
