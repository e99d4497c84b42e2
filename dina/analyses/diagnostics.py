"""Checks of a fit, each with a verdict."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from dina.analyses import ordinal, overlap, specification
from dina.analyses.frame import FrameFit, spec_of
from dina.analyses.model import Model
from dina.constants import (
    CHECK_LEVEL,
    EFFECTIVE_SHARE,
    EXTRAPOLATED_ROWS,
    IDLE_PARAMETERS,
    IMBALANCE,
    POOR_OVERLAP,
    SPLIT_NOISE,
    WORSE_THAN_CONSTANT,
)
from dina.design.design import Design
from dina.estimation.checks import poor_overlap
from dina.estimation.effect import DivergenceError
from dina.estimation.plan import Fitting
from dina.inference.intervals import critical_value
from dina.numerics.arrays import Floats


class _Check(NamedTuple):
    check: str
    value: float
    worry: bool
    reading: str


def diagnose(model: Model, frame: FrameFit) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Run every check that applies, on the first split; give the balance too."""
    design, propensity = (
        frame.design.by_person,
        frame.splits[0].fitted.propensity[0],
    )
    sizes = overlap.effective_sizes(design, overlap.inverse_weights(design, propensity))
    balance = overlap.balance(design, propensity)
    lines = [
        _overlap(design, propensity),
        _effective_size(design, sizes),
        *_balance(
            overlap.labelled(design, balance), *overlap.chance(design, propensity)
        ),
        _loss("outcome model", specification.outcome_losses(frame)),
        _loss("propensity", specification.propensity_losses(frame)),
        *_score_tests(frame),
        *_proportional_odds(frame),
        _splits(model, frame.plan.fitting),
    ]
    return pd.DataFrame(lines).set_index("check"), balance


def _line(
    check: str, value: float, finding: str, *, worry: bool, remedy: str
) -> _Check:
    return _Check(
        check, float(value), bool(worry), f"{finding} {remedy}" if worry else finding
    )


def _overlap(design: Design, propensity: Floats) -> _Check:
    outcome = design.sample.outcome
    poor = int(outcome.counts[poor_overlap(design, propensity)].sum())
    gaps = sorted(overlap.gaps(design), reverse=True)
    shown = propensity[1:] if len(propensity) == 2 else propensity
    finding = (
        f"Propensities run from {shown.min():.2g} to {shown.max():.2g}; in {poor:,} of "
        f"{outcome.size:,} rows the propensity of some arm is under {POOR_OVERLAP:.0%} of that "
        "arm's share of the sample."
    )
    if gaps:
        finding = f"No overlap: {'; '.join(text for _, text in gaps[:3])}. {finding}"
    share = max(poor, *(rows for rows, _ in gaps), 0) / outcome.size
    remedy = "The effect is extrapolated to those rows; leave them out."
    if share == 1:
        remedy = "No row could have been in every arm, so the effect rests on the outcome model."
    return _line(
        "overlap", share, finding, worry=share >= EXTRAPOLATED_ROWS, remedy=remedy
    )


def _effective_size(design: Design, sizes: Floats) -> _Check:
    rows = np.bincount(design.sample.arm, design.sample.outcome.counts)
    each = zip(spec_of(design).arm_labels, sizes, rows, strict=True)
    finding = "; ".join(
        f"{size:,.0f} of {n:,.0f} in arm {label}" for label, size, n in each
    )
    share = (sizes / rows).min()
    return _line(
        "effective size",
        share,
        f"After weighting, the effective sample size is {finding}.",
        worry=share < EFFECTIVE_SHARE,
        remedy="A few rows with large weights dominate the marginal effects; restrict the sample "
        "to rows that could have been in any arm.",
    )


def _balance(balance: pd.DataFrame, noise: Floats, df: float) -> Iterator[_Check]:
    if balance.empty:
        return
    before, after = balance["before"].abs(), balance["after"].abs()
    # Small trials are out of balance by chance, which the intervals allow for.
    critical = critical_value(CHECK_LEVEL / len(after), np.array([df]))
    limit = np.maximum(IMBALANCE, critical * noise)
    worry = bool((after > limit).any())
    chance = ", which chance explains" if after.max() > IMBALANCE and not worry else ""
    yield _line(
        "balance",
        after.max(),
        f"The largest standardised difference is {before.max():.2f} ({before.idxmax()}) "
        f"before weighting and {after.max():.2f} ({after.idxmax()}) after{chance}.",
        worry=worry,
        remedy="Try a more flexible propensity model, or restrict the sample.",
    )


def _loss(name: str, losses: specification.Losses) -> _Check:
    model, constant, parameter = losses
    change = model / constant - 1
    return _line(
        name,
        -change,
        f"Held-out deviance {model:.4g} against {constant:.4g} for a constant "
        f"({change:+z.1%}).",
        worry=change > WORSE_THAN_CONSTANT
        and model - constant > IDLE_PARAMETERS * parameter,
        remedy="It predicts worse than a constant; use a simpler learner or fewer terms.",
    )


def _score_tests(frame: FrameFit) -> Iterator[_Check]:
    try:
        problem = specification.pooled_problem(frame)
    except DivergenceError:
        finding = "No score test is possible, since the unpenalised effect diverges."
        yield _Check("curvature", np.nan, True, finding)
        return
    if test := specification.curvature(problem, frame):
        yield _line(
            "curvature",
            test.pvalue,
            f"Test for adding squares and products of the modifiers: {test}.",
            worry=test.pvalue < CHECK_LEVEL,
            remedy="The effect may not be linear; try ns(x, 3) or nonparametric().",
        )
    if test := specification.time_trend(problem, frame):
        yield _line(
            "proportional hazards",
            test.pvalue,
            f"Test for a trend of the treatment's hazard ratio in time: {test}.",
            worry=test.pvalue < CHECK_LEVEL,
            remedy="Read the hazard ratio as an average over the follow-up, and report the "
            "restricted mean, which does not assume proportional hazards: "
            'marginal_effects(measure="restricted_mean", time=...).',
        )


def _proportional_odds(frame: FrameFit) -> Iterator[_Check]:
    if test := ordinal.proportional_odds(frame):
        yield _line(
            "proportional odds",
            test.pvalue,
            f"Test for a change of the treatment's odds ratio between cut-points: {test}.",
            worry=test.pvalue < CHECK_LEVEL,
            remedy="Read the odds ratio as an average over the cut-points, and report "
            "marginal_effects(), which gives a risk difference for each cut-point.",
        )


def _splits(model: Model, fitting: Fitting) -> _Check:
    by_split, units = model.estimate.by_split, model.to_units
    if len(by_split) == 1 or model.withheld:
        finding = (
            "Not measured. The variation between random splits into folds needs a fit with "
            "intervals and repeats=2 or more."
        )
        if fitting is not Fitting.CROSS_FITTED:
            finding = "There are no random splits: this fit uses no folds."
        return _Check("splits", np.nan, False, finding)
    se = model.estimate.of(units.T)[1]
    noise = ((by_split @ units.T).std(axis=0, ddof=1) / se).max()
    left = noise / np.sqrt(len(by_split))
    return _line(
        "splits",
        noise,
        f"The random split into folds moves a coefficient by up to {noise:.2f} standard "
        f"errors; averaging over {len(by_split)} splits reduces that to {left:.2f}.",
        worry=left > SPLIT_NOISE,
        remedy="Raise repeats.",
    )
