"""Wald tests of the coefficients."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from dina.analyses.model import Model
from dina.analyses.numbers import degrees, p_equals
from dina.errors import DinaError
from dina.formula.restrictions import restrictions
from dina.inference.reference import LEAST_FREEDOM
from dina.numerics.arrays import Floats
from dina.numerics.columns import root


@dataclass(frozen=True)
class WaldTest:
    """The result of a test.

    Attributes
    ----------
    statistic : float
        Wald's chi-squared.
    df : int
    pvalue : float
    df_denominator : float
        That of the F distribution which gives `pvalue`; infinite for chi-squared.
    """

    statistic: float
    df: int
    pvalue: float
    df_denominator: float = np.inf

    @classmethod
    def of(cls, value: Floats, covariance: Floats, freedom: float = np.inf) -> Self:
        """Test that a normal vector has mean zero, along the axes where it varies.

        The covariance is taken to be a Wishart matrix on `freedom` degrees.
        """
        from scipy.special import chdtrc, fdtrc

        scale = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
        axes, lengths = root(covariance / np.outer(scale, scale))
        statistic, df = (
            float(np.square(value / scale @ axes / lengths).sum()),
            len(lengths),
        )
        if np.isinf(freedom):
            return cls(statistic, df, float(chdtrc(df, statistic)))
        test = cls(statistic, df, np.nan, freedom - df + 1)
        if test.df_denominator < LEAST_FREEDOM:
            return test
        return replace(test, pvalue=float(fdtrc(df, test.df_denominator, test._f)))

    @property
    def _f(self) -> float:
        left = self.df_denominator
        return self.statistic / self.df * left / (left + self.df - 1)

    def __str__(self) -> str:
        if np.isnan(self.pvalue):
            return f"too few clusters or rows bear on it for a test on {self.df} df"
        if np.isinf(self.df_denominator):
            found = f"chi-squared = {self.statistic:.2f} on {self.df} df"
        else:
            found = (
                f"F = {self._f:.2f} on {self.df} and {degrees(self.df_denominator)} df"
            )
        return f"{found}, {p_equals(self.pvalue)}"


def heterogeneity(model: Model) -> WaldTest:
    """Test that each arm's effect is the same for everyone."""
    size = len(model.average)
    if not can_vary(model):
        raise DinaError(
            "The effect has no modifiers, so there is no heterogeneity to test. Name some "
            "after the bar, as in 'y ~ treat | age + sex'."
        )
    # Without an intercept the columns may still span the constant, as in "0 + g".
    varying = np.eye(size) if model.constant is None else _complement(model.constant)
    return _test(model, np.kron(np.eye(len(model.question.arms) - 1), varying))


def can_vary(model: Model) -> bool:
    """Tell whether the model allows more than a constant effect."""
    return len(model.average) > 1 or model.constant is None


def anova(model: Model) -> pd.DataFrame:
    """Test each modifier term, over all its columns and all the arms."""
    terms = model.question.modifiers.terms
    term_of = np.tile(terms.term_of, len(model.question.arms) - 1)
    tests = [
        _test(model, np.eye(len(term_of))[term_of == i])
        for i in range(len(terms.labels))
    ]
    return pd.DataFrame(
        [(test.statistic, test.df, test.pvalue) for test in tests],
        pd.Index(terms.labels, name="term"),
        ["statistic", "df", "p"],
    )


def wald(model: Model, hypothesis: Any) -> WaldTest:
    """Test linear restrictions on the coefficients in their own units."""
    matrix, values = restrictions(hypothesis, model.names)
    matrix = matrix @ model.to_units
    size = np.linalg.norm(matrix, axis=1, keepdims=True)
    if not size.all():
        raise DinaError(f"A restriction in {hypothesis!r} involves no coefficient.")
    matrix, values = matrix / size, values / size[:, 0]
    # Orthonormal restrictions: repeated ones count once, and none is ill-conditioned.
    left, lengths, right = np.linalg.svd(matrix, full_matrices=False)
    keep = lengths > 1e-10 * lengths[0]
    along = left[:, keep].T @ values
    if np.abs(values - left[:, keep] @ along).max() > 1e-8 * np.abs(values).max():
        raise DinaError(f"The restrictions in {hypothesis!r} contradict each other.")
    return _test(model, right[keep], along / lengths[keep])


def _test(model: Model, matrix: Floats, values: Floats | float = 0.0) -> WaldTest:
    model.require_covariance()
    estimate = model.estimate
    test = WaldTest.of(
        matrix @ estimate.beta - values,
        matrix @ estimate.covariance @ matrix.T,
        estimate.reference.of_all(matrix.T),
    )
    replicates = estimate.replicates if model.inference == "bootstrap" else None
    if test.df < len(matrix) or (
        replicates is not None and len(replicates) < 4 * len(matrix)
    ):
        raise DinaError(
            f"There are too few replicates or clusters to test {len(matrix)} restrictions "
            "at once. Test fewer; if there are enough clusters, raise n_boot."
        )
    return test


def _complement(direction: Floats) -> Floats:
    return np.linalg.svd(direction[None])[2][1:]
