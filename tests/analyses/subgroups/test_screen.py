import pytest
from numpy.testing import assert_allclose

import dina
from tests.analyses.helpers import NAMES, fitted, trial_of_factors


def test_the_screen_takes_numbers_whole_and_puts_the_strongest_first():
    df = trial_of_factors(2).assign(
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
    df = trial_of_factors(3, strong=0.2, n=2000)
    main = fitted(df.assign(**{f"c{j}": df["g0"] for j in range(7)}))
    apart, alike = (
        main.screen(names).iloc[0]
        for names in (NAMES, ["g0", *(f"c{j}" for j in range(7))])
    )
    assert apart["p_adjusted"] == pytest.approx(1 - (1 - apart["p"]) ** 8, rel=0.06)
    assert alike["p"] <= alike["p_adjusted"] < 1.5 * alike["p"]


def test_a_candidate_with_gaps_or_without_variation():
    df = trial_of_factors(4).assign(same=1, z=lambda d: d["x"].where(d.index > 200))
    with pytest.warns(dina.DinaWarning, match="'same' cannot be tested"):
        table = fitted(df).screen("same + z + g0")
    assert table["p_adjusted"].isna().to_dict() == {
        "z": False,
        "g0": False,
        "same": True,
    }
    own = dina.dina("y ~ w | z", df.dropna(), learner="glm", propensity=0.5)
    assert_allclose(table.loc["z", "p"], own.test_heterogeneity().pvalue, atol=0.03)
