"""Joint tests: Wald's (F4), and the score test at the null fit (T1, T2)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from dina.constants import LEAST_DF
from dina.estimation.folds import resampled_units
from dina.inference.influence import Estimate, Influence, infer
from dina.inference.sandwich import Linearised
from dina.numerics.arrays import Bools, Floats, few_columns
from dina.numerics.columns import whitener
from dina.numerics.problem import Problem
from dina.numerics.sample import Outcome


@dataclass(frozen=True)
class JointTest:
    """A chi-squared statistic on `df`, with a p-value that is NaN if the data give none.

    Attributes
    ----------
    f
        Wald's statistic as F, on `df` and `df_denominator`.
    score
        It is a score statistic, and not Wald's.
    """

    statistic: float
    df: int
    pvalue: float
    df_denominator: float = np.inf
    f: float = field(default=np.nan, repr=False, compare=False)
    score: bool = field(default=False, repr=False, compare=False)

    @classmethod
    def wald(
        cls, estimate: Estimate, contrasts: Floats, values: Floats | float = 0.0
    ) -> Self:
        """Test that the contrasts, one to a column, have these values."""
        from scipy.special import chdtrc, fdtrc

        size = contrasts.shape[1]
        white = (
            whitener(contrasts.T @ estimate.covariance @ contrasts)
            if size
            else contrasts.T
        )
        if not size or len(white) < size:
            return cls(np.nan, size, np.nan)
        statistic = float(np.square(white @ (estimate.beta @ contrasts - values)).sum())
        denominator, factor = estimate.df.of_all(contrasts)
        if np.isinf(denominator):
            return cls(statistic, size, float(chdtrc(size, statistic)))
        p = (
            fdtrc(size, denominator, statistic * factor)
            if denominator >= LEAST_DF
            else np.nan
        )
        return cls(statistic, size, float(p), denominator, statistic * factor)

    @classmethod
    def of_scores(cls, by_frame: Sequence[Influence]) -> Self:
        """Test that scores have mean zero, against random signs on the units' shares (T2).

        The statistic's mean and variance under such signs are known, and a beta
        distribution is matched to them. Imputed frames and surveys take (F4), as estimates do.
        """
        from scipy.special import betaincc

        estimate, first = infer(by_frame), by_frame[0]
        size = len(estimate.beta)
        test = replace(cls.wald(estimate, np.eye(size)), score=True)
        if len(by_frame) > 1 or first.survey or np.isnan(test.statistic):
            return test
        shares = whitener(estimate.covariance) @ first.by_unit
        leverage = np.square(shares).sum(axis=0)
        units, squares = len(leverage), np.square(leverage)
        if first.units is None and first.frequency is not None:
            units, squares = first.frequency.sum(), squares / first.frequency
        mean, variance = size / units, 2 * (size - squares.sum()) / units**2
        if not 1e-6 < variance * units**2 < mean * (1 - mean) * units**2:
            return replace(test, pvalue=np.nan)
        a, b = np.array([mean, 1 - mean]) * (mean * (1 - mean) / variance - 1)
        p = max(betaincc(a, b, min(test.statistic / units, 1.0)), 0.5 ** (units - 1))
        return replace(test, pvalue=float(p), df_denominator=float(2 * b))


def unexplained(problem: Problem, u: Floats, columns: Floats) -> Floats:
    """Take from further columns what a model's fitted coefficients would absorb (T1).

    It overwrites the columns.
    """
    gradients = np.empty((len(columns), problem.width))
    for some in few_columns(columns):
        products = problem.likelihood.hessian_times(columns[some], u, problem.weights)
        gradients[some] = problem.transposed_times(products)
    moves = problem.solve(gradients, u)
    for some in few_columns(columns):
        columns[some] -= problem.times(moves[some])
    return columns


def scores(
    problem: Problem,
    u: Floats,
    columns: Floats,
    outcome: Outcome,
    alike: Bools | None = None,
) -> Influence:
    """Give the efficient scores of further columns at a model's fit, adjusted for leverage.

    It overwrites the columns.
    """
    loadings = unexplained(problem, u, columns)
    shares = problem.likelihood.scores(loadings, u, problem.weights)
    total, linear = (
        shares.sum(axis=1),
        Linearised(problem, u, loadings, shares, alike=alike),
    )
    influence = linear.corrected(
        resampled_units(outcome), outcome.survey, outcome.frequency, with_df=False
    )
    return replace(influence, by_split=total[None], calibration=outcome.calibration)
