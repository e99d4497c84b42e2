from numpy.testing import assert_allclose
from scipy import stats

import dina


def test_two_groups_give_welchs_statistic(df):
    found = dina.dina("y ~ w", df, "gaussian")
    treated, control = (df.loc[df["w"] == arm, "y"] for arm in (1, 0))
    assert_allclose(found.params, treated.mean() - control.mean(), rtol=1e-6)
    assert_allclose(
        found.tvalues,
        stats.ttest_ind(treated, control, equal_var=False).statistic,
        rtol=1e-4,
    )
