import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import dina
from tests.helpers import refused


def test_an_offset_that_varies_is_taken_from_a_numeric_outcome(df):
    found = dina.dina("y ~ w | x : offset(z)", df, method="regression")
    expected = smf.ols("I(y - z) ~ w * x", df).fit()
    assert_allclose(found.params, expected.params[["w", "w:x"]])


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_only_a_survival_family_takes_a_time(df, family):
    with refused('family="cox"'):
        dina.dina("Surv(t, d) ~ w", df, family)
