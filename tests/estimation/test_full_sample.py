import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import dina


def test_a_saturated_model_is_exact_on_all_the_rows_and_not_with_folds(df):
    whole, folded = (
        dina.dina("y ~ w | g", df, learner="glm", **options).params
        for options in ({}, {"folds": "fold", "refine": False})
    )
    expected = smf.ols("y ~ w * g", df).fit().params[["w", "w:g[T.b]", "w:g[T.c]"]]
    assert_allclose(whole, expected, atol=1e-5)
    assert abs(folded - whole).max() > 1e-3
