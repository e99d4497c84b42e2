import numpy as np

from tests.helpers import fit, refused


def test_a_missing_modifier_gives_nan(df):
    result, new = fit("y ~ w | x + g", df), df[:3].set_axis(["p", "p", "q"])
    new["x"], new["g"] = [np.nan, 1, 1], ["a", None, "a"]
    for values in (result.predict(new), result.effects(new)["upper"]):
        assert list(values.index) == ["p", "p", "q"]
        assert list(values.isna()) == [True, True, False]


def test_new_data_that_cannot_be_read(df):
    result = fit("y ~ w | bs(z, df=4) + g", df)
    with refused("'g'", "'new'"):
        result.predict(df.assign(g="new"))
    with refused("bs(z", "range"):
        result.predict(df.assign(z=99))
    with refused("'z'"):
        result.predict(df[["g"]])
    with refused("'z'", "numbers"):
        result.predict(df.assign(z="high"))
