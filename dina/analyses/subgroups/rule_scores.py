"""The null fits of a search, and the rules' statistics at them (Q1)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dina.analyses.fit import Fit
from dina.analyses.frame import FrameFit
from dina.analyses.refit import FrameRefit
from dina.analyses.subgroups.rules import Candidate, Condition, Rules
from dina.analyses.subgroups.variables import Grouping
from dina.constants import DENSE_LEVELS
from dina.estimation.flexible.proposals import relevance
from dina.estimation.folds import resampled_units
from dina.estimation.outcome_model import OutcomeModel
from dina.estimation.tasks import with_strata
from dina.inference.selection import (
    BestSet,
    Scores,
    as_normal,
    sign_flips,
    standardised,
)
from dina.numerics.arrays import Floats, take
from dina.numerics.columns import Scaling, correlations, independent
from dina.numerics.groups import indicators, is_constant_within, sum_by

_CELLS = 2**21


@dataclass(frozen=True, eq=False)
class RuleScores:
    """Each frame's scores at the null fits, all of which have every candidate's main effect.

    Attributes
    ----------
    nulls
        The null fit of each candidate whose levels have their own baselines; else the first.
    relevance
        Each candidate's prior weight (C3).
    """

    frames: Sequence[Scores]
    nulls: Mapping[Candidate, int]
    relevance: Mapping[Candidate, float]

    @classmethod
    def of(
        cls,
        fit: Fit,
        candidates: Sequence[Candidate],
        pair: tuple[int, int],
        within: Grouping | None,
    ) -> Self:
        """Fit a constant effect, or one for each site."""
        factors = [
            candidate
            for candidate in candidates
            if fit.design.family.level_baseline and 1 < candidate.size <= DENSE_LEVELS
        ]
        frames, weights = [], dict[Candidate, float]()
        for number, frame in enumerate(fit.frames):
            frame = _with_main_effects(frame, candidates, number)
            outcome, by_null = frame.design.sample.outcome, []
            sites = [within.codes[number]] if within else []
            x: Floats = np.ones((1, len(outcome.y)))
            x = 1.0 * indicators(sites[0], len(within.levels)) if within else x
            for levels in [[], *([factor.codes[number]] for factor in factors)]:
                refit = FrameRefit.of(frame, x, [*levels, *sites])
                model = frame.outcome_model(refit.sample, refit.rows)
                by_null.append(_scores(refit, model, pair))
                weights = weights or _relevance(candidates, refit, model)
            score, information = np.swapaxes(by_null, 0, 1)
            # The model's variance is the steadier, and so the more powerful, where it holds.
            dispersed = model.optimum.problem.likelihood.dispersed
            modelled = resampled_units(outcome) is None and not (
                outcome.survey or dispersed
            )
            variance = information * outcome.weights if modelled else None
            values = (
                np.nan_to_num(candidate.values[number]) for candidate in candidates
            )
            ties = np.round(sum(np.sin(j + v) for j, v in enumerate(values)), 6)
            frames.append(
                Scores.of(
                    score, information, variance, outcome, ties, x if within else None
                )
            )
        return cls(frames, {factor: j for j, factor in enumerate(factors, 1)}, weights)

    def z(self, rules: Rules) -> Floats:
        """Give each rule's and trend's statistic."""
        z = standardised(self._shares(rules, s, j) for j, s in enumerate(self.frames))
        survey = self.frames[0].survey
        return as_normal(z, survey.df) if survey else z

    def noise(self, rules: Rules) -> Iterator[Floats]:
        """Yield them under random signs."""
        scores = self.frames[0]
        # A design's few units cannot show how so many rules correlate, but its rows can.
        return sign_flips(
            self._shares(rules, scores.of_rows() if scores.survey else scores, 0)
        )

    def best_set(self, factor: Candidate) -> BestSet | None:
        """Look through the sets of a factor's levels, if they are more than its single levels."""
        size, scores = factor.size, self.frames[0]
        if factor.ordered or size < 4:
            return None
        by_row = scores.information[self.nulls.get(factor, 0)]
        information = sum_by(by_row, factor.codes[0][scores.rows], size + 1)[:size]
        if (information > 1e-6 * information.sum()).sum() < 4:
            return None
        levels = Rules.each([Condition(factor, "", j - 1, j) for j in range(size)])
        return BestSet.of(
            self.z(levels), np.vstack(list(self.noise(levels))), information
        )

    def _shares(
        self, rules: Rules, scores: Scores, frame: int
    ) -> Iterator[tuple[Floats, Floats]]:
        most = int(np.clip(_CELLS // len(scores.rows), 1, 128))
        return map(scores.by_unit, rules.columns(frame, scores.rows, most, self.nulls))


def _with_main_effects(
    frame: FrameFit, candidates: Sequence[Candidate], number: int
) -> FrameFit:
    """Adjust for the candidates that the covariates of frame `number` do not span."""
    sample = frame.design.sample
    covariates, columns = sample.covariates, frame.design.reading.columns

    def new(x: Floats) -> Floats:
        both = correlations(np.vstack([covariates.columns, x]), sample.weights)
        return x[independent(both)[len(covariates.columns) :]]

    for candidate in candidates:
        values, size = candidate.values[number], candidate.size
        # A number that the formula has keeps the shape that it was given there.
        written = candidate.levels is None and set(candidate.columns) <= set(columns)
        if size > 2 and not written:
            codes = candidate.codes[number]
            if not any(
                is_constant_within(codes, f.codes) for f in covariates.all_factors
            ):
                covariates = with_strata(covariates, codes)
            continue
        gaps = np.isnan(values)
        x = np.array([np.where(gaps, np.nanmedian(values), values), gaps])
        if len(x := new(x)):
            covariates = covariates.with_columns(x, candidate.name)
    if covariates is sample.covariates:
        return frame
    design = replace(frame.design, sample=replace(sample, covariates=covariates))
    return replace(frame, design=design, tuning=None)


def _scores(refit: FrameRefit, model: OutcomeModel, pair: tuple[int, int]) -> Floats:
    """Give each row's score for one arm against another, and its information."""
    sample, problem, u = refit.sample, model.optimum.problem, model.optimum.predictor
    treated, reference = refit.tilted_propensity(model)[list(pair)]
    share = treated / np.maximum(treated + reference, 1e-300)
    centred = ((sample.arm == pair[0]) - share) * np.isin(sample.arm, pair)
    residual = problem.likelihood.residual(u, problem.weights)[0, 0]
    curvature = problem.likelihood.curvature(u, problem.weights)[0, 0]
    by_row = np.zeros((2, len(refit.frame.design.sample)))
    by_row[:, refit.rows] = centred * residual, np.square(centred) * curvature
    return by_row


def _relevance(
    candidates: Sequence[Candidate], refit: FrameRefit, model: OutcomeModel
) -> dict[Candidate, float]:
    """Weigh the candidates by their main effects, which say nothing of the scores (C3)."""
    problem, u = model.optimum.problem, model.optimum.predictor
    weights = problem.likelihood.curvature(u, problem.weights)[0, 0] + 1e-300
    residual = problem.likelihood.residual(u, problem.weights)[0, 0]
    response = model.predict()[0, 0] + residual / weights
    if problem.offset is not None:
        response -= problem.offset
    blocks = [candidate.main_effect() for candidate in candidates]
    owner = np.repeat(np.arange(len(blocks)), list(map(len, blocks)))
    x = take(np.vstack(blocks), refit.rows)
    x = Scaling.of(x, weights).apply(x)
    shares = relevance(x, response, weights / weights.mean(), owner)
    return dict(zip(candidates, shares.tolist(), strict=True))
