from numpy.testing import assert_allclose

import dina


def test_without_censoring_or_covariates_a_curve_is_the_share_still_alive(df):
    ax = dina.dina("Surv(t) ~ w", df, propensity=0.5).plot("survival", time=1)
    for arm in (0, 1):
        time, alive = ax.lines[arm].get_data()
        own = df.loc[df["w"] == arm, "t"].to_numpy()
        assert time[-1] == 1
        assert_allclose(alive, (own > time[:, None]).mean(axis=1), atol=0.01)
