import numpy as np
import pytest

from tests.design.helpers import CALL
from tests.helpers import assert_same, fit, refused, text


@pytest.mark.parametrize("term", ["scale(x)", "center(x)", "poly(x, 2)", "bs(x, df=4)"])
def test_a_gap_under_a_transform(df, term):
    df.loc[3, "x"] = df.loc[df["x"].idxmax(), "y"] = np.nan
    assert_same(fit(f"y ~ w | {term}", df), fit(f"y ~ w | {term}", df.dropna()))


def test_one_mask_for_every_column_in_use(df):
    df = df.assign(
        u=df["z"], id=df.index // 6 * 3 + df["fold"], o=df["t"], unused=np.nan
    ).astype({"w": float, "id": float})
    for row, column in enumerate(["y", "w", "u", "id", "o", "o"]):
        df.loc[row, column] = np.nan
    call, options = "y ~ w | x : offset(o)", {"weights": "u", "cluster": "id"}
    result = fit(call, df, **options)
    assert_same(result, fit(call, df[6:], **options))
    assert (
        "394 used; 6 dropped for missing values (o: 2, y: 1, w: 1, u: 1, id: 1)"
        in text(result)
    )
    with refused("o: 2", 'missing="drop"'):
        fit(call, df, missing="raise", **options)


@pytest.mark.parametrize("learner", ["glm", "gam"])
def test_scaled_and_zero_weights(df, learner):
    weights = df["z"] * (df.index >= 20)
    assert_same(
        fit(CALL, df, weights=1e6 * weights, learner=learner),
        fit(CALL, df[20:], weights="z", learner=learner),
    )
