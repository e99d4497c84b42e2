import numpy as np
import pytest
from numpy.testing import assert_allclose

import dina
from benchmarks.everyday import points, wedge
from tests.helpers import refused, study


@pytest.mark.parametrize("learner", ["gam", "glm"])
def test_a_factor_is_the_same_with_columns_or_without(learner, monkeypatch):
    data = study(600).assign(site=np.arange(600) % 51)

    def fit():
        return dina.dina(
            "Surv(t, d) ~ w | 1 : x + C(site)", data, learner=learner, propensity=0.5
        )

    absorbed = fit()
    monkeypatch.setattr("dina.design.covariates.DENSE_LEVELS", 51)
    dense = fit()
    assert abs(absorbed.params - dense.params).item() < 0.1 * dense.bse.item()
    assert_allclose(absorbed.bse, dense.bse, rtol=0.02)


def test_a_points_score_is_found():
    data, call, beta, _ = points("gaussian", np.random.default_rng(0), 8000)
    fit = dina.dina(call, data)
    assert (abs(fit.params - beta) < 2.5 * fit.bse).all()


def test_a_stepped_wedge_is_sent_to_the_regression():
    data, call, beta, options = wedge("gaussian", np.random.default_rng(0))
    with refused("determine the treatment", 'method="regression"'):
        dina.dina(call, data, **options)
    with pytest.warns(dina.DinaWarning, match="overlap"):
        fit = dina.dina(call, data, method="regression", **options)
    assert (abs(fit.params - beta) < 2.5 * fit.bse).all()
