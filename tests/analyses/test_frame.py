import numpy as np
from numpy.testing import assert_allclose

from tests.helpers import fit


def test_the_nuisances_of_survival_come_back_in_the_order_of_the_rows(df):
    df.index = df.index[::-1] * 2
    df["e"] = 1 / (1 + np.exp(-df["x"] / 2))
    table = fit("Surv(t, d) ~ w | x", df, propensity="e").nuisance
    assert table.index.equals(df.index)
    assert_allclose(table["e_1"], df["e"])
