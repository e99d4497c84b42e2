import numpy as np
import statsmodels.formula.api as smf

import dina
from dina.estimation import row_model
from tests.helpers import study


def test_batches_of_new_rows_get_the_regressions_predictions(monkeypatch):
    monkeypatch.setattr(row_model, "_BATCH", 1)
    d, new = study(60), study(200)
    fit = dina.dina("y ~ w | x : g", d, method="regression")
    theirs = smf.ols("y ~ w * x + g", d).fit().predict(new.assign(w=1))
    np.testing.assert_allclose(fit.predict_outcome(new)[1], theirs, atol=1e-6)
