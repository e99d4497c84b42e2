import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from tests.analyses.helpers import flexible_fit


def test_predictions_follow_the_true_effect_and_a_gap_gives_none():
    shape = flexible_fit()
    new = pd.DataFrame({"x": [-1, np.nan, 1], "z": 3}, index=list("abc"))
    found = shape.predict(new)
    assert found.index.equals(new.index)
    assert_allclose(found, 0.4 + 2.3 * new["x"], atol=0.4)
    assert_allclose(shape.effects(new)["estimate"], found)
    assert shape.gain.loc["constant", "gain"] > 2 * shape.gain.loc["constant", "se"]
