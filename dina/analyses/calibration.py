"""Whether the effect follows its held-out predictions: a slope, and groups."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from dina.constants import LEAST_DF
from dina.errors import DinaError, count
from dina.estimation.flexible.folds import Flexible, along
from dina.inference.influence import infer
from dina.inference.intervals import critical_value
from dina.inference.sandwich import Linearised
from dina.numerics.arrays import Floats, Ints
from dina.numerics.groups import indicators
from dina.numerics.likelihoods import Contrasted
from dina.numerics.newton import Optimum, maximise
from dina.numerics.problem import Problem

_SMALLEST_GROUP = 10


def slope(fit: Flexible, alpha: float) -> pd.Series:
    """Give the slope of the effect on its prediction, and the one-sided `p` of none.

    The arms share the slope, and each has its own constant.
    """
    from scipy.special import stdtr

    estimates = _Estimates.of_slope(fit)
    (estimate,), (se,) = estimates.beta, np.sqrt(estimates.variance)
    p = stdtr(estimates.df[0], -estimate / se) if se > 0 else 1.0
    return estimates.table(alpha).assign(p=p).iloc[0]


def by_group(fit: Flexible, groups: int, alpha: float) -> pd.DataFrame:
    """Tabulate the effect in groups of its prediction, lowest first, arm by arm.

    Rows with equal predictions stay together, which can leave fewer groups.
    """
    arms, rows = fit.held_out.shape
    if groups > (most := max(rows // _SMALLEST_GROUP, 2)):
        raise DinaError(
            f"groups={groups} is too many for {count(rows, 'row')}. Use {most} at most."
        )
    # What the folds share widens the groups' trend as it does the slope, not their mean.
    shared = _Estimates.of_slope(fit).variance[0] * fit.noise / (1 + fit.noise)
    tables = [
        _of_arm(fit, arm, groups, np.nan_to_num(shared), alpha) for arm in range(arms)
    ]
    return pd.concat(tables, ignore_index=True)


def _of_arm(
    fit: Flexible, arm: int, groups: int, shared: float, alpha: float
) -> pd.DataFrame:
    weights = fit.problem.weights[0, 0]
    codes = _groups(fit.rank[arm], weights, groups)
    member = indicators(codes, codes.max() + 1)
    predicted = member @ (weights * fit.held_out[arm]) / (member @ weights)
    # Every arm gets these groups, or the others' misfit would pass to this one.
    estimates = _Estimates.of(replace(fit.problem, x=member.astype(float)), fit)
    in_arm = slice(arm * len(member), (arm + 1) * len(member))
    trend = predicted - np.average(fit.held_out[arm], weights=weights)
    variance = estimates.variance[in_arm] + shared * np.square(trend)
    labels = {
        "arm": arm + 1,
        "group": np.arange(1, len(member) + 1),
        "n": member.sum(axis=1),
        "predicted": predicted,
    }
    table = _Estimates(estimates.beta[in_arm], variance, estimates.df[in_arm]).table(
        alpha
    )
    return pd.DataFrame(labels).join(table)


def _groups(values: Floats, weights: Floats, groups: int) -> Ints:
    """Cut the rows into groups of about equal weight."""
    place = np.unique(values, return_inverse=True)[1]
    weight = np.bincount(place, weights)
    middle = (np.cumsum(weight) - weight / 2) / weight.sum()
    return np.unique((middle * groups).astype(int), return_inverse=True)[1][place]


@dataclass(frozen=True, eq=False)
class _Estimates:
    """Coefficients; one that the rows do not determine is NaN."""

    beta: Floats
    variance: Floats
    df: Floats

    @classmethod
    def of(cls, problem: Problem, fit: Flexible) -> Self:
        solution = maximise(problem)
        optimum, picks = Optimum(problem, solution), np.eye(problem.size)
        if isinstance(problem.likelihood, Contrasted):
            linear = Linearised.of_step_two(optimum, picks)
        else:
            linear = Linearised.of(problem, optimum.predictor, picks)
        _, se, df = infer([linear.corrected(fit.cluster, fit.survey)]).of(picks)
        step = np.abs(solution.step[0])
        settled = solution.converged[0] | (step.any() & (step < 1e-5))
        beta, variance = np.where(settled, [*solution.beta, np.square(se)], np.nan)
        return cls(beta, np.where(df < LEAST_DF, np.nan, variance), df)

    @classmethod
    def of_slope(cls, fit: Flexible) -> Self:
        arms, rows = fit.held_out.shape
        departure = fit.held_out - fit.held_out.mean(axis=1, keepdims=True)
        if (size := departure.std()) <= 1e-12 * np.abs(fit.held_out).max():
            return cls(*np.full((3, 1), np.nan))
        constants = np.broadcast_to(np.eye(arms)[:, :, None], (arms, arms, rows))
        directions = np.concatenate([departure[None] / size, constants])
        estimates = cls.of(along(fit.problem, directions), fit)
        # Each fold's outcomes shape the others' predictions, so a chance pattern counts
        # twice: the variance doubles where the predictions are all noise.
        variance = estimates.variance[:1] * (1 + fit.noise)
        return cls(estimates.beta[:1] / size, variance / size**2, estimates.df[:1])

    def table(self, alpha: float) -> pd.DataFrame:
        se = np.sqrt(self.variance)
        half_width = critical_value(alpha, self.df) * se
        ends = {"lower": self.beta - half_width, "upper": self.beta + half_width}
        return pd.DataFrame({"estimate": self.beta, "se": se, **ends})
