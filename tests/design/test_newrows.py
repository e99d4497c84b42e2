import numpy as np
from numpy.testing import assert_allclose

from tests.helpers import fit, refused, study


def test_new_rows_get_their_own_covariates_levels_and_offset(df):
    def truth(rows):
        level = rows["g"].map({"a": 0, "b": 2, "c": -1})
        return rows["x"] + 3 * np.log(rows["z"]) + level + rows["t"]

    df["y"] = truth(df) + df["w"] * (1 + df["x"]) + 1e-4 * df["y"]
    result = fit("y ~ w | x : log(z) + g + offset(t)", df)
    new = study(30, seed=2).query("g != 'a'")
    expected = np.c_[truth(new), truth(new) + 1 + new["x"]]
    assert_allclose(result.predict_outcome(new), expected, atol=1e-3)


def test_a_gap_costs_only_its_row_and_a_lacking_column_is_named(df):
    result, new = fit("y ~ w | x : z", df), study(3, seed=2)
    whole = result.predict_outcome(new).to_numpy(copy=True)
    new.loc[1, "z"] = whole[1] = np.nan
    assert_allclose(result.predict_outcome(new), whole)
    with refused("lacks 'z'"):
        result.predict_outcome(new[["x"]])
