"""Groups of baseline risk, each row placed by a model that never saw its outcome (G1)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dina.analyses.fit import Fit
from dina.analyses.frame import FrameFit
from dina.analyses.held_out import (
    held_out_eta,
    percentiles,
    random_folds,
    with_constant_effect,
)
from dina.analyses.hypotheses import Test
from dina.analyses.measured import measure_if_any
from dina.analyses.subgroups.variables import Grouping
from dina.constants import CHECK_LEVEL
from dina.design.inputs import Time
from dina.errors import DinaError, cause, listing, quoted, warn, whole_number
from dina.estimation.outcome_model import OutcomeModel
from dina.families import Binomial
from dina.inference.influence import infer
from dina.inference.intervals import contrast_table
from dina.inference.regression import regression_influence
from dina.inference.tests import scores
from dina.learners.base import PenalisedBasis
from dina.measures.base import Measure
from dina.numerics.arrays import Floats, Ints
from dina.numerics.concordance import concordance
from dina.numerics.groups import indicators, renumber
from dina.numerics.sample import Sample
from dina.numerics.survival import times

PREDICTED = ["predicted_risk", "predicted_lowest", "predicted_highest"]
_NO_SIGNAL = (
    "The covariates do not predict the outcome in rows that the model has not seen, so these "
    "groups differ by little more than chance. Add prognostic variables to "
    "the nuisance terms."
)


@dataclass(frozen=True, eq=False)
class BaselineRisk:
    """Each frame's held-out predictions.

    Attributes
    ----------
    ranks
        Each row's place among all the rows, from zero to one.
    eta, risks
        The natural parameter at that place; and the risk, mean or rate under the reference arm,
        if the outcome has one.
    """

    fit: Fit
    measure: Measure | None
    ranks: list[Floats]
    eta: list[Floats]
    risks: list[Floats] | None

    @classmethod
    def of(cls, fit: Fit, time: Time | None) -> Self:
        """Predict each fold from the others."""
        measure = measure_if_any(fit.design, time)
        ranks, eta, risks = zip(
            *(_held_out(frame, measure) for frame in fit.frames), strict=True
        )
        if not np.ptp(np.round(ranks[0], 9)):
            raise DinaError(
                "The formula has no covariates that tell one row's risk from another's. Put "
                "the prognostic variables among the nuisance terms."
            )
        return cls(
            fit, measure, list(ranks), list(eta), list(risks) if measure else None
        )

    def grouping(self, groups: int | Sequence[float]) -> Grouping:
        """Cut the rows at the quantiles of their risk, or at the user's values of it."""
        if np.ndim(groups):
            codes, levels = self._at_cut_offs(groups)
        else:
            groups = whole_number("groups", groups, 2)
            codes = [
                renumber(
                    (percentiles(rank, design.sample.weights) * groups).astype(int)
                )
                for design, rank in zip(self.fit.designs, self.ranks, strict=True)
            ]
            size = max(int(frame_codes.max()) + 1 for frame_codes in codes)
            levels = ["1 (lowest)", *map(str, range(2, size)), f"{size} (highest)"]
        notes: tuple[str, ...] = ()
        if not self._follows_the_outcome():
            warn(_NO_SIGNAL)
            notes = (cause(_NO_SIGNAL),)
        return Grouping("Baseline risk", levels, codes, notes, ordered=True)

    def bounds(self, grouping: Grouping) -> pd.DataFrame:
        """Tabulate the mean, the lowest and the highest prediction: of all, and of each group."""
        assert self.risks is not None
        tables = []
        for design, risk, codes in zip(
            self.fit.designs, self.risks, grouping.codes, strict=True
        ):
            weights = design.by_person.sample.weights
            groups = [codes >= 0, *indicators(codes, len(grouping.levels))]
            tables.append(
                [
                    [
                        np.average(risk[g], weights=weights[g]),
                        risk[g].min(),
                        risk[g].max(),
                    ]
                    if g.any()
                    else [np.nan] * 3
                    for g in groups
                ]
            )
        return pd.DataFrame(np.nanmean(np.array(tables), axis=0), columns=PREDICTED)

    @property
    def discrimination(self) -> float:
        """Give the concordance of the ranks with the outcome, in all the arms together (G4)."""
        by_frame = []
        for design, rank in zip(self.fit.designs, self.ranks, strict=True):
            outcome = design.sample.outcome
            event: Floats
            if outcome.time is None:
                y = (
                    outcome.y
                    if design.exposure is None
                    else outcome.y / design.exposure
                )
                time, event = -y, np.ones(len(y))
            else:
                # Those with a competing event outlast every event.
                time = (
                    outcome.time
                    if outcome.competing is None
                    else np.where(outcome.competing, np.inf, outcome.time)
                )
                event = outcome.y * (
                    time <= ((self.measure and self.measure.time) or np.inf)
                )
            by_frame.append(
                concordance(rank, time, event, outcome.weights, outcome.entry)
            )
        return float(np.mean(by_frame))

    def calibration(self, alpha: float) -> pd.Series:
        """Give the slope of the outcome on the prediction, beside the arms (G5)."""
        influences = []
        for frame, eta in zip(self.fit.frames, self.eta, strict=True):
            sample, spread = _unadjusted(frame), eta.std() or 1.0
            basis = PenalisedBasis((eta[None] - eta.mean()) / spread, np.zeros(1))
            model = OutcomeModel.fit(sample, frame.design.family, basis)
            slope = np.eye(model.optimum.problem.size)[-1:] / spread
            plan = replace(frame.plan, regression="corrected", inference="auto")
            influences.append(
                regression_influence(model, frame.design.family, plan, slope)
            )
        estimate = infer(influences)
        table = contrast_table(
            estimate, np.eye(len(estimate.beta))[:, -1:], alpha, ratio=False
        )
        return table.drop(columns="p").iloc[0].rename("calibration slope")

    def _at_cut_offs(self, given: ArrayLike) -> tuple[list[Ints], list[str]]:
        if self.risks is None or self.measure is None:
            raise DinaError(
                "Cut-offs need one predicted risk for each row. For survival give time=; for an "
                "ordinal outcome give the number of groups."
            )
        cuts = np.asarray(given)
        if not (
            cuts.ndim == 1
            and cuts.dtype.kind in "if"
            and len(cuts)
            and (np.diff(cuts) > 0).all()
        ):
            raise DinaError(
                "groups must be a number of groups, or rising cut-offs of the risk; got "
                f"{quoted(given)}."
            )
        codes: list[Ints] = [
            np.searchsorted(cuts, risk, side="right") for risk in self.risks
        ]
        if not np.bincount(codes[0], minlength=len(cuts) + 1).all():
            raise DinaError(
                f"The cut-offs {listing(cuts.tolist())} leave a group empty: the predictions "
                f"run from {self.risks[0].min():.3g} to {self.risks[0].max():.3g}. Give fewer, "
                "on that scale."
            )
        shown = [
            f"{100 * cut:g}%" if self.measure.is_risk else f"{cut:g}" for cut in cuts
        ]
        inner = [f"{low} to < {high}" for low, high in pairwise(shown)]
        return codes, [f"< {shown[0]}", *inner, f"≥ {shown[-1]}"]

    def _follows_the_outcome(self) -> bool:
        """Test, on one side, that the outcome rises with the held-out rank."""
        influences = []
        for frame, rank in zip(self.fit.frames, self.ranks, strict=True):
            sample, family = _unadjusted(frame), frame.design.family
            if self.measure and self.measure.time and not self.measure.follows_eta:
                outcome = sample.outcome
                outcome = outcome.measuring(
                    outcome.y * (times(outcome) <= self.measure.time)
                )
                sample, family = replace(sample, outcome=outcome), Binomial()
            optimum = OutcomeModel.fit(sample, family).optimum
            outcome = frame.design.sample.outcome
            influences.append(
                scores(optimum.problem, optimum.predictor, np.array([rank]), outcome)
            )
        return bool(
            sum(influence.by_split.sum() for influence in influences) > 0
            and Test.of_scores(influences).pvalue < 2 * CHECK_LEVEL
        )


