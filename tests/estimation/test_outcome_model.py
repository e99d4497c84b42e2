import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import dina


def test_without_covariates_three_arms_give_the_textbook_model(df):
    found = dina.dina("b ~ g | x", df, "binomial", method="regression")
    expected = smf.logit("b ~ g * x", df).fit(disp=False).params
    names = ["g[T.b]", "g[T.b]:x", "g[T.c]", "g[T.c]:x"]
    assert_allclose(found.params, expected[names], rtol=1e-5)
