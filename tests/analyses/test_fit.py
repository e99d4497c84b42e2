import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import dina
from tests.analyses.helpers import levels, wide


def test_imputed_frames_are_pooled():
    df, rng = wide(500), np.random.default_rng(0)
    frames = [
        df.assign(h=df["h"].mask(df.index < 150, pd.Series(rng.permutation(df["h"]))))
        for _ in range(3)
    ]
    pooled, *each = (
        dina.dina("y ~ w | z : x + h", one, learner="glm") for one in (frames, *frames)
    )
    rows = np.array([levels(one.subgroups("h"))[["estimate", "se"]] for one in each])
    total = np.square(rows[..., 1]).mean(axis=0) + 4 / 3 * rows[..., 0].var(
        axis=0, ddof=1
    )
    found = levels(pooled.subgroups("h", shrink=True))
    assert_allclose(found["plain_estimate"], rows[..., 0].mean(axis=0))
    assert_allclose(found["plain_se"], np.sqrt(total))
    assert_allclose(
        pooled.overall()["estimate"],
        np.mean([one.overall()["estimate"] for one in each]),
    )
    assert pooled.screen().notna().all(axis=None)
    assert levels(pooled.risk_groups(3))["upper"].notna().all()
