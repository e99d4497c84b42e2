import numpy as np
import statsmodels.api as sm
from numpy.testing import assert_allclose

import dina


def test_without_covariates_survival_is_near_each_arms_kaplan_meier(df):
    row = dina.dina("Surv(t, d) ~ w", df).marginal_effects(time=1).iloc[0]
    curves = [sm.SurvfuncRight(arm["t"], arm["d"]) for _, arm in df.groupby("w")]
    survival = [one.surv_prob[one.surv_times <= 1][-1] for one in curves]
    se = [one.surv_prob_se[one.surv_times <= 1][-1] for one in curves]
    assert_allclose(row["estimate"], survival[1] - survival[0], atol=0.002)
    assert_allclose(row["se"], np.hypot(*se), rtol=0.03)
