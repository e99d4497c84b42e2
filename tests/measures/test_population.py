from numpy.testing import assert_allclose

import dina


def test_each_group_stands_for_its_own_rows_under_each_arm(df):
    found = dina.dina("y ~ w | g", df, weights="z", learner="glm").marginal_effects(
        by="g"
    )
    sums = df.eval("total = y * z").groupby(["g", "w"])[["total", "z"]].sum()
    means = sums.eval("total / z").unstack()
    assert_allclose(found["estimate"], means[1] - means[0], rtol=1e-5)
