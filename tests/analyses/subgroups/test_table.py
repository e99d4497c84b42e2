import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dina
from tests.analyses.helpers import COLUMNS, levels, wide
from tests.helpers import fit, text


def test_the_layout_of_the_tidy_table():
    df = wide(400).assign(z=lambda d: d["z"].round(1))
    main = dina.dina("b ~ three | g + z + I(x > 1) + C(s)", df, "binomial")
    table, ratios = main.subgroups().tidy(), main.subgroups().tidy(exponentiate=True)
    cut = f"{df['z'].quantile(0.5, interpolation='lower'):g}"
    assert table.columns.tolist()[: len(COLUMNS) + 1] == [*COLUMNS, "interaction"]
    assert table["arm"].tolist() == [1] * 11 + [2] * 11
    assert table["level"][:11].tolist() == [
        "",
        *"abc",
        f"≤ {cut}",
        f"> {cut}",
        False,
        True,
        0,
        1,
        2,
    ]
    cell = df.query(f"z > {cut} and three == 1")
    assert table.loc[5, COLUMNS[3:5]].tolist() == [len(cell), cell["b"].sum()]
    assert_allclose(ratios["upper"], np.exp(table["upper"]))
    assert_allclose(ratios[["se", "difference"]], table[["se", "difference"]])
    with pytest.warns(dina.DinaWarning, match="Firth"):
        named = main.subgroups(["s", df["x"].to_numpy() > 0, "C(round(z * 3))"]).tidy()
    assert named.groupby("variable", sort=False).size().tolist() == [2, 6, 4, 26]
    assert main.subgroups([["h", "s"]]).tidy().loc[1, "level"] == "high, 0"


@pytest.mark.parametrize("method", ["dina", "regression"])
def test_a_level_that_cannot_be_estimated_keeps_its_row(method):
    df = wide()
    df.loc[(df["g"] == "a") & (df["three"] == 2), "b"] = 0
    df.loc[(df["g"] == "b") & (df["three"] == 0), "b"] = 1
    df.loc[df.index[df["three"] == 0][:5], "g"] = "d"
    main = dina.dina("b ~ three | 1 : x", df, "binomial", method=method)
    with pytest.warns(dina.DinaWarning, match="Firth|no rows in an arm"):
        table = main.subgroups("g", shrink=True)
    rows = levels(table)
    assert rows["plain_estimate"].notna().tolist() == [True, True, True, False] * 2
    assert rows["plain_se"].notna().tolist() == [
        True,
        False,
        True,
        False,
        False,
        False,
        True,
        False,
    ]
    assert rows["n_reference"].iloc[3] == 5
    assert (rows["p_interaction"] < 1e-6).all()
    for reason in ("Firth", "no rows in an arm"):
        assert reason in text(table)
    rest = df.query("g == 'c' or (g == 'a' and three < 2)").query("three < 2")
    own = dina.dina("b ~ three | 0 + g : x", rest, "binomial", method=method)
    assert_allclose(rows["plain_estimate"].iloc[[0, 2]], own.params, atol=0.04)
    # The overall effect holds the levels that run off, so it must not pull the others.
    assert_allclose(rows["estimate"].iloc[[0, 2]], own.params, atol=0.09)


def test_a_level_within_one_cluster_has_no_interval():
    df = wide().assign(part=lambda d: np.where(d["site"] == 0, "one", d["g"]))
    with pytest.warns(dina.DinaWarning, match="'part one': too few"):
        table = dina.dina("y ~ w | 1 : x", df, cluster="site").subgroups("part")
    assert levels(table)["se"].isna().tolist() == [False, False, False, True]
    assert levels(table)["p_interaction"].notna().all()
    assert "too few for an interval" in text(table)


@pytest.mark.parametrize(
    "options",
    [
        {"penalty": ("ridge", 0.1)},
        {"inference": "none"},
        {"method": "x", "inference": "bootstrap", "n_boot": 20},
    ],
)
def test_other_kinds_of_fit_give_the_same_table(df, options):
    plain, other = (fit("k ~ w | x : z", df, "poisson", **one) for one in ({}, options))
    pd.testing.assert_frame_equal(
        plain.subgroups("g").tidy(), other.subgroups("g").tidy()
    )
    assert_allclose(other.overall()["estimate"], plain.overall()["estimate"])
