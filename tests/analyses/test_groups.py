import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import fit


def test_spellings_of_by(two, df):
    expected = two.predict().groupby([df["g"], df["d"]]).mean()
    with pytest.warns(dina.DinaWarning, match="'d' is not a modifier"):
        found = two.effects(df, by=["g", "d"])["estimate"]
    pd.testing.assert_series_equal(found, expected, check_names=False)
    assert_allclose(two.effects(by=df["g"].to_numpy()), two.effects(by="g"))
    df.loc[0, "y"] = np.nan
    result = fit("y ~ w | x", df)
    assert list(result.effects(by=result.predict() > 0.4).index) == [False, True]
