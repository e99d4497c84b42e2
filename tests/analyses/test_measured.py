from tests.helpers import fit, refused


def test_time_is_asked_for_where_it_belongs(df):
    for time in (None, 1e6):
        with refused("time="):
            fit("Surv(t, d) ~ w", df).marginal_effects(time=time)
    with refused("survival outcomes"):
        fit("y ~ w", df).marginal_effects(time=1)
    with refused("survival outcomes"):
        fit("y ~ w", df).marginal_effects(measure="restricted_mean")
    with refused("Surv()"):
        fit("y ~ w", df).plot("survival")
