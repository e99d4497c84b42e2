import pickle

import pandas as pd

from tests.helpers import fit


def test_a_pickled_fit_keeps_its_rows(df):
    result = fit("b ~ w | x : z", df, "binomial")
    again = pickle.loads(pickle.dumps(result))
    assert str(again) == str(result)
    pd.testing.assert_frame_equal(again.nuisance, result.nuisance)
    pd.testing.assert_frame_equal(
        again.marginal_effects("g"), result.marginal_effects("g")
    )
