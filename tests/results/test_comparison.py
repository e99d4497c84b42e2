import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import dina


def test_a_comparison_maps_names_to_fits_and_stacks_their_tables(df):
    both = dina.compare("y ~ w | x", df, methods=["dina", "regression"], learner="glm")
    theirs = smf.ols("y ~ w * x", df).fit().params[["w", "w:x"]]
    assert list(both) == ["dina", "regression"]
    assert both["DINA"] is both["dina"]
    assert_allclose(both.params["regression"], theirs)
    assert_allclose(both.tidy().query("method == 'regression'")["estimate"], theirs)
