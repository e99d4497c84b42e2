import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from benchmarks.benefit import true_gains
from tests.analyses.helpers import confounded
from tests.helpers import FAMILIES, refused, text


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
    assert text(lower).startswith("No evidence")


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
