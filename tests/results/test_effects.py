import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.helpers import fit


def test_predictions_keep_the_index_of_new_rows_on_either_scale(df):
    result = fit("k ~ w | x", df, "poisson")
    new = pd.DataFrame({"x": [-1.0, 2.0]}, index=["low", "high"])
    expected = result.params["Intercept"] + result.params["x"] * new["x"]
    assert result.predict(new).to_dict() == pytest.approx(expected.to_dict())
    assert_allclose(result.predict(new, scale="ratio"), np.exp(expected))
