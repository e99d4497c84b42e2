"""Checks of a fit, each with a verdict."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from dina.analyses import ordinal, overlap, specification
from dina.analyses.frame import FrameFit, spec_of
from dina.analyses.model import Model
from dina.analyses.weighting import Weighting, weightings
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
from dina.design.inputs import Data, Time
from dina.estimation.checks import poor_overlap
from dina.estimation.effect import DivergenceError
from dina.estimation.plan import Fitting
from dina.inference.intervals import critical_value
from dina.numerics.arrays import Floats

_REMEDIES = {
    "treatment": "Restrict the sample to rows that could have been in any arm.",
    "population": "Restrict the population to those who could have been in the study.",
    "dropout": "Few of some kinds of participant were observed; try other terms in dropout=.",
    "censoring": "Few of some kinds of participant were followed so long; choose an earlier time.",
}
#: The checks of the treatment's weights; and all those that randomisation makes needless.
OF_WEIGHTS = ("effective size", "balance", "propensity")
_OF_CONFOUNDING = ("overlap", *OF_WEIGHTS)


class _Check(NamedTuple):
    check: str
    value: float
    worry: bool
    finding: str
    #: What a failure means for the results, and what the analyst can do about it.
    meaning: str = ""
    remedy: str = ""


class Diagnosis(NamedTuple):
    """The verdicts, and the figures of each set of weights.

    Attributes
    ----------
    findings
        Each check that bears on this design: its name, less any time, and its finding, less the
        advice.
    """

    table: pd.DataFrame
    weights: pd.DataFrame
    balances: dict[str, pd.DataFrame]
    findings: list[tuple[str, str]]


def diagnose(
    model: Model,
    frame: FrameFit,
    population: str | Data = "all",
    time: Time | None = None,
) -> Diagnosis:
    """Run every check that applies, on the first split."""
    design, propensity = frame.design.by_person, frame.splits[0].fitted.propensity[0]
    weighted = list(weightings(frame, population, time))
    lines = [
        _overlap(design, propensity),
        *(line for w in weighted for line in (_effective_size(w), *_balance(w))),
        _loss("outcome model", specification.outcome_losses(frame)),
        _loss("propensity", specification.propensity_losses(frame)),
        *_score_tests(frame),
        *_proportional_odds(frame),
        _splits(model, frame.plan.fitting),
    ]
    readings = [(c.check, c.value, c.worry, _reading(c, c.remedy)) for c in lines]
    table = pd.DataFrame(readings, columns=["check", "value", "worry", "reading"])
    idle = [] if design.sample.propensity is None else [*_OF_CONFOUNDING]
    if not design.sample.covariates.learnable:
        idle += [*_OF_CONFOUNDING, "outcome model"]
    return Diagnosis(
        table.set_index("check"),
        pd.concat([w.summary.set_axis([w.kind] * len(w.labels)) for w in weighted]),
        {w.kind: w.balance for w in weighted},
        [
            (c.check.partition(" to ")[0], _reading(c))
            for c in lines
            if c.worry or not (c.check in idle or np.isnan(c.value))
        ],
    )


def _reading(check: _Check, remedy: str = "") -> str:
    failed = [check.meaning, remedy] if check.worry else []
    return " ".join(filter(None, [check.finding, *failed]))


def _line(
    check: str, value: float, finding: str, *, worry: bool, meaning: str, remedy: str
) -> _Check:
    return _Check(check, float(value), bool(worry), finding, meaning, remedy)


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
    meaning, remedy = "The effect is extrapolated to those rows.", "Leave them out."
    if share == 1:
        meaning = "No row could have been in every arm, so the effect rests on the outcome model."
        remedy = ""
    worry = share >= EXTRAPOLATED_ROWS
    return _line("overlap", share, finding, worry=worry, meaning=meaning, remedy=remedy)


def _named(check: str, weighting: Weighting) -> str:
    return check if weighting.name == "treatment" else f"{check} for {weighting.name}"


def _effective_size(weighting: Weighting) -> _Check:
    table, spec = weighting.summary, spec_of(weighting.design)
    places = [f" in arm {name}" for name in spec.arm_names] if len(table) > 1 else [""]
    reference, *others = (
        f"{size:,.0f} of {n:,.0f}{place}"
        for size, n, place in zip(table["effective"], table["n"], places, strict=True)
    )
    sizes = "; ".join([*others, reference])
    share = (table["effective"] / table["n"]).min()
    low, high = (
        np.format_float_positional(weight, 2, fractional=False, trim="-")
        for weight in (table["smallest"].min(), table["largest"].max())
    )
    return _line(
        _named("effective size", weighting),
        share,
        f"After weighting, the effective sample size is {sizes}. The weights run from {low} to "
        f"{high} times their mean.",
        worry=share < EFFECTIVE_SHARE,
        meaning="A few rows with large weights dominate the marginal effects.",
        remedy=_REMEDIES[weighting.kind],
    )


def _balance(weighting: Weighting) -> Iterator[_Check]:
    if weighting.balance.empty:
        return
    balance, sample = (
        overlap.labelled(weighting.design, weighting.balance, always=True),
        weighting.design.sample,
    )
    before, after = balance["before"].abs(), balance["after"].abs()
    units = sample.outcome.size if sample.cluster is None else sample.cluster.max() + 1
    # Small trials are out of balance by chance, which the intervals allow for.
    df = np.array([max(units - sample.arms, 1.0)])
    limit = np.maximum(
        IMBALANCE, critical_value(CHECK_LEVEL / len(after), df) * weighting.chance
    )
    worry = bool((after > limit).any())
    chance = (
        ", which is within the reach of chance"
        if after.max() > IMBALANCE and not worry
        else ""
    )
    yield _line(
        _named("balance", weighting),
        after.max(),
        f"The largest standardised difference is {before.max():.2f} ({before.idxmax()}) "
        f"before weighting and {after.max():.2f} ({after.idxmax()}) after{chance}.",
        worry=worry,
        meaning="That is more than chance explains.",
        remedy="Try a more flexible propensity model, or restrict the sample."
        if weighting.kind == "treatment"
        else _REMEDIES[weighting.kind],
    )


def _loss(name: str, losses: specification.Losses) -> _Check:
    model, constant, parameter = losses
    change = model / constant - 1
    ours, plain = (f"{loss:#.4g}".removesuffix(".") for loss in (model, constant))
    return _line(
        name,
        -change,
        f"Held-out deviance {ours} against {plain} for a constant ({change:+z.1%}).",
        worry=change > WORSE_THAN_CONSTANT
        and model - constant > IDLE_PARAMETERS * parameter,
        meaning="It predicts worse than a constant.",
        remedy="Use a simpler learner or fewer terms.",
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
            meaning="The effect may not be linear.",
            remedy="Try ns(x, 3) or nonparametric().",
        )
    if test := specification.time_trend(problem, frame):
        yield _line(
            "proportional hazards",
            test.pvalue,
            f"Test for a trend of the treatment's hazard ratio in time: {test}.",
            worry=test.pvalue < CHECK_LEVEL,
            meaning=(
                "The hazards are not proportional, so their ratio is an average over the "
                "follow-up."
            ),
            remedy="Report the restricted mean, which does not assume proportional hazards: "
            'marginal_effects(measure="restricted_mean", time=...).',
        )


def _proportional_odds(frame: FrameFit) -> Iterator[_Check]:
    if test := ordinal.proportional_odds(frame):
        yield _line(
            "proportional odds",
            test.pvalue,
            f"Test for a change of the treatment's odds ratio between cut-points: {test}.",
            worry=test.pvalue < CHECK_LEVEL,
            meaning=(
                "The odds are not proportional, so their ratio is an average over the "
                "cut-points."
            ),
            remedy="Report marginal_effects(), which gives a risk difference for each cut-point.",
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
        meaning="So the result depends on the split.",
        remedy="Raise repeats.",
    )
