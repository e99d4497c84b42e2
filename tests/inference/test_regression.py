import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import dina
from tests.helpers import cells


def test_a_risk_ratio_where_everyone_responds_borrows_the_models_variance():
    d = cells(
        ["g", "w"],
        [
            ("big", 1, 125, 140),
            ("big", 0, 105, 140),
            ("few", 1, 4, 4),
            ("few", 0, 4, 4),
        ],
    )
    fit = dina.dina("y ~ w | 0 + g", d, "poisson", method="regression")
    dispersion = (
        smf.glm("y ~ w * g", d, family=sm.families.Poisson()).fit(scale="X2").scale
    )
    assert fit.bse.iloc[1] == pytest.approx(np.sqrt(dispersion * (1 / 4 + 1 / 4)), 1e-4)
