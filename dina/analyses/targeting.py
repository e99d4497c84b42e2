"""What is gained by treating first those who are predicted to benefit most (W4 to W6)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dina.analyses.benefit import Priority, absolute_effects, linear_effect
from dina.analyses.fit import Fit
from dina.analyses.frame import FrameFit, spec_of
from dina.analyses.groups import expression_of
from dina.analyses.held_out import random_folds
from dina.analyses.marginal.influence import Standardiser
from dina.analyses.marginal.populations import Target, warn_of_limits
from dina.analyses.marginal.scores import AipwScores
from dina.analyses.measured import benefit_measure
from dina.analyses.model import EffectSpec
from dina.analyses.subgroups.setting import Setting
from dina.analyses.subgroups.variables import check_role
from dina.constants import GAIN_WINDOW
from dina.design.alike import by_user_row
from dina.design.inputs import Contrast, Time
from dina.design.table import Table
from dina.design.values import Selection
from dina.errors import DinaError, check_within, choose, count, warn
from dina.estimation.flexible.folds import Flexible
from dina.inference.influence import GroupedInfluence, infer_by_group
from dina.inference.intervals import check_alpha, interval_table
from dina.measures.base import Measure
from dina.numerics.arrays import Floats

_SHARES = np.arange(101) / 100
_POLICIES = ["against treating all", "against treating none"]


@dataclass(frozen=True, eq=False)
class Gains:
    """The gain curve, its area, and the value of treating where the benefit passes a cost.

    Attributes
    ----------
    share, treated
        The share that the rule treats, and which rows.
    score, against
        The name of the user's score, if the predictions are not the fit's; and of its rival.
    folds
        How many the fit's predictions were held out in.
    """

    spec: EffectSpec
    setting: Setting
    measure: Measure
    pair: tuple[int, int]
    better: str
    alpha: float
    curve: pd.DataFrame
    area: pd.Series
    pvalue: float
    policy: pd.DataFrame
    share: float
    treated: pd.Series
    cost: float
    score: str | None
    against: str | None
    folds: int


def targeting(
    fit: Fit,
    better: str,
    score: object,
    time: Time | None,
    alpha: float,
    contrast: Contrast | None,
    flexible: Flexible | None = None,
    *,
    cost: float = 0,
    against: object = None,
) -> Gains:
    """Evaluate the user's score, or else the fit's held-out predictions."""
    from scipy.special import stdtr

    design, alpha = fit.design, check_alpha(alpha)
    spec, better = (
        spec_of(design),
        choose("better", better, ("lower", "higher")),
    )
    pair, sign = spec.pair(contrast, "targeting()"), 1 if better == "higher" else -1
    measure = _measure(fit.first, pair, time)
    bound = measure.bound or np.inf
    meaning = "the least benefit that is worth treating for, on the outcome's own scale"
    cost = check_within(
        "cost",
        cost,
        *((-bound, bound) if score is None else (-np.inf, np.inf)),
        meaning,
    )
    frames, shares, treated, name, rival = [], [], [], None, None
    for frame, scores in zip(fit.frames, fit.scores(measure, pair), strict=True):
        scores = replace(
            scores, scores=sign * scores.scores, adjusted=sign * scores.adjusted
        )
        if score is None:
            priority = _predicted(frame, flexible, pair, measure, sign)
        else:
            name, priority = _given(frame, score)
        rule = 1.0 * (priority.benefit > cost)
        gains = _gains(scores, priority)
        if against is not None:
            rival, other = _given(frame, against, "against")
            gains = map(np.subtract, gains, _gains(scores, other))
        whole, *by_share = (scores.influence(*gain) for gain in gains)
        net = scores.less(cost)
        others = [net.influence(rule - 1), net.influence(rule), *by_share]
        # Under the null hypothesis, held-out predictions are all noise.
        figures = [_widened(whole, float(score is None))]
        frames.append(figures + [_widened(figure, priority.noise) for figure in others])
        shares.append(scores.shares @ rule)
        treated.append(rule)
    warn_of_limits(design, measure.time)
    estimate, se, df = np.hstack(list(map(infer_by_group, zip(*frames, strict=True))))
    # A figure that is zero by its definition has no error, and so no degrees of freedom.
    df = np.where(se > 0, df, np.inf)
    table = interval_table(estimate, se, df, alpha, ratio=False).drop(columns="p")
    area, curve = table.iloc[0].rename(None), table[3:].reset_index(drop=True)
    return Gains(
        spec,
        Setting.of(design),
        measure,
        pair,
        better,
        alpha,
        curve.rename(columns={"estimate": "gain"}).assign(share=_SHARES)[
            ["share", "gain", "lower", "upper"]
        ],
        area,
        float(stdtr(df[0], -estimate[0] / se[0])) if se[0] else 1.0,
        table[1:3].set_axis(_POLICIES),
        float(np.mean(shares)),
        by_user_row(fit.designs, treated).rename("treated") > 0.5,
        cost,
        name,
        rival,
        len(flexible.by_fold) if flexible else fit.plan.folds,
    )


def _measure(frame: FrameFit, pair: tuple[int, int], time: Time | None) -> Measure:
    """Choose what the gains are in, and check that the follow-up supports it."""
    sample = frame.design.sample
    measure = benefit_measure(frame.design, time)
    if measure.time is not None:
        everyone = Standardiser(
            frame, np.zeros(len(sample), dtype=np.intp), 1, Target()
        )
        if everyone.at(measure).gaps(list(pair))["unfollowed"].any():
            raise DinaError(
                f"time={measure.time:g} is past the follow-up of an arm or a stratum. Choose an "
                "earlier time."
            )
    return measure


def _predicted(
    frame: FrameFit,
    flexible: Flexible | None,
    pair: tuple[int, int],
    measure: Measure,
    sign: int,
) -> Priority:
    sample = frame.design.sample
    fold = flexible.fold if flexible else random_folds(frame)

    def effect(k: int) -> Floats:
        if flexible:
            return flexible.by_fold[k](sample.modifiers)
        return linear_effect(frame, np.flatnonzero(fold != k))

    benefit = sign * np.array(
        list(absolute_effects(frame, fold, effect, pair, measure))
    )
    if not flexible and np.ptp(benefit, axis=1).max() <= 1e-9 * np.abs(benefit).max():
        raise DinaError(
            "The fit predicts the same benefit for everyone, so there is no order in which "
            "to treat. Add effect modifiers to the formula, or give score=."
        )
    return Priority.held_out(benefit, fold, sample.weights)


def _given(frame: FrameFit, score: object, role: str = "score") -> tuple[str, Priority]:
    design, table = frame.design, Table(frame.design.frame)
    name, key = expression_of(score, table, design.rows, role)
    check_role(design, key.columns)
    absent = np.any(
        [table[n].isna().to_numpy()[design.rows] for n in key.columns], axis=0
    )
    if absent.any():
        raise DinaError(
            f"The score {name!r} is missing in {count(absent.sum(), 'row')} of the fit. Give "
            "every row a score, or fit again without those rows."
        )
    selection = Selection.of(table, key.columns, design.rows, fitting=False)
    values = selection.variable(key).numbers(
        "score", "Give higher numbers to those to treat first."
    )
    if not np.ptp(values):
        raise DinaError(
            f"The score {name!r} is the same for everyone. Give one that varies."
        )
    if isinstance(score, pd.Series) and score.name == "effect":
        warn(
            "The score seems to come from predict(). If that fit saw these outcomes, the gain "
            "is overstated: leave score= out, and each row is ranked by a fit that did not "
            "see it."
        )
    # A person is ranked at entry.
    values = values[design.sample.outcome.first_rows()]
    return name, Priority(values, values)


def _gains(scores: AipwScores, priority: Priority) -> Iterator[Floats]:
    """Yield the loadings and the further influence of the area, and of the gain at each share."""
    tie = np.unique(-priority.order, return_inverse=True)[1]
    mass, average = np.bincount(tie, scores.shares), scores.scores.sum()
    ends = np.append(0, np.cumsum(mass))
    before, width = ends[tie], np.maximum(mass[tie], 1e-300)
    totals = np.append(0, np.cumsum(np.bincount(tie, scores.scores)))

    def benefit(share: Floats) -> Floats:
        return np.interp(share, ends, totals)

    def gain(share: float) -> Floats:
        # Tied rows are treated at random.
        loading = (np.clip((share - before) / width, 0, 1) - share) * (0 < share < 1)
        near = np.clip([share - GAIN_WINDOW, share + GAIN_WINDOW], 0, 1)
        at_the_cut = np.diff(benefit(near)) / np.diff(near)
        return np.array([loading, -at_the_cut * loading])

    middle = before + width / 2
    # The ranks are estimated too: a row's presence moves all those after it.
    yield np.array([0.5 - middle, benefit(middle) - average / 2])
    yield from map(gain, _SHARES.tolist())


def _widened(influence: GroupedInfluence, noise: float) -> GroupedInfluence:
    """Allow for each fold's outcomes shaping the others' predictions, as in (C1)."""
    return replace(
        influence, contributions=influence.contributions * np.sqrt(1 + noise)
    )
