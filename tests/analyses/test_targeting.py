import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from benchmarks.benefit import true_gains
from tests.analyses.helpers import confounded
from tests.helpers import FAMILIES, refused, study, text


@pytest.mark.parametrize("family", FAMILIES)
def test_a_given_score_has_its_true_gain_though_the_model_has_no_modifier(family):
    d, formula = confounded(family, 30_000)
    found = dina.dina(formula, d, family).targeting(
        "higher", "b", 1 if family == "cox" else None
    )
    area, half = true_gains(family)
    assert abs(found.area["estimate"] - area) < 2.5 * found.area["se"] < 0.25 * area
    row = found.table.set_index("share").loc[0.5]
    assert abs(row["gain"] - half) < 1.3 * (row["upper"] - row["gain"])
    trapezoid = np.trapezoid(found.table["gain"], found.table["share"])
    assert trapezoid == pytest.approx(found.area["estimate"], rel=0.01)


def test_by_hand_with_ties_and_both_directions():
    d = pd.DataFrame({"w": [0, 1] * 20, "high": np.arange(40) < 10})
    d["y"] = d["w"] * np.where(d["high"], 4.0, -1.0) + np.tile(
        [0.1, 0.1, -0.1, -0.1], 10
    )
    fit = dina.dina("y ~ w", d, propensity=0.5)
    found = fit.targeting("higher", "high")
    # A quarter gain 4 and the rest lose 1, so treating at random gains 1 / 4.
    peak = (4 - 0.25) / 4
    assert_allclose(
        found.table["gain"][[0, 10, 25, 100]], [0, 0.4 * peak, peak, 0], atol=1e-9
    )
    assert found.area["estimate"] == pytest.approx(peak / 2)
    assert_allclose(found.policy["estimate"], [0.75, 1])
    assert found.share_treated == pytest.approx(0.25)
    lower = fit.targeting("lower", d["high"].to_numpy())
    assert_allclose(lower.table["gain"], -found.table["gain"])
    assert lower.pvalue == pytest.approx(1 - found.pvalue)
    assert "gains less than treating at random" in text(lower)


def test_refusals(df):
    fit = dina.dina("y ~ w | 1 : x", df.assign(gap=df["x"].where(df.index > 0)))
    for words, arguments in (
        (["better", "'lower'"], ["good", "x"]),
        (["same benefit", "score="], ["lower"]),
        (["missing in 1 row"], ["lower", "gap"]),
        (["numeric"], ["lower", "g"]),
        (["outcome or the treatment"], ["lower", "y"]),
        (["for survival"], ["lower", "x", 1]),
    ):
        with refused(*words):
            fit.targeting(*arguments)
    with refused("time="):
        dina.dina("Surv(t, d) ~ w | x", df).targeting("lower")
    with refused("cost is", "below 1"):
        dina.dina("b ~ w | x", df, "binomial").targeting("lower", cost=2)
    with refused("contrast="):
        dina.dina("y ~ g | x", df).targeting("lower")


def test_a_cost_moves_the_rule_and_is_taken_from_its_value():
    d = study(600)
    fit = dina.dina("y ~ w | x", d)
    free, costly = (
        fit.targeting("higher", "x - 0.3"),
        fit.targeting("higher", "x", cost=0.3),
    )
    assert costly.treated.equals((d.x > 0.3).rename("treated"))
    paid = 0.3 * (costly.treated.mean() - np.array([1, 0]))
    np.testing.assert_allclose(
        costly.policy["estimate"], free.policy["estimate"] - paid
    )


def test_two_scores_differ_by_their_areas():
    fit = dina.dina("y ~ w | x", study(600))
    one, other, both = (
        fit.targeting("higher", "x"),
        fit.targeting("higher", "-x"),
        fit.targeting("higher", "x", against="-x"),
    )
    np.testing.assert_allclose(
        both.area["estimate"], one.area["estimate"] - other.area["estimate"]
    )
    # Opposite orders err in opposite directions.
    np.testing.assert_allclose(both.area["se"], 2 * one.area["se"], rtol=1e-6)
    assert "gains more than treating by -x" in text(both)
    assert "gains less" in text(other)


def test_the_verdict_follows_the_interval():
    fit = dina.dina("y ~ w | x", study(400))
    for alpha in (1e-6, 1e-3, 0.05, 0.5):
        gains = fit.targeting("higher", alpha=alpha)
        said = not text(gains).startswith("No evidence")
        assert said == (gains.area["lower"] > 0) == (gains.pvalue < alpha / 2)


def test_an_ordinal_benefit_is_in_the_mean_category():
    d = study(3000).assign(r=lambda d: np.digitize(d.y, [-1, 0, 1]))
    ordinal, means = (
        dina.dina("r ~ w | x", d, f).targeting("higher", "x").area
        for f in ("ordinal", "gaussian")
    )
    np.testing.assert_allclose(ordinal, means, atol=0.3 * means["se"])


def test_delayed_entry_leaves_the_gain_as_it_is():
    d = study(8000).assign(d=1, start=lambda d: (d.z - 2).clip(0) / 10)
    whole = dina.dina("Surv(t, d) ~ w | x", d).targeting("higher", "x", 1).area
    late = dina.dina("Surv(start, t, d) ~ w | x", d.query("t > start"))
    assert (
        abs(late.targeting("higher", "x", 1).area["estimate"] - whole["estimate"])
        < 2 * whole["se"]
    )
