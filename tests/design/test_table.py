import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.design.helpers import CALL
from tests.helpers import assert_same, fit, study

N = len(study())


INDEXES = {
    "duplicated": np.arange(N) // 2,
    "shuffled": np.random.default_rng(0).permutation(N),
    "string": [f"p{i}" for i in range(N)],
    "multi-level": pd.MultiIndex.from_arrays([np.arange(N) % 4, np.arange(N) // 8]),
}


@pytest.mark.parametrize("left", ["y", "Surv(t, d)"])
@pytest.mark.parametrize("kind", INDEXES)
def test_any_index_with_a_gap(df, kind, left):
    df.loc[4, "z"] = np.nan
    odd, call = df.set_axis(INDEXES[kind]), CALL.replace("y", left)
    result, clean = fit(call, odd), fit(call, df.dropna())
    assert_same(result, clean)
    for output in (result.predict(), result.effects(), result.nuisance):
        assert output.index.equals(odd.index.delete(4))
    assert_allclose(result.predict(), result.predict(df.dropna()))


def test_the_data_is_never_changed_and_later_edits_change_nothing(df):
    df.loc[0, "x"], df["g"] = np.nan, df["g"] + " "
    before = df.copy()
    result = fit(CALL, df, weights="z")
    pd.testing.assert_frame_equal(df, before)
    effects = result.effects(by="g")
    df.loc[:, ["g", "y"]] = "a", 0.0
    pd.testing.assert_frame_equal(result.effects(by="g"), effects)
