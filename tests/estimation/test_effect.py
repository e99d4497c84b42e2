import numpy as np
import statsmodels.api as sm
from numpy.testing import assert_allclose

from tests.helpers import fit


def test_step_two_is_a_logistic_regression_on_the_centred_treatment(df):
    found = fit("b ~ w | x : z", df, "binomial", refine=False)
    rows = found.nuisance
    centred = df["w"] - rows["a_1"]
    expected = sm.GLM(
        df["b"],
        np.c_[centred, centred * df["x"]],
        sm.families.Binomial(),
        offset=rows["nu"],
    ).fit()
    assert_allclose(found.params, expected.params, rtol=1e-6)
