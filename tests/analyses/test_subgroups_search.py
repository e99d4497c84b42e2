"""Shrinkage and the screen: what allows for looking at many variables."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina

NAMES = [f"g{j}" for j in range(8)]
ENDS = ["estimate", "lower", "upper"]


def trial(seed, strong=0.0, n=600):
    rng = np.random.default_rng(seed)
    df = pd.DataFrame(rng.integers(2, size=(n, 9)), columns=["w", *NAMES])
    x = rng.normal(size=n)
    return df.assign(
        x=x, y=x + df["w"] * strong * (df["g0"] - 0.5) + rng.normal(size=n)
    )


def fitted(df, terms="x"):
    return dina.dina(f"y ~ w | 1 : {terms}", df, learner="glm", propensity=0.5)


def test_shrinkage_removes_noise_and_keeps_a_strong_modifier():
    main = fitted(trial(0, strong=2))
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
    df = trial(1, strong=0.5).assign(copy=lambda d: d["g0"])
    names = ["g0", "g1", "copy"]
    one = fitted(df).subgroups(names, shrink=True).tidy()
    other = (
        fitted(df.assign(y=df["y"] * 1e6)).subgroups(names[::-1], shrink=True).tidy()
    )
    assert_allclose(other[ENDS].iloc[[0, 5, 6, 3, 4, 1, 2]] / 1e6, one[ENDS], atol=1e-5)
    assert_allclose(one[ENDS][1:3], one[ENDS][5:], atol=1e-5)


def test_the_screen_takes_numbers_whole_and_puts_the_strongest_first():
    df = trial(2).assign(
        y=lambda d: d["y"] + 0.4 * d["w"] * d["x"], f=lambda d: d["g1"] + d["g2"]
    )
    main = fitted(df, "g3 + x + C(f)")
    table = main.screen()
    assert table.columns.tolist() == ["statistic", "df", "p", "p_adjusted"]
    assert table.index[0] == "x"
    assert table["df"].to_dict() == {"x": 1, "g3": 1, "C(f)": 2}
    own = dina.dina("y ~ w | x : g3 + C(f)", df, learner="glm", propensity=0.5)
    assert_allclose(
        table.loc["x", "statistic"], own.test_heterogeneity().statistic, rtol=0.05
    )
    assert_allclose(
        table.loc["g3", "p"], main.subgroups("g3").tidy()["p_interaction"][1]
    )
    given = main.screen(["ns(x, 3) + g0:x", "x > 0"])
    assert given["df"].to_dict() == {"ns(x, 3)": 3, "g0:x": 1, "x > 0": 1}


def test_the_adjustment_allows_for_correlation():
    df = trial(3, strong=0.2, n=2000)
    main = fitted(df.assign(**{f"c{j}": df["g0"] for j in range(7)}))
    apart, alike = (
        main.screen(names).iloc[0]
        for names in (NAMES, ["g0", *(f"c{j}" for j in range(7))])
    )
    assert apart["p_adjusted"] == pytest.approx(1 - (1 - apart["p"]) ** 8, rel=0.06)
    assert alike["p"] <= alike["p_adjusted"] < 1.5 * alike["p"]


def test_a_candidate_with_gaps_or_without_variation():
    df = trial(4).assign(same=1, z=lambda d: d["x"].where(d.index > 200))
    with pytest.warns(dina.DinaWarning, match="'same' cannot be tested"):
        table = fitted(df).screen("same + z + g0")
    assert table["p_adjusted"].isna().to_dict() == {
        "z": False,
        "g0": False,
        "same": True,
    }
    own = dina.dina("y ~ w | z", df.dropna(), learner="glm", propensity=0.5)
    assert_allclose(table.loc["z", "p"], own.test_heterogeneity().pvalue, atol=0.03)
