import numpy as np

import dina
from tests.helpers import study


def test_results_follow_the_users_rows_although_a_survival_sample_is_sorted():
    d = study(200).set_axis(np.arange(200)[::-1] * 3)
    d.loc[6, "x"] = np.nan
    fit = dina.dina("Surv(t, d) ~ w | x", d)
    complete = d.drop(6)
    assert fit.nobs == len(complete)
    assert fit.predict().index.equals(complete.index)
    np.testing.assert_allclose(fit.predict(), fit.predict(complete))