def _unadjusted(frame: FrameFit) -> Sample:
    """Leave out what the predictions are made of: the modifiers, the strata and a known offset."""
    sample = with_constant_effect(frame.design.sample)
    offset = None if frame.design.exposure is None else sample.outcome.offset
    return replace(sample, outcome=replace(sample.outcome, strata=None, offset=offset))


def _held_out(
    frame: FrameFit, measure: Measure | None
) -> tuple[Floats, Floats, Floats]:
    """Rank each row among all the rows, by the model that was tuned and fitted without its fold.

    A rank, unlike a prediction, does not carry the other folds' mean outcome. So a row's
    prediction is that which all the folds' models give, on average, at its rank.
    """
    sample, fold, exposure = (
        frame.design.sample,
        random_folds(frame),
        frame.design.exposure,
    )
    ranks, curves = np.zeros(len(sample)), []
    for k in np.unique(fold):
        by_cause = held_out_eta(frame, fold != k)
        eta = risk = by_cause[0, 0]
        if measure:
            risk = measure.held_out(sample, by_cause, fold != k)[0]
        if exposure is not None:
            eta, risk = eta - sample.outcome.offset, risk / exposure
        # With a competing event, a higher hazard need not be a higher risk.
        order = percentiles(
            risk if measure and not measure.follows_eta else eta, sample.weights
        )
        # The other folds' models only break ties.
        ranks += order * np.where(fold == k, 1, 1e-6)
        curves.append([(percentiles(v, sample.weights), v) for v in (eta, risk)])
    at_rank = [
        [np.interp(ranks, np.sort(at), np.sort(v)) for at, v in both] for both in curves
    ]
    eta, risk = np.mean(at_rank, axis=0)
    return ranks, eta, risk
