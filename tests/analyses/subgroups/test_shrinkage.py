from numpy.testing import assert_allclose

from tests.analyses.helpers import NAMES, fitted, trial_of_factors

ENDS = ["estimate", "lower", "upper"]


def test_shrinkage_removes_noise_and_keeps_a_strong_modifier():
    main = fitted(trial_of_factors(0, strong=2))
    table = main.subgroups(NAMES, shrink=True).tidy()
    assert_allclose(
        table[[f"plain_{end}" for end in ENDS]], main.subgroups(NAMES).tidy()[ENDS]
    )
    gaps = table[["estimate", "plain_estimate"]] - table.loc[0, "estimate"]
    assert_allclose(gaps["estimate"][1:3], gaps["plain_estimate"][1:3], rtol=0.06)
    assert gaps["estimate"][3:].std() < 0.7 * gaps["plain_estimate"][3:].std()
    assert (table["se"][3:] < table["plain_se"][3:]).all()
    assert (table["se"][1:] > table.loc[0, "se"]).all()
    assert_allclose(table["upper"] - table["lower"], 2 * 1.96 * table["se"], rtol=0.04)


def test_shrinkage_ignores_order_and_units_and_survives_a_copy():
    df = trial_of_factors(1, strong=0.5).assign(copy=lambda d: d["g0"])
    names = ["g0", "g1", "copy"]
    one = fitted(df).subgroups(names, shrink=True).tidy()
    other = (
        fitted(df.assign(y=df["y"] * 1e6)).subgroups(names[::-1], shrink=True).tidy()
    )
    assert_allclose(other[ENDS].iloc[[0, 5, 6, 3, 4, 1, 2]] / 1e6, one[ENDS], atol=1e-5)
    assert_allclose(one[ENDS][1:3], one[ENDS][5:], atol=1e-5)
