"""Tests of the coefficients, and of whether the effect varies."""

from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from dina.analyses.fit import Fit
from dina.analyses.frame import FrameFit
from dina.analyses.model import Model
from dina.analyses.numbers import degrees, p_equals
from dina.errors import DinaError, quoted
from dina.estimation.plan import Fitting
from dina.formula.restrictions import Hypothesis, restrictions
from dina.inference.influence import Estimate
from dina.inference.tests import JointTest
from dina.numerics.arrays import Floats


class Test(JointTest):
    """The result of `Results.test_heterogeneity` or `Results.wald_test`.

    Attributes
    ----------
    statistic : float
        The chi-squared statistic: Wald's, or the score statistic.
    df : int
        Its degrees of freedom, which is the number of restrictions tested.
    pvalue : float
        The p-value. It is NaN if there are too few rows or clusters for a test.
    df_denominator : float
        The denominator degrees of freedom of the small-sample distribution that gives
        `pvalue`. They are infinite where the chi-squared distribution is used.

    Examples
    --------
    >>> from dina import dina, simulate
    >>> fit = dina("y ~ treat | x1 : x2", simulate("binomial", 400), "binomial")
    >>> 0 < fit.test_heterogeneity().pvalue < 1
    True
    """

    __test__ = False

    def __str__(self) -> str:
        if np.isnan(self.pvalue):
            return f"too few clusters or rows bear on it for a test on {self.df} df"
        if self.score or np.isinf(self.df_denominator):
            statistic = f"{'score ' * self.score}chi-squared = {self.statistic:.2f} on {self.df} df"
        else:
            statistic = (
                f"F = {self.f:.2f} on {self.df} and {degrees(self.df_denominator)} df"
            )
        return f"{statistic}, {p_equals(self.pvalue)}"


def takes_scores(frame: FrameFit, estimate: Estimate | None) -> bool:
    """Tell whether interaction is tested by scores: in the default fit, and under separation."""
    default = frame.plan.refitting is Fitting.FULL_SAMPLE and not frame.is_regression
    return default or (estimate is not None and estimate.separation is not None)


def with_heterogeneity(model: Model, fit: Fit) -> Model:
    """Add the score test of a constant effect to a model, where that is the test."""
    by_scores = fit.first.tuning is not None and takes_scores(fit.first, None)
    if (
        model.withheld
        or not can_vary(model)
        or not (by_scores or model.estimate.separation)
    ):
        return model
    null = (
        np.empty((0, len(model.average)))
        if model.constant is None
        else model.constant[None]
    )
    return replace(model, heterogeneity=Test.of_scores(fit.null(null).scores))


def heterogeneity(model: Model) -> Test:
    """Test that each arm's effect is the same for everyone."""
    size = len(model.average)
    if not can_vary(model):
        raise DinaError(
            "The effect has no modifiers, so there is no heterogeneity to test. Name some "
            "after the bar, as in 'y ~ treat | age + sex'."
        )
    if model.heterogeneity:
        return Test(*astuple(model.heterogeneity))
    # Without an intercept the columns may still span the constant, as in "0 + g".
    varying = np.eye(size) if model.constant is None else _complement(model.constant)
    return _test(
        model,
        estimable_part(
            model.estimate, np.kron(np.eye(len(model.spec.arms) - 1), varying).T
        ).T,
    )


def estimable_part(estimate: Estimate, contrasts: Floats) -> Floats:
    """Give the combinations of some contrasts, one to a column, that are estimable."""
    if estimate.undetermined is None or not contrasts.size:
        return contrasts
    _, lengths, axes = np.linalg.svd(estimate.undetermined @ contrasts)
    return contrasts @ axes[(lengths > 1e-4).sum() :].T


def can_vary(model: Model) -> bool:
    """Tell whether the model allows more than a constant effect."""
    return len(model.average) > 1 or model.constant is None


def anova(model: Model, fit: Fit | None) -> pd.DataFrame:
    """Test each modifier term, over all its columns and all the arms."""
    terms, estimate, tests = model.spec.modifiers.terms, model.estimate, []
    term_of = np.tile(terms.term_of, len(model.spec.arms) - 1)
    model.require_covariance()
    for term in range(len(terms.labels)):
        contrasts = np.eye(len(term_of))[:, term_of == term]
        if not estimate.separated(contrasts).any():
            tests.append(_test(model, estimable_part(estimate, contrasts).T))
        elif fit:
            # Wald's test would drop a separated level, which may hold most of the evidence.
            rest = np.eye(len(terms.term_of))[np.not_equal(terms.term_of, term)]
            tests.append(Test.of_scores(fit.null(rest).scores))
        else:
            tests.append(Test(np.nan, contrasts.shape[1], np.nan))
    return pd.DataFrame(
        [(test.statistic, test.df, test.pvalue) for test in tests],
        pd.Index(terms.labels, name="term"),
        ["statistic", "df", "p"],
    )


def wald(model: Model, hypothesis: Hypothesis) -> Test:
    """Test linear restrictions on the coefficients in their own units."""
    matrix, values = restrictions(hypothesis, model.names)
    matrix = matrix @ model.to_units
    size = np.linalg.norm(matrix, axis=1, keepdims=True)
    if not size.all():
        raise DinaError(
            f"A restriction in {quoted(hypothesis)} involves no coefficient. Write each one "
            "with the names in params."
        )
    matrix, values = matrix / size, values / size[:, 0]
    # Orthonormal restrictions: repeated ones count once, and none is ill-conditioned.
    left, lengths, right = np.linalg.svd(matrix, full_matrices=False)
    keep = lengths > 1e-10 * lengths[0]
    along = left[:, keep].T @ values
    if np.abs(values - left[:, keep] @ along).max() > 1e-8 * np.abs(values).max():
        raise DinaError(
            f"The restrictions in {quoted(hypothesis)} contradict each other. Remove one of them."
        )
    if not model.estimate.estimable(right[keep].T).all():
        raise DinaError(
            f"{quoted(hypothesis)} involves a coefficient that is infinite or not estimable, so it "
            "has no Wald test. Use anova() or test_heterogeneity(), or merge levels."
        )
    return _test(model, right[keep], along / lengths[keep])


def _test(model: Model, matrix: Floats, values: Floats | float = 0.0) -> Test:
    model.require_covariance()
    estimate = model.estimate
    test = Test.wald(estimate, matrix.T, values)
    replicates = estimate.replicates if model.inference == "bootstrap" else None
    if (len(matrix) and np.isnan(test.statistic)) or (
        replicates is not None and len(replicates) < 4 * len(matrix)
    ):
        raise DinaError(
            f"There are too few replicates or clusters to test {len(matrix)} restrictions "
            "at once. Test fewer; if there are enough clusters, raise n_boot."
        )
    return test


def _complement(direction: Floats) -> Floats:
    return np.linalg.svd(direction[None])[2][1:]
