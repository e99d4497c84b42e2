"""One frame's predictions for single rows, and the error that their baseline has (M7, M10).

The learner gives a row's natural parameter, averaged over the arms. The arms differ about it
by the estimated effect, so they agree with `predict`. Where separation makes an effect
infinite, the row keeps the learner's own predictions.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dina.analyses.frame import FrameFit
from dina.design.newrows import Extended
from dina.estimation.crossfit import CrossFitted
from dina.estimation.full_sample import FullSample
from dina.estimation.plan import Fitting
from dina.estimation.row_model import Predictors, RowModel
from dina.measures.base import Measure
from dina.numerics.arrays import Floats, Ints, take
from dina.numerics.columns import quadratic_forms
from dina.numerics.sample import Sample

_DIFFERENCE = 1e-5


class Effect(NamedTuple):
    """A fitted effect, as functions of the standardised modifiers.

    Attributes
    ----------
    at
        Gives the ``(arms - 1, rows)`` effects; NaN in a row where one has no finite maximum.
    error
        Gives the standard errors and the degrees of freedom of one pair of arms' effect.
    linear
        It is linear in the modifiers, so that the outcome model has its form.
    """

    at: Callable[[Floats], Floats]
    error: Callable[[Floats, tuple[int, int]], Floats]
    linear: bool


@dataclass(frozen=True, eq=False)
class Batch:
    """Some of the rows that are wanted: their `places` among those, and their predictors."""

    places: Ints
    x: Floats
    eta: Floats
    by_cause: list[Predictors]


@dataclass(frozen=True, eq=False)
class Predictor:
    """A frame, the rows to predict among those of `new`, and when each one's risk begins."""

    frame: FrameFit
    effect: Effect
    new: Extended
    wanted: Ints
    entry: Floats

    def batches(self) -> Iterator[Batch]:
        """Go through the rows that are wanted."""
        for places in self._models[0].batches(np.arange(len(self.wanted))):
            yield self._batch(self.wanted[places], places)

    def means(
        self, batch: Batch, measure: Measure, more: Floats | float = 0.0
    ) -> Floats:
        """Give ``(arms, rows)`` means, or risks or time lost, with `more` on the link scale."""
        like, entry = self.new.like[batch.places], self.entry[batch.places]
        outcome = self.frame.design.sample.outcome
        return measure.predict(
            outcome, self._own_arm_eta, batch.eta + more, like, entry
        )

    def errors(
        self, batch: Batch, measure: Measure, means: Floats, pair: tuple[int, int]
    ) -> tuple[Floats, Floats]:
        """Give the variance of the difference in `means`, and its degrees of freedom (M10)."""
        se, df = self.effect.error(batch.x, pair)
        outcome, like = self.frame.design.sample.outcome, self.new.like[batch.places]
        variance, baselines = np.zeros(len(se)), measure.baseline_information(outcome)
        for cause, (model, at) in enumerate(
            zip(self._models, batch.by_cause, strict=True)
        ):
            nudge = _DIFFERENCE * np.eye(len(batch.eta))[cause, :, None, None]
            high, low = ((self.means(batch, measure, nudge) - means) / _DIFFERENCE)[
                list(pair)
            ]
            hat, (covariance, dispersion) = model.model.hat, model.covariance
            treated, reference = hat.placed(at.columns[list(pair)], at.levels)
            gradient = high * treated - low * reference
            variance += quadratic_forms(covariance, gradient)
            information = hat.level_information(at.levels)
            if baselines is not None:
                information[0] = baselines[cause, like]
            for total in information:
                variance += (
                    dispersion
                    * np.square(high - low)
                    / np.where(total > 0, total, np.inf)
                )
            if not cause:
                # What follows the effect takes the effect's own variance, and not this model's.
                moved = covariance @ (treated - reference)
                own = np.maximum((moved * (treated - reference)).sum(axis=0), 1e-300)
                slope = np.where(own > 1e-300, (moved * gradient).sum(axis=0) / own, 0)
                variance = np.maximum(variance - np.square(slope) * own, 0) + np.square(
                    slope * se
                )
        return variance, df

    @cached_property
    def _shares(self) -> Floats:
        sample = self.frame.design.sample
        return np.bincount(sample.arm, sample.weights) / sample.weights.sum()

    def _spread(self, x: Floats) -> Floats:
        """Give each arm's distance from the mean of the arms."""
        tau = np.vstack([np.zeros(x.shape[1]), self.effect.at(x)])
        return tau - self._shares @ tau

    @cached_property
    def _sample(self) -> Sample:
        """Give the rows to learn from. An effect of any shape enters as an offset."""
        sample, size = self.new.sample, len(self.frame.design.sample)
        if self.effect.linear:
            return sample
        offset = np.zeros(len(sample))
        offset[:size] = self._spread(sample.modifiers[:, :size])[
            sample.arm[:size], np.arange(size)
        ]
        if sample.outcome.offset is not None:
            offset += sample.outcome.offset
        outcome = replace(sample.outcome, offset=offset)
        return replace(sample, outcome=outcome, modifiers=sample.modifiers[:1])

    @cached_property
    def _models(self) -> list[RowModel]:
        fitter = FullSample(
            self._sample, self.frame.design.family, self.frame.full_sample.plan
        )
        return fitter.row_models(as_written=self.frame.is_regression)

    @cached_property
    def _learned(self) -> Floats | None:
        """Give the learner's own predictions, where they are not those of `_models`."""
        frame = self.frame
        if (
            frame.plan.fitting is Fitting.CROSS_FITTED
            and self.effect.linear
            and not frame.is_regression
        ):
            return CrossFitted(
                self._sample, frame.design.family, frame.plan, frame.runner
            ).predict()
        return None

    @cached_property
    def _own_arm_eta(self) -> Floats:
        sample = self.frame.design.sample
        every = np.arange(len(sample))
        return sample.in_own_arm(self._batch(every, every).eta)[:, 0]

    def _batch(self, rows: Ints, places: Ints) -> Batch:
        x, by_cause = (
            take(self.new.sample.modifiers, rows),
            [m.at(rows) for m in self._models],
        )
        eta, spread = np.array([at.eta for at in by_cause]), self._spread(x)
        family, sample = self.frame.design.family, self.frame.design.sample
        if not self.effect.linear:
            given = self.new.sample.outcome.offset
            eta[0] -= take(np.asarray(self._sample.outcome.offset), rows)
            eta[0] += 0.0 if given is None else given[rows]
        # A competing event that never happens has no model.
        causes = 1 + sum(
            nuisance.cause for nuisance in family.nuisances(sample.outcome)
        )
        eta = np.pad(eta, ((0, causes - len(eta)), (0, 0), (0, 0)))
        if self._learned is not None:
            eta = take(self._learned, rows)
        eta[0] = np.where(np.isnan(spread), eta[0], self._shares @ eta[0] + spread)
        return Batch(places, x, eta, by_cause)
