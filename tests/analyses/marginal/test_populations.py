import pytest
from numpy.testing import assert_allclose

import dina
from tests.helpers import refused


def test_by_treatment_gives_each_arms_members(df):
    result = dina.dina("b ~ w | x : z", df, "binomial")
    table, crossed = (
        result.marginal_effects(by="w"),
        result.marginal_effects(by=["g", "w"]),
    )
    assert table.loc[1, "treated"] == pytest.approx(df.query("w == 1")["b"].mean())
    for arm, name in enumerate(("reference", "treated")):
        assert_allclose(table.loc[[arm]], result.marginal_effects(population=name))
        assert_allclose(
            crossed.xs(arm, level="w"), result.marginal_effects("g", population=name)
        )
    with refused("population="):
        result.marginal_effects(by="w", population="overlap")


def test_each_comparison_has_its_own_treated(df):
    table = dina.dina("y ~ g | x", df).marginal_effects(population="treated")
    assert_allclose(table["treated"], df.groupby("g")["y"].mean()[table["arm"]])


def test_survival_past_the_follow_up_of_a_stratum_is_withheld(df):
    early = (df["g"] == "a") & (df["t"] > 0.3)
    df.loc[early, ["t", "d"]] = 0.3, 0
    result = dina.dina("Surv(t, d) ~ w | x : strata(g)", df)
    with pytest.warns(dina.DinaWarning, match="past the follow-up"):
        assert result.marginal_effects(time=[0.2, 1])["estimate"].isna().tolist() == [
            False,
            True,
        ]
    with pytest.warns(dina.DinaWarning, match="past the follow-up"):
        assert result.predict_outcome(time=1)[0].isna().equals(df["g"] == "a")
