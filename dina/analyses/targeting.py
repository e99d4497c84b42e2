"""What is gained by treating first those who are predicted to benefit most (W4 to W6)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dina.analyses.benefit import Priority, absolute_effects, linear_effect
from dina.analyses.fit import Fit
from dina.analyses.frame import FrameFit, spec_of
from dina.analyses.groups import expression_of
from dina.analyses.marginal.influence import Standardiser
from dina.analyses.marginal.populations import Target, warn_of_limits
from dina.analyses.marginal.scores import AipwScores
from dina.analyses.measured import one_measure
from dina.analyses.model import EffectSpec
from dina.analyses.subgroups.risk import random_folds
from dina.analyses.subgroups.table import Setting
from dina.analyses.subgroups.variables import check_role
from dina.constants import GAIN_WINDOW
from dina.design.inputs import Contrast, Time
from dina.design.table import Table
from dina.design.values import Selection
from dina.errors import DinaError, choose, count, warn
from dina.estimation.flexible.folds import Flexible
from dina.inference.influence import GroupedInfluence, infer_by_group
from dina.inference.intervals import check_alpha, interval_table
from dina.measures.base import Measure
from dina.numerics.arrays import Floats

_SHARES = np.arange(101) / 100
_POLICIES = ["against treating all", "against treating none"]


@dataclass(frozen=True, eq=False)
class Gains:
    """The gain curve, its area, and the value of treating where the benefit is positive.

    Attributes
    ----------
    treated
        The share of the rows whose predicted benefit is positive.
    score
        The name of the user's score, if the predictions are not the fit's.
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
    treated: float
    score: str | None


def targeting(
    fit: Fit,
    better: str,
    score: object,
    time: Time | None,
    alpha: float,
    contrast: Contrast | None,
    flexible: Flexible | None = None,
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
    frames, treated, name = [], [], None
    for frame, scores in zip(fit.frames, fit.scores(measure, pair), strict=True):
        scores = replace(
            scores, scores=sign * scores.scores, adjusted=sign * scores.adjusted
        )
        if score is None:
            priority = _predicted(frame, flexible, pair, measure, sign)
        else:
            name, priority = _given(frame, score)
        figures = _figures(scores, priority)
        # Under the null hypothesis, held-out predictions are all noise.
        tested = _widened(figures[0], float(score is None))
        frames.append(
            [tested, *(_widened(figure, priority.noise) for figure in figures)]
        )
        treated.append(scores.shares @ (priority.benefit > 0))
    warn_of_limits(design, measure.time)
    estimate, se, df = np.hstack(list(map(infer_by_group, zip(*frames, strict=True))))
    # A figure that is zero by its definition has no error, and so no degrees of freedom.
    df = np.where(se > 0, df, np.inf)
    table = interval_table(estimate, se, df, alpha, ratio=False).drop(columns="p")[1:]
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
        float(np.mean(treated)),
        name,
    )


def _measure(frame: FrameFit, pair: tuple[int, int], time: Time | None) -> Measure:
    """Choose what the gains are in, and check that the follow-up supports it."""
    sample = frame.design.sample
    if sample.outcome.entry is not None:
        raise DinaError(
            "targeting() follows each person from time zero in one row, so it takes no delayed "
            "entry and no changing covariates. Give each person one row, with the time since "
            "entry and the covariates at entry."
        )
    measure = one_measure(frame.design, "targeting()", time)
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


def _given(frame: FrameFit, score: object) -> tuple[str, Priority]:
    design, table = frame.design, Table(frame.design.frame)
    name, key = expression_of(score, table, design.rows, "score")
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
    return name, Priority(values, values)


def _figures(scores: AipwScores, priority: Priority) -> list[GroupedInfluence]:
    """Linearise the area, the two values of the rule, and the gain at each share."""
    tie = np.unique(-priority.order, return_inverse=True)[1]
    mass, average = np.bincount(tie, scores.shares), scores.scores.sum()
    ends = np.append(0, np.cumsum(mass))
    before, width = ends[tie], np.maximum(mass[tie], 1e-300)
    totals = np.append(0, np.cumsum(np.bincount(tie, scores.scores)))

    def benefit(share: Floats) -> Floats:
        return np.interp(share, ends, totals)

    def gain(share: float) -> GroupedInfluence:
        # Tied rows are treated at random.
        loading = (np.clip((share - before) / width, 0, 1) - share) * (0 < share < 1)
        near = np.clip([share - GAIN_WINDOW, share + GAIN_WINDOW], 0, 1)
        at_the_cut = np.diff(benefit(near)) / np.diff(near)
        return scores.influence(loading, -at_the_cut * loading)

    middle, positive = before + width / 2, 1.0 * (priority.benefit > 0)
    # The ranks are estimated too: a row's presence moves all those after it.
    area = scores.influence(0.5 - middle, benefit(middle) - average / 2)
    values = scores.influence(positive - 1), scores.influence(positive)
    return [area, *values, *map(gain, _SHARES.tolist())]


def _widened(influence: GroupedInfluence, noise: float) -> GroupedInfluence:
    """Allow for each fold's outcomes shaping the others' predictions, as in (C1)."""
    return replace(
        influence, contributions=influence.contributions * np.sqrt(1 + noise)
    )
