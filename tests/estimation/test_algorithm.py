import numpy as np
import pytest

from tests.helpers import CALLS, assert_same, fit


@pytest.mark.parametrize(("left", "family"), CALLS)
def test_integer_weights_agree_with_repeated_rows(df, left, family):
    df["times"] = np.random.default_rng(0).integers(1, 4, len(df))
    repeated = df.loc[df.index.repeat(df["times"])].rename_axis("row").reset_index()
    call = f"{left} ~ w | x : z + g"
    weighted = fit(call, df, family, weights="times", cluster=np.arange(len(df)))
    assert_same(weighted, fit(call, repeated, family, cluster="row"), rtol=1e-5)
