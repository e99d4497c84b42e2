import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import logit
from sklearn.metrics import roc_auc_score

import dina
from tests.helpers import refused, study, text

DATA = study(1500)
FIT = dina.dina("b ~ w | 1 : x + z", DATA, "binomial")


def test_discrimination_and_calibration_are_those_of_the_predictions():
    groups = FIT.risk_groups()
    assert_allclose(
        groups.discrimination, roc_auc_score(DATA.b, groups.risk), atol=1e-4
    )
    x = sm.add_constant(np.c_[DATA.w, logit(groups.risk)])
    glm = sm.Logit(DATA.b, x).fit(disp=0, cov_type="HC0")
    assert_allclose(
        groups.calibration[:2], [glm.params.iloc[2], glm.bse.iloc[2]], rtol=0.01
    )
    assert f"C statistic is {groups.discrimination:.2f}" in text(groups)


def test_cut_offs_of_the_users_own():
    groups = FIT.risk_groups([0.35, 0.5])
    table = groups.tidy()[1:]
    assert table["level"].tolist() == ["< 35%", "35% to < 50%", "≥ 50%"]
    sizes = np.histogram(groups.risk, [0, 0.35, 0.5, 1])[0]
    assert (table["n_treated"] + table["n_reference"]).tolist() == sizes.tolist()
    assert (
        table["predicted_highest"].iloc[0] < 0.35 <= table["predicted_lowest"].iloc[1]
    )
    with refused("leave a group empty"):
        FIT.risk_groups([35, 50])
    with refused("time="):
        dina.dina("Surv(t, d) ~ w | 1 : x", DATA).risk_groups([0.3])


def test_the_plots_first_window_is_the_lowest_quarter():
    groups = FIT.risk_groups(4)
    risks, benefits = groups.plot_benefit().lines[0].get_data()
    assert benefits[0] == pytest.approx(
        100 * groups.tidy().loc[1, "difference"], abs=0.5
    )
    assert risks[0] == pytest.approx(100 * groups.risk.quantile(1 / 8), abs=0.1)
