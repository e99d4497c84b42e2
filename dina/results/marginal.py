"""Absolute effects: contrasts of the arms' means, risks or survival over a population."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from dina.arrays import Floats, indicators, sum_by
from dina.errors import DinaError, choose
from dina.estimation.nuisances import Split
from dina.families.base import Survival
from dina.formula.table import Table
from dina.inference.bootstrap import resample, row_weights
from dina.inference.sandwich import Solved
from dina.results.effects import by_arm
from dina.results.fitted import Fitted, question_of
from dina.results.groups import Groups
from dina.results.intervals import check_alpha, interval_table
from dina.sample import Sample


def marginal_effects(
    fitted: Fitted, by: Any, scale: str, time: Any, alpha: float, contrast: Any
) -> pd.DataFrame:
    """Tabulate the contrasts, with the two means beside each."""
    design, question = fitted.design, question_of(fitted.design)
    ratio = choose("scale", scale, ("difference", "ratio")) == "ratio"
    pairs, alpha = question.pairs(contrast), check_alpha(alpha)
    groups = Groups.of(by, Table(design.frame), design.rows)
    if design.sample.outcome.time is None and time is not None:
        raise DinaError("time= is for survival outcomes. Leave it out.")
    means = (
        _doubly_robust(fitted, groups)
        if design.sample.outcome.time is None
        else _survival(fitted, groups, time)
    )

    mean, tables = means.by_split.mean(axis=0), []
    for arm, base in pairs:
        if ratio and (mean[[arm, base]] <= 0).any():
            raise DinaError(
                f"A mean of {question.estimand.outcome} is zero or negative, so its ratio is "
                'undefined. Use scale="difference", or larger groups.'
            )
        # The contrast's derivative by each arm's mean in each group.
        slope = np.zeros_like(mean)
        slope[[arm, base]] = np.array([[1], [-1]]) / (mean[[arm, base]] if ratio else 1)
        variance = means.variance(slope)
        if len(fitted.splits) > 1:
            by_split = (means.by_split * slope).sum(axis=1)
            variance = variance + by_split.var(axis=0, ddof=1) / len(by_split)
        estimate = np.log(mean[arm] / mean[base]) if ratio else mean[arm] - mean[base]
        table = interval_table(estimate, np.sqrt(variance), alpha, ratio=ratio)
        table = table.assign(treated=mean[arm], reference=mean[base]).set_axis(
            groups.index
        )
        present = groups.sum(
            indicators(design.sample.arm, design.sample.arms).astype(float)
        )
        # Without both arms in a group, the contrast would be a model's guess alone.
        table[(present[[arm, base]] < 2).any(axis=0)] = np.nan
        tables.append(table)
    return by_arm(question, pairs, tables)


@dataclass(frozen=True, eq=False)
class _Means:
    """``(splits, arms, groups)`` means, and the variance of a combination of the arms."""

    by_split: Floats
    variance: Callable[[Floats], Floats]


def _doubly_robust(fitted: Fitted, groups: Groups) -> _Means:
    """Correct each arm's predicted mean by its inverse-weighted residuals."""
    sample, family = fitted.design.sample, fitted.design.family
    weights, in_arm = sample.weights, indicators(sample.arm, sample.arms)
    scores, by_split = np.zeros(in_arm.shape), []
    for split in fitted.splits:
        mean = family.mean(split.nuisances.eta[0])
        propensity = split.nuisances.propensity[0]
        own = mean + in_arm * (sample.outcome.y - mean) / propensity
        by_split.append(groups.mean(own, weights))
        scores += own / len(fitted.splits)

    def variance(slope: Floats) -> Floats:
        group = np.minimum(groups.codes, len(groups.index) - 1)
        centred = scores - groups.mean(scores, weights)[:, group]
        influence = (centred * slope[:, group]).sum(axis=0) * weights
        return (
            _sum_of_squares(influence, sample, groups)
            / groups.sum(weights[None])[0] ** 2
        )

    return _Means(np.array(by_split), variance)


def _sum_of_squares(influence: Floats, sample: Sample, groups: Groups) -> Floats:
    """Sum the squared influences of the rows or clusters, within each group."""
    if sample.cluster is None:
        return groups.sum(np.square(influence)[None])[0]
    clusters = int(sample.cluster.max()) + 1
    cells, cell = np.unique(
        groups.codes * clusters + sample.cluster, return_inverse=True
    )
    squares = sum_by(np.square(sum_by(influence[None], cell)), cells // clusters)
    return squares[0, : len(groups.index)] * clusters / (clusters - 1)


@dataclass(frozen=True, eq=False)
class _Standardised:
    """Each arm's mean survival, with step two and the baseline solved again.

    Attributes
    ----------
    refits
        Each split's means to refit its nuisances, or None to hold them.
    """

    sample: Sample
    solved: Solved
    curves: Sequence[Survival]
    groups: Groups
    refits: Sequence[Split] | None = None

    def by_split(self, weights: Floats) -> Floats:
        """Give ``(splits, replicates, arms, groups)`` means."""
        means = []
        for s, (step, effect) in enumerate(self.solved):
            nuisances = self.refits[s].refit(weights) if self.refits else None
            eta = step.natural_parameters(effect, nuisances, weights)
            survival = self.curves[s](eta, weights)
            means.append(list(map(self.groups.mean, survival, weights[:, 0])))
        return np.array(means)

    def __call__(self, multipliers: Floats) -> list[Floats]:
        return [self.by_split(row_weights(self.sample, multipliers)).mean(axis=0)]


def _survival(fitted: Fitted, groups: Groups, time: Any) -> _Means:
    sample, plan, first = fitted.design.sample, fitted.plan, fitted.splits[0].step
    if first.shrinkage or not first.method.orthogonal(first.parts[0].likelihood):
        raise DinaError(
            'Standardised survival has a sound interval only for method="dina" without '
            "a penalty. Fit that instead."
        )
    curves = [
        first.family.survival(sample, split.fold, time) for split in fitted.splits
    ]
    solved = [(split.step, split.effect) for split in fitted.splits]
    statistic = held = _Standardised(sample, solved, curves, groups)
    refit = plan.inference == "bootstrap"
    if refit:
        # Unlike the coefficients, a curve feels the nuisances' noise to first order.
        refits, again = fitted.again()
        statistic = replace(held, solved=again, refits=refits)
    quick = plan.quick or not refit
    (draws,) = resample(
        statistic, sample, plan.n_boot, plan.seed, fitted.runner, quick=quick
    )
    return _Means(
        held.by_split(sample.weights[None, None])[:, 0],
        lambda slope: np.nanvar((draws * slope).sum(axis=1), axis=0, ddof=1),
    )
