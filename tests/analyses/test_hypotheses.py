import numpy as np
import pytest
from scipy import stats

from tests.helpers import fit


def test_wald_tests_match_algebra(two, three):
    def quadratic(result, names):
        return result.params[names] @ np.linalg.solve(
            result.cov_params().loc[names, names], result.params[names]
        )

    test = two.test_heterogeneity()
    assert test.statistic == pytest.approx(quadratic(two, ["x", "g[T.b]", "g[T.c]"]))
    left = test.df_denominator
    hotelling = stats.f.sf(test.statistic / 3 * left / (left + 2), 3, left)
    assert test.pvalue == pytest.approx(hotelling)
    assert two.wald_test("x = 0").pvalue == pytest.approx(two.pvalues["x"])
    assert two.wald_test("2 * x = 1, x = 0.5").statistic == pytest.approx(
        ((two.params["x"] - 0.5) / two.bse["x"]) ** 2
    )
    assert two.wald_test("g[T.b] = g[T.c]").statistic == pytest.approx(
        two.wald_test([0, 0, 1, -1]).statistic
    )
    assert two.anova().loc["g", "statistic"] == pytest.approx(
        two.wald_test("g[T.b] = 0, g[T.c] = 0").statistic
    )
    assert three.anova().loc["x", "statistic"] == pytest.approx(
        quadratic(three, ["b:x", "c:x"])
    )
    assert three.wald_test("b:x = 0, c:x = 0").df == 2


def test_heterogeneity_does_not_depend_on_the_coding(df):
    one, other = (
        fit(f"y ~ w | {terms}", df).test_heterogeneity() for terms in ("g", "0 + g")
    )
    assert (one.statistic, one.df) == pytest.approx((other.statistic, 2))
