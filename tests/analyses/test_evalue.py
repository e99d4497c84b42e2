import numpy as np
import pytest

import dina
from tests.helpers import fit, refused, study


def test_evalues_match_the_formula(df):
    row = fit("b ~ w | 1 : x", df, "poisson").evalue().iloc[0]
    assert row["evalue"] == pytest.approx(
        row["estimate"] + np.sqrt(row["estimate"] * (row["estimate"] - 1))
    )
    trial = dina.dina("outcome ~ rx", dina.datasets.load("indo_rct"), "binomial")
    rare, common = trial.evalue().iloc[0], trial.evalue(rare=False).iloc[0]
    assert common["risk_ratio"] == pytest.approx(np.sqrt(rare["risk_ratio"]))
    inverse = 1 / rare["upper"]
    assert rare["evalue_ci"] == pytest.approx(
        inverse + np.sqrt(inverse * (inverse - 1))
    )
    assert fit("Surv(t, d) ~ g", df).evalue()["evalue_ci"].min() == 1
    with refused("ratio"):
        fit("y ~ w", df).evalue()


@pytest.mark.parametrize(("level", "power"), [(0, 0.5), (-3, 1)])
def test_a_fractions_evalue_is_that_of_its_counts(df, level, power):
    chance = 1 / (1 + np.exp(-level - 0.8 * df["w"]))
    df["k"] = np.random.default_rng(0).binomial(10, chance)
    counts = dina.dina("cbind(k, 10 - k) ~ w", df).evalue().iloc[0]
    result = dina.dina("I(k / 10) ~ w", df, "quasibinomial")
    shares = result.evalue().iloc[0]
    assert shares["risk_ratio"] == pytest.approx(shares["estimate"] ** power)
    assert shares["evalue"] == pytest.approx(counts["evalue"], abs=0.05)
    with refused("rare", "'no'"):
        result.evalue(rare="no")


def test_the_overall_effect_and_each_subgroup_have_one():
    fit = dina.dina("k ~ w | x", study(400), "poisson")
    ratio = fit.overall("ratio")["estimate"].item()
    overall, table = fit.evalue(effect="overall"), fit.evalue(by="g")
    np.testing.assert_allclose(overall["evalue"], ratio + np.sqrt(ratio * (ratio - 1)))
    np.testing.assert_allclose(table["evalue"].iloc[0], overall["evalue"])
    np.testing.assert_allclose(
        table["estimate"], fit.subgroups("g").tidy(True)["estimate"]
    )
